import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toHalfBits, widenHalves } from '../../src/arrow/half.js';
import { convertNumbers } from '../../src/tensor/convert.js';
import { ELEMENT_ARRAYS, integerRange, isFloat } from '../../src/tensor/datatypes.js';
import { fitShape, nestedSizes } from '../../src/tensor/shapes.js';
import { tensorFrom, tensorValues } from '../../src/tensor/values.js';

const TYPES = Object.keys(ELEMENT_ARRAYS);
const INTEGERS = TYPES.filter((type) => !isFloat(type));
const EDGES = [7, 8, 15, 16, 31, 32, 53, 63, 64].flatMap((bits) =>
  [-1n, 0n, 1n].flatMap((near) => [2n ** BigInt(bits) + near, near - 2n ** BigInt(bits)]),
);

function convert(values, from, to) {
  const { data, shape } = tensorFrom('x', from, [values.length], values);
  const misfits = new Set();
  const out = convertNumbers(
    data,
    from,
    to,
    (n) => new Uint8Array(n),
    (index) => misfits.add(index),
  );
  const converted = tensorValues({ name: 'x', datatype: to, shape, data: out });
  return Array.from(converted, (value, index) => (misfits.has(index) ? 'misfit' : value));
}

const fits = (value, type) => value >= integerRange(type)[0] && value <= integerRange(type)[1];
const asElement = (value, type) => (type.endsWith('64') ? BigInt(value) : Number(value));

test('between integer types, a value is kept exactly or refused', () => {
  for (const from of INTEGERS) {
    const values = [0n, 1n, 2n, -1n, ...EDGES].filter((value) => fits(value, from));
    for (const to of INTEGERS) {
      const expected = values.map((value) => (fits(value, to) ? asElement(value, to) : 'misfit'));
      expect(convert(values, from, to), `${from} to ${to}`).toEqual(expected);
    }
  }
});

test('a double becomes an integer only if it is whole and in range', () => {
  const double = fc.oneof(fc.double(), fc.integer(), fc.constantFrom(...EDGES.map(Number)));
  const property = fc.property(fc.array(double), fc.constantFrom(...INTEGERS), (values, to) => {
    const expected = values.map((value) =>
      Number.isInteger(value) && fits(value, to) ? asElement(BigInt(value), to) : 'misfit',
    );
    expect(convert(values, 'FP64', to)).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a finite number never becomes infinite, and conversion spans blocks', () => {
  expect(convert([1e39, Infinity, Number.NaN, 0.1], 'FP64', 'FP32')).toEqual([
    'misfit',
    Infinity,
    Number.NaN,
    Math.fround(0.1),
  ]);
  expect(convert([65519, 65520, -Infinity], 'FP32', 'FP16')).toEqual([65504, 'misfit', -Infinity]);
  const many = Array.from({ length: 10_000 }, (_, i) => i - 5000);
  expect(convert(many, 'INT64', 'FP32')).toEqual(many);
});

test.each([
  ['FP16', 0x7c00],
  ['BF16', 0x7f80],
])('every %s survives a round trip, and ties round to even', (type, infinity) => {
  const all = Uint16Array.from({ length: infinity + 1 }, (_, bits) => bits);
  const values = widenHalves(all, type);
  expect(Uint16Array.from(values, (value) => toHalfBits(value, type))).toEqual(all);
  expect(Uint16Array.from(values, (value) => toHalfBits(-value, type) ^ 0x8000)).toEqual(all);
  const finite = all.subarray(0, infinity - 1);
  const between = (share) =>
    finite.map((bits) => toHalfBits(values[bits] * (1 - share) + values[bits + 1] * share, type));
  expect(between(0.5)).toEqual(finite.map((bits) => bits + (bits % 2)));
  expect(between(0.500001)).toEqual(finite.map((bits) => bits + 1));
});

test('BF16 is the top half of an FP32', () => {
  const floats = new Float32Array(Uint32Array.of(0x3fc00000, 0xc2f70000, 0x00010000).buffer);
  expect(widenHalves(Uint16Array.of(0x3fc0, 0xc2f7, 0x0001), 'BF16')).toEqual(floats);
});

test.each([
  [[], [1], [1]],
  [[], [-1], [1]],
  [[], [2], undefined],
  [[6], [2, 3], [2, 3]],
  [[6], [-1, 3], [2, 3]],
  [[7], [-1, 3], undefined],
  [[6], [-1, -1], undefined],
  [[0], [-1, 3], [0, 3]],
  [
    [2, 3],
    [1, -1, 3],
    [1, 2, 3],
  ],
  [[3, 2], [2, 3], undefined],
])('lists of sizes %j fit dims %j as %j', (sizes, dims, shape) => {
  expect(fitShape(sizes, dims)).toEqual(shape);
});

test.each([
  [[1, 1], 0, []],
  [[2], 0, undefined],
  [[2, 3], 1, [6]],
  [[1, 2, 3], 2, [2, 3]],
  [[2, 2, 3], 2, undefined],
])('shape %j in %i levels of lists is %j', (shape, depth, sizes) => {
  expect(nestedSizes(shape, depth)).toEqual(sizes);
});

test.each([
  ['FP16', 65_504, 65_520],
  ['BF16', 2 ** 127, 3.4e38],
  ['FP32', 2 ** 127, 3.5e38],
])('tensorFrom refuses a number that is too large for %s', (datatype, large, tooLarge) => {
  const values = [large, -Infinity, Number.NaN];
  expect([...tensorValues(tensorFrom('x', datatype, [3], values))]).toEqual(values);
  expect(() => tensorFrom('x', datatype, [1], [-tooLarge])).toThrow(`${datatype} cannot hold`);
});
