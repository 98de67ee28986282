import { createRequire } from 'node:module';
import * as arrow from 'apache-arrow';
import { describe, expect, it } from 'vitest';
import { fromArrowData, toArrowBatch, toArrowTable } from '../../src/arrow/apache/index.js';
import { typeText } from '../../src/arrow/types.js';
import { ALL_TYPES, query, queryOver, type Rows, recordsOf } from './duckdb.js';

const typesOf = ({ fields }: Rows) => fields.map(({ name, type }) => `${name} ${typeText(type)}`);
const tableOf = (data: arrow.Data | arrow.Vector) => new arrow.Table({ v: arrow.makeVector(data) });

/** The type and the values of column `v`, once DuckDB has held them. */
async function imported(table: arrow.Table) {
  const rows = await queryOver(fromArrowData(table), 'FROM input');
  return [typeText(rows.fields[0].type), recordsOf(rows).map((row) => row.v)];
}

describe('every DuckDB type', async () => {
  const original = await query(ALL_TYPES);
  const table = await toArrowTable(original.fields, original.batches);

  it.each([
    ['as it is', table, 0],
    ['through an IPC file', arrow.tableFromIPC(arrow.tableToIPC(table, 'file')), 0],
    ['sliced', table.slice(1), 1],
  ])('comes back from Arrow %s', async (_, input, skipped) => {
    const back = await queryOver(fromArrowData(input), 'FROM input');
    expect(typesOf(back)).toEqual(typesOf(original));
    expect(recordsOf(back)).toEqual(recordsOf(original).slice(skipped));
  });

  it('keeps its type without rows', async () => {
    const empty = await toArrowTable(original.fields, []);
    expect(empty.getChild('array_of_structs')?.length).toBe(0);
    const back = fromArrowData(arrow.tableFromIPC(arrow.tableToIPC(empty)));
    expect([typesOf(back), back.batches]).toEqual([typesOf(original), []]);
  });

  it('reads as expected in apache-arrow', () => {
    const high = (name: string) => table.getChild(name)?.get(1);
    expect(high('bool')).toBe(true);
    expect(high('ubigint')).toBe(2n ** 64n - 1n);
    expect(high('uuid')).toBe('ffffffff-ffff-ffff-ffff-ffffffffffff');
    expect(high('small_enum')).toBe('GOOSE');
    expect(high('union')).toBe(5);
    expect(String(high('dec_9_4'))).toBe('999999999');
    expect([...high('int_array')]).toEqual([42, 999, null, null, -42]);
    expect(high('map').toJSON()).toEqual({ key1: '🦆🦆🦆🦆🦆🦆', key2: 'goose' });
    expect(table.schema.fields.filter(({ name }) => table.getChild(name)?.get(2) !== null)).toEqual(
      [],
    );
  });
});

it('keeps a VARIANT', async () => {
  const original = await query(`SELECT {'a': [1, 2], 'b': DATE '2026-01-31'}::VARIANT AS v`);
  const back = fromArrowData(await toArrowTable(original.fields, original.batches));
  expect([typesOf(back), recordsOf(back)]).toEqual([['v VARIANT'], recordsOf(original)]);
});

it('shares the memory of numbers, strings and lists, both ways', async () => {
  const { fields, batches } = await query(`SELECT 1.5::FLOAT n, 'text' s, [1, 2] l FROM range(3)`);
  const batch = await toArrowBatch(fields, batches[0]);
  const buffers = ([n, s, l]) => [
    n.values.buffer,
    s.values.buffer,
    (l.child ?? l.children[0]).values.buffer,
  ];
  for (const others of [batch.data.children, fromArrowData(batch.slice(1)).batches[0].columns]) {
    for (const [i, buffer] of buffers(others).entries()) {
      expect(buffer).toBe(buffers(batches[0].columns)[i]);
    }
  }
});

it('takes chunks with dictionaries of their own, from another copy of the library', async () => {
  const other = createRequire(import.meta.url)('apache-arrow');
  expect(other.Table).not.toBe(arrow.Table);
  const [a, b] = [
    ['x', null, 'y', 'x'],
    ['z', 'x'],
  ].map((v) => other.tableFromArrays({ v }));
  expect(await imported([...a.slice(1).batches, ...b.batches])).toEqual([
    'VARCHAR',
    [null, 'y', 'x', 'z', 'x'],
  ]);
});

const item = (type: arrow.DataType) => new arrow.Field('item', type, true);
const long = 'longer than twelve bytes';

