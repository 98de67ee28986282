import { describe, expect, it } from 'vitest';
import { columnFromValues } from '../../src/arrow/from-values.js';
import { PreciseDate } from '../../src/arrow/temporal.js';
import { typeText } from '../../src/arrow/types.js';
import { columnValues } from '../../src/arrow/values.js';
import { duckdbTypeText } from '../../src/common/type-text.js';
import { ALL_TYPES, query, queryOver, recordsOf } from './duckdb.js';

/** The values after DuckDB has taken them in and cast them, as a frame does it. */
async function throughDuckdb(values: ArrayLike<unknown>, declared?: string) {
  const { type, column } = columnFromValues(values, declared);
  const rows = {
    fields: [{ name: 'v', type }],
    batches: [{ rows: column.rows, columns: [column] }],
  };
  const result = await queryOver(rows, `SELECT v::${declared ?? typeText(type)} AS v FROM input`);
  return recordsOf(result).map((row) => row.v);
}

describe('what columnValues gives is taken back', async () => {
  const { fields, batches } = await query(ALL_TYPES);
  it.each(fields.map((field, index) => [field.name, index] as const))('%s', async (_, index) => {
    const values = columnValues(batches[0].columns[index], fields[index].type);
    expect(await throughDuckdb(values, typeText(fields[index].type))).toStrictEqual(values);
  });

  it('VARIANT', async () => {
    const values = [
      1.5,
      'a',
      null,
      2n ** 70n,
      [1, 'b', [true]],
      { a: { b: new Date(0) } },
      { c: 1 },
      {},
    ];
    expect(await throughDuckdb(values, 'VARIANT')).toStrictEqual(values);
  });
});

it.each([
  ['DOUBLE', [1, null, Number.NaN, -0]],
  ['BIGINT', [-(2n ** 63n), null]],
  ['UBIGINT', [2n ** 63n]],
  ['HUGEINT', [2n ** 63n, -1n]],
  ['UHUGEINT', [2n ** 127n]],
  ['BIGNUM', [2n ** 127n, -1n, 0n, -256n]],
  ['VARCHAR', ['', 'a\0b', '🦆'.repeat(9), null]],
  ['BOOLEAN', [true, false]],
  ['BLOB', [new Uint8Array([0, 255]), null]],
  [
    'TIMESTAMP',
    [new Date(8.64e15), 'infinity', new PreciseDate(-1, 1000), '294247-01-10 04:00:54'],
  ],
  ['TIMESTAMP_NS', [new PreciseDate(0, 1), '-infinity']],
  ['DATE', [new Date(0), '5877642-06-25 (BC)']],
  ['DOUBLE[][]', [[[1], [], null], null, []]],
  ['STRUCT("a" STRUCT("b" VARCHAR[]))', [{ a: { b: ['x'] } }, null, { a: null }]],
  ['STRUCT("__proto__" DOUBLE)', [JSON.parse('{"__proto__": 1}')]],
  ['MAP(BIGINT, VARCHAR)', [new Map([[1n, 'a']]), new Map(), null]],
  ['INTEGER', [null, null]],
])('infers %s', async (expected, values) => {
  expect(typeText(columnFromValues(values).type)).toBe(expected);
  expect(await throughDuckdb(values)).toEqual(values);
});

it('reads undefined, holes and missing members as NULL', async () => {
  const values = [{ a: 1 }, undefined, { constructor: new Array(1) }];
  expect(await throughDuckdb(values)).toEqual([
    { a: 1, constructor: null },
    null,
    { a: null, constructor: [null] },
  ]);
});

it('views a typed array', () => {
  const floats = new Float32Array([1, 2, 3]).subarray(1);
  const { type, column } = columnFromValues(floats);
  expect(type.id).toBe('FLOAT');
  expect(column.values.buffer).toBe(floats.buffer);
  expect(columnValues(column, type)).toEqual([2, 3]);
});

