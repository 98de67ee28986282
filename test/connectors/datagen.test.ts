import { expect, test } from 'vitest';
import { checkConnector } from '../../src/connectors/index.js';
import { tableOf, useTables } from './tables.js';

type Generated = Record<'dice' | 'tiny' | 'big' | 'price' | 'at' | 'maybe', number> &
  Record<'features' | 'name' | 'short' | 'bytes', unknown[]> & {
    tags: Map<string, number>;
    point: { x: number; ys: number[] };
  };

const { read } = useTables();
const datagen = (columns: Record<string, string>, options: Record<string, string> = {}) =>
  tableOf(columns, { connector: 'datagen', ...options });

test('the table ends with its shortest sequence', async () => {
  const table = datagen(
    { id: 'BIGINT', code: 'VARCHAR' },
    {
      'fields.id.kind': 'sequence',
      'fields.id.start': '-1',
      'fields.id.end': '1000',
      'fields.code.kind': 'sequence',
      'fields.code.start': '7',
      'fields.code.end': '106',
    },
  );
  const expected = Array.from({ length: 100 }, (_, i) => ({ id: BigInt(i - 1), code: `${i + 7}` }));
  expect(await read(table)).toEqual(expected);
});

test('random values keep to their options', async () => {
  const table = datagen(
    {
      dice: 'INTEGER',
      tiny: 'TINYINT',
      big: 'BIGINT',
      price: 'DECIMAL(4,2)',
      features: 'FLOAT[]',
      name: 'VARCHAR',
      short: 'VARCHAR',
      bytes: 'BLOB',
      maybe: 'BOOLEAN',
      at: 'TIMESTAMPTZ',
      day: 'DATE',
      tags: 'MAP(VARCHAR, INTEGER)',
      point: 'STRUCT("x" DOUBLE, "ys" INTEGER[])',
    },
    {
      'number-of-rows': '500',
      'fields.dice.min': '1',
      'fields.dice.max': '6',
      'fields.features.length': '128',
      'fields.short.length': '5',
      'fields.short.var-len': 'true',
      'fields.bytes.length': '40',
      'fields.maybe.null-rate': '0.5',
      'fields.at.max-past': '1 h',
      'fields.tags.key.length': '8',
      'fields.point.x.min': '-3',
      'fields.point.x.max': '-2',
    },
  );
  const before = Date.now();
  const rows = (await read(table)) as Generated[];
  const distinct = (pick: (row: Generated) => unknown) => [...new Set(rows.map(pick))].sort();
  expect(rows).toHaveLength(500);
  expect(distinct((row) => row.dice)).toEqual([1, 2, 3, 4, 5, 6]);
  expect(distinct((row) => row.tiny < 0)).toEqual([false, true]);
  expect(distinct((row) => row.big)).toHaveLength(500);
  expect(distinct((row) => row.price >= 0 && row.price < 100)).toEqual([true]);
  expect(distinct((row) => row.price).length).toBeGreaterThan(200);
  expect(distinct((row) => row.features.length)).toEqual([128]);
  expect(new Set(rows.flatMap((row) => row.features)).size).toBeGreaterThan(60_000);
  expect(distinct((row) => row.name)).toHaveLength(500);
  expect(distinct((row) => row.name.length)).toEqual([100]);
  expect(distinct((row) => row.short.length)).toEqual([1, 2, 3, 4, 5]);
  expect(distinct((row) => row.bytes.length)).toEqual([40]);
  expect(distinct((row) => row.maybe)).toEqual([false, null, true]);
  expect(distinct((row) => row.at > before - 3_601_000 && row.at <= Date.now())).toEqual([true]);
  expect(distinct((row) => row.tags.size)).toEqual([3]);
  expect(distinct((row) => Math.floor(row.point.x))).toEqual([-3]);
  expect(distinct((row) => row.point.ys.length)).toEqual([3]);
});

test("a list keeps to its type's size and digits", async () => {
  const table = datagen({ shares: 'DECIMAL(1,1)[200]' }, { 'number-of-rows': '1' });
  const [{ shares }] = await read(table);
  expect(shares).toHaveLength(200);
});

test('without a number of rows it is unbounded, and keeps to its rate', async () => {
  const table = datagen({ id: 'INTEGER' }, { 'rows-per-second': '20' });
  await expect(read(table)).rejects.toThrow('unbounded');
  const started = performance.now();
  expect(await read(table, 7)).toHaveLength(7);
  expect(performance.now() - started).toBeGreaterThan(280);
});

test.each([
  [{ 'fields.idd.min': '1' }, 'Did you mean "fields.id.min"?'],
  [{ 'fields.id.length': '1' }, 'has no option "fields.id.length"'],
  [{ 'fields.id.min': '1); DROP' }, '"fields.id.min" must be a whole number'],
  [{ 'fields.id.max': '3000000000' }, 'must be at most 2147483647'],
  [{ 'fields.id.min': '2', 'fields.id.max': '1' }, 'must not be below its min'],
  [{ 'fields.id.kind': 'sequence' }, '"fields.id.start" is required'],
  [{ 'fields.id.null-rate': '2' }, 'must be from 0 to 1'],
  [{ 'rows-per-second': '0' }, 'at least 1'],
])('refuses %o', (options, message) => {
  expect(() => checkConnector(datagen({ id: 'INTEGER' }, options))).toThrow(message);
});