it.each([
  [new arrow.Float16(), [1.5, null], 'FLOAT', [1.5, null]],
  [new arrow.Null(), [null, null], 'INTEGER', [null, null]],
  [new arrow.LargeUtf8(), ['é', null], 'VARCHAR', ['é', null]],
  [new arrow.Utf8View(), ['é', null, long], 'VARCHAR', ['é', null, long]],
  [new arrow.FixedSizeBinary(1), [null, Uint8Array.of(7)], 'BLOB', [null, Uint8Array.of(7)]],
  [new arrow.DateMillisecond(), [new Date(5)], 'TIMESTAMP_MS', [new Date(5)]],
  [new arrow.TimestampSecond('Europe/Oslo'), [2000], 'TIMESTAMP WITH TIME ZONE', [new Date(2000)]],
  [new arrow.TimeMillisecond(), [1500], 'TIME', ['00:00:01.5']],
  [
    new arrow.DurationSecond(),
    [2n],
    'INTERVAL',
    [{ months: 0, days: 0, microseconds: 2_000_000n }],
  ],
  [new arrow.LargeList(item(new arrow.Int8())), [[1], null], 'TINYINT[]', [[1], null]],
  [new arrow.FixedSizeList(1, item(new arrow.Int8())), [null, [1]], 'TINYINT[1]', [null, [1]]],
])('takes a slice of %s', async (type, values, expectedType, expected) => {
  const vector = arrow.vectorFromArray([values[0], ...values], type).slice(1);
  expect(await imported(tableOf(vector))).toEqual([expectedType, expected]);
});

it('makes a LIST of an array too long for DuckDB', () => {
  const child = arrow.makeData({ type: new arrow.Uint8(), data: new Uint8Array(224 * 224 * 3) });
  const type = new arrow.FixedSizeList(child.length, item(child.type));
  const rows = fromArrowData(tableOf(arrow.makeData({ type, length: 1, child })));
  expect(typesOf(rows)).toEqual(['v UTINYINT[]']);
  expect(recordsOf(rows)[0].v).toHaveLength(child.length);
});

it('hides what lies under a NULL struct, and leaves the input as it was', async () => {
  const child = arrow.makeData({ type: new arrow.Int32(), data: Int32Array.of(1, 2) });
  const type = new arrow.Struct([item(child.type)]);
  const data = arrow.makeData({ type, length: 2, nullBitmap: Uint8Array.of(1), children: [child] });
  const rows = await queryOver(fromArrowData(tableOf(data)), 'SELECT v.item FROM input');
  expect(recordsOf(rows)).toEqual([{ item: 1 }, { item: null }]);
  expect([...arrow.makeVector(child)]).toEqual([1, 2]);
});

it('takes columns that apache-arrow has padded', () => {
  const table = arrow.tableFromArrays({ a: Int8Array.of(1, 2), b: Int8Array.of(3) });
  expect(recordsOf(fromArrowData(table))).toEqual([
    { a: 1, b: 3 },
    { a: 2, b: null },
  ]);
});

const text = (offsets: number[], bytes: number[]) =>
  arrow.makeData({ type: new arrow.Utf8(), valueOffsets: offsets, data: Uint8Array.from(bytes) });

it.each([
  [text([0, 9], [97]), 'offsets lie outside'],
  [text([0, 2, 1], [97, 97]), 'run backwards'],
  [
    arrow.makeData({ type: new arrow.Int8(), length: 2e9, nullCount: 1, nullBitmap: [0] }),
    'too short',
  ],
  [arrow.makeData({ type: new arrow.Bool(), length: 9, data: [0] }), 'fewer values than rows'],
  [text([0, 1], [255]), 'not UTF-8'],
  [text([0, 1, 2], [0xc3, 0xa9]), 'not UTF-8'],
  [arrow.makeData({ type: new arrow.Int32(), length: 2, data: [1] }), 'fewer values than rows'],
  [arrow.makeData({ type: new arrow.Decimal(0, 4), data: [0, 1, 0, 0] }), 'more than its 4 digits'],
  [
    arrow.makeData({ type: new arrow.TimestampNanosecond('UTC'), data: BigInt64Array.of(1n) }),
    'drop its time zone',
  ],
])('refuses data that is damaged or would lose digits (%#)', (data, message) => {
  expect(() => fromArrowData(tableOf(data))).toThrow(message);
});

it('refuses what is not Arrow, and batches that differ', () => {
  for (const input of [null, {}, [], [{ a: 1 }], new Uint8Array(8)]) {
    expect(() => fromArrowData(input)).toThrow('Expected an apache-arrow Table');
  }
  const tables = [[1], ['a']].map((v) => arrow.tableFromArrays({ v }));
  expect(() => fromArrowData(tables)).toThrow(
    'has the columns (v VARCHAR), but the first has (v DOUBLE)',
  );
});

it('refuses a struct that would lose one of two fields of a name', () => {
  const field = new arrow.Field('a', new arrow.Int32());
  const child = arrow.makeData({ type: field.type, data: Int32Array.of(1) });
  const type = new arrow.Struct([field, field]);
  const table = tableOf(arrow.makeData({ type, length: 1, children: [child, child] }));
  expect(() => fromArrowData(table)).toThrow('two fields called "a"');
});