it('makes lists of the typed arrays in cells', () => {
  const { type, column } = columnFromValues([new Int16Array([1, 2]), null, new Int16Array([3])]);
  expect(typeText(type)).toBe('SMALLINT[]');
  expect(columnValues(column, type)).toEqual([[1, 2], null, [3]]);
});

it.each([
  ['VARCHAR', [1, 2n, true, 'a'], ['1', '2', 'true', 'a']],
  ['DECIMAL(38,20)', [0.1], ['0.10000000000000000000']],
  ['BIGINT', [1, 2n ** 62n + 1n], [1n, 2n ** 62n + 1n]],
  ['JSON', [{ a: [2n ** 70n] }, '[1]'], ['{"a":[1180591620717411303424]}', '[1]']],
  ['MAP<STRING, INT>', [{ a: 1 }], [new Map([['a', 1]])]],
  ['UTINYINT[]', [new Uint8Array([7])], [[7]]],
  ['BLOB', ['\\é'], [new Uint8Array([92, 195, 169])]],
  ['DATE', ['2026-01-31', new Date(0)], [new Date('2026-01-31'), new Date(0)]],
  ['STRUCT(A UUID, b DATE[])', [{ a: null }], [{ A: null, b: null }]],
])('loses nothing on the way to %s', async (declared, values, expected) => {
  expect(await throughDuckdb(values, duckdbTypeText(declared))).toEqual(expected);
});

const cyclic: unknown[] = [];
cyclic.push(cyclic);

it.each([
  [[1, null, 'a'], undefined, 'Row 2 of column "x" is a string, but row 0 has a number.'],
  [[[], [{ a: 1 }, { a: 2 }], [{ a: [] }]], undefined, 'Row 2 of column "x", at [].a, is an array'],
  [[1, 1.5], 'INTEGER', 'Row 1 of column "x" is 1.5, but INTEGER holds whole numbers.'],
  [new Float32Array([1, 1.5]), 'INT', 'Row 1 of column "x" is 1.5'],
  [[new Float32Array(2), new Float32Array([0.5])], 'ARRAY<BIGINT>', 'Row 1 of column "x", at [],'],
  [['2.5'], 'INTEGER', 'is 2.5'],
  [[0.5, 2n ** 53n + 1n], undefined, 'would lose digits'],
  [[new Date(Number.NaN)], undefined, 'invalid Date'],
  [[new Date(3_600_000)], 'DATE', 'a DATE is midnight in UTC'],
  [[new PreciseDate(0, 1), new Date('9999-01-01')], undefined, 'no timestamp type in common'],
  [[{ a: 1, b: 2 }], 'STRUCT(a INT)', 'has a member "b", but its declared fields are "a"'],
  [[{ a: 1 }, { A: 1 }], undefined, 'only in case'],
  [[{}], undefined, 'empty object'],
  [[{ a: 1 }], 'VARCHAR', 'is an object, but the declared type is VARCHAR'],
  [[{ hours: 1 }], 'INTERVAL', 'is not an INTERVAL'],
  [[new Map([[null, 1]])], undefined, 'null key'],
  [[Promise.resolve(1)], undefined, 'Await it first'],
  [[() => 1], undefined, 'Function'],
  [[cyclic], undefined, 'nests more than 64 deep'],
  [[cyclic], 'JSON', 'nests more than 64 deep'],
])('refuses what would be lost or is mixed (%#)', (values, declared, message) => {
  expect(() => columnFromValues(values, declared, 'x')).toThrow(message);
});

it('refuses to round text with an exponent', async () => {
  expect(() => columnFromValues(['15e-1'], 'INTEGER')).toThrow('holds whole numbers');
  expect(await throughDuckdb(['1.5e3'], 'INTEGER')).toEqual([1500]);
});

it('writes a Buffer in JSON as any other bytes', async () => {
  expect(await throughDuckdb([Buffer.of(1), Uint8Array.of(1)], 'JSON')).toEqual(['[1]', '[1]']);
});
