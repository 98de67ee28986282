import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../src/engine/duckdb/connection.js';
import { Engine } from '../../src/engine/engine.js';
import { range, readParquet, sql } from '../../src/index.js';
import { ColumnReader } from '../../src/io/parquet-pages/read/column-reader.js';
import { LeftToDuckDb } from '../../src/io/parquet-pages/read/cursor.js';
import { FunctionProvider } from '../support/function-provider.js';
import { columnOf, temporaryFolder } from '../support/helpers.js';
import { readDirectly, readWithDuckDb, streamedRows } from '../support/parquet-readers.js';

const engine = new Engine();

async function fileOf(query, options = '') {
  const path = join(temporaryFolder(), 'rows.parquet');
  await engine.query(`COPY (${query}) TO '${path}' (FORMAT parquet${options && `, ${options}`})`);
  return path;
}

/** Replaces the first of these bytes, which are written as Latin-1. */
function patch(path, from, to) {
  const original = readFileSync(path, 'latin1');
  expect(original).toContain(from);
  writeFileSync(path, original.replace(from, to), 'latin1');
}

const number = fc
  .tuple(
    fc.constantFrom('i + j', 'hash(i, j) % 1000003', '(i + j) % 5', '7', '(i // 100) % 700'),
    fc.constantFrom('INTEGER', 'BIGINT', 'FLOAT', 'DOUBLE'),
  )
  .map(([value, type]) => `(${value})::${type}`);
const string = fc
  .tuple(
    fc.constantFrom("'row ' || i", "repeat('é€', i % 300)", "['a', '', 'bc'][1 + i % 3]", "''"),
    fc.constantFrom('', 'encode'),
  )
  .map(([value, wrapper]) => `${wrapper}(${value})`);
const column = fc.oneof(
  number,
  string,
  fc
    .tuple(number, fc.constantFrom('1', '8', '37', '1 + i % 19', '1 + 3000 * (i % 997 = 996)::INT'))
    .map(([value, length]) => `list_transform(range(${length}), lambda j: ${value})`),
);

test('columns read from their pages equal those that DuckDB reads', async () => {
  const property = fc.asyncProperty(
    fc.array(column, { minLength: 1, maxLength: 3 }),
    fc.constantFrom(1, 9, 2049, 5000),
    fc.constantFrom('snappy', 'uncompressed'),
    async (columns, rows, codec) => {
      const list = columns.map((text, index) => `${text} AS c${index}`).join(', ');
      const query = `SELECT ${list} FROM (SELECT range AS i, 0 AS j FROM range(${rows}))`;
      const path = await fileOf(query, `COMPRESSION ${codec}, ROW_GROUP_SIZE 2048`);
      expect(await readDirectly([path, path])).toBe(await readWithDuckDb([path, path]));
    },
  );
  await fc.assert(property, { seed: 11, numRuns: 60 });
});

test.each([
  ['NULLs', 'nullif(range, 7)', ''],
  ['empty lists', 'range(range % 3)', ''],
  ['NULLs in lists', '[nullif(range, 7), 1]', ''],
  ['nested lists', '[[range]]', ''],
  ['lists of text', "['a' || range]", ''],
  ['JSON', 'to_json(range)', ''],
  ['unsigned numbers', 'range::UINTEGER', ''],
  ['decimals', 'range::DECIMAL(9, 2)', ''],
  ['timestamps', 'make_timestamp(range)', ''],
  ['another codec', 'range', 'COMPRESSION zstd'],
  ['another encoding', 'range', 'PARQUET_VERSION v2'],
])('%s are left to DuckDB', async (_name, value, options) => {
  const path = await fileOf(`SELECT ${value} AS x FROM range(3000)`, options);
  await expect(readDirectly([path])).rejects.toThrow();
  expect(await streamedRows([path])).toEqual(await readParquet(path).collect());
});

test('text that is not UTF-8 is left to DuckDB, even if its neighbour completes it', async () => {
  const options = 'COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0';
  const path = await fileOf("SELECT unnest(['aX', 'Yb']) AS text", options);
  const original = readFileSync(path, 'latin1');
  for (const damaged of ['a\xff\x02\0\0\0Yb', 'a\xc3\x02\0\0\0\xa9b']) {
    writeFileSync(path, original.replace('aX\x02\0\0\0Yb', damaged), 'latin1');
    await expect(readDirectly([path])).rejects.toThrow();
  }
});

test('a prediction reads from the pages, unless a filter needs DuckDB', async () => {
  const path = await fileOf('SELECT range AS id FROM range(3000)');
  const start = vi.spyOn(ColumnReader.prototype, 'start');
  const scan = vi.spyOn(Connection.prototype, 'startStreaming');
  onTestFinished(() => vi.restoreAllMocks());
  const scored = readParquet(path).llm.predict('id', { provider: new FunctionProvider() });
  const readers = () => ({ pages: start.mock.calls.length, duckDb: scan.mock.calls.length });

  await scored.collect();
  expect(readers()).toEqual({ pages: 1, duckDb: 0 });
  await scored.filter('id > 5').collect();
  expect(readers()).toEqual({ pages: 1, duckDb: 1 });
});

test('other columns are read by DuckDB beside them, in step', async () => {
  const path = await fileOf(
    "SELECT 'row ' || range AS name, list_resize([range::FLOAT], 40, 1) AS v, range % 2 = 0 AS even, range AS id FROM range(7000)",
    'ROW_GROUP_SIZE 4096, DICTIONARY_SIZE_LIMIT 0',
  );
  expect(await readDirectly([path], ['v', 'id'])).toBe(await readWithDuckDb([path], ['v', 'id']));
  expect(await streamedRows([path])).toEqual(await readParquet(path).collect());
});

test('when a later file needs DuckDB, it goes on from the very next row', async () => {
  const paths = [
    await fileOf('SELECT range AS id FROM range(3000)'),
    await fileOf('SELECT nullif(range, 3001)::INTEGER AS id FROM range(3000, 3003)'),
  ];
  const provider = new FunctionProvider();
  const expected = Array.from({ length: 3003 }, (_, id) => (id === 3001 ? null : id * 2));
  expect(await columnOf(readParquet(paths).llm.predict('id', { provider }), 'y')).toEqual(expected);
  expect(provider.rowsSent).toBe(3002);
});

test('bytes in a later file become text as they do in DuckDB', async () => {
  const paths = [await fileOf("SELECT 'é' AS a"), await fileOf("SELECT encode('é') AS a")];
  expect(await streamedRows(paths)).toEqual([{ a: 'é' }, { a: '\\xC3\\xA9' }]);
});

test('columns whose names differ only in case are left to DuckDB, which renames them', async () => {
  const path = await fileOf('SELECT 1 AS abc, 2 AS XYZ, 3 AS ABC_1');
  writeFileSync(path, readFileSync(path, 'latin1').replaceAll('XYZ', 'ABC'), 'latin1');
  expect(await streamedRows([path])).toEqual([{ abc: 1, ABC_1: 2, ABC_1_1: 3 }]);
});

test('a partition folder wins over a column of its name, as it does in DuckDB', async () => {
  const folder = temporaryFolder();
  await range(3).withColumn('part', '5::BIGINT').writeParquet(folder, { partitionBy: 'part' });
  const path = join(folder, 'part=5', 'other.parquet');
  await sql('SELECT 1::BIGINT AS id, 9::BIGINT AS part').writeParquet(path);
  expect(await streamedRows([path])).toEqual(await readParquet(path).collect());
});

test('a row group that damage hides from this reader is not lost', async () => {
  const paths = [await fileOf('SELECT 1 AS id'), await fileOf('SELECT 2 AS id')];
  // The list of row groups claims to hold integers, which DuckDB overlooks.
  patch(paths[1], '\x16\x02\x19\x1c\x19\x1c', '\x16\x02\x19\x14\x19\x1c');
  expect(await streamedRows(paths)).toEqual([{ id: 1 }, { id: 2 }]);
});

test('a page whose count is not a number is left to DuckDB', async () => {
  const path = join(temporaryFolder(), 'rows.parquet');
  const query = "SELECT repeat('a', 600000) AS text, range(200000) AS v FROM range(2)";
  const rows = await sql(query).cache();
  await rows.writeParquet(path);
  // The count of the first page, 1, becomes `true`.
  patch(path, '\x2c\x15\x02\x15\x00', '\x2c\x01\x02\x15\x00');
  await expect(readDirectly([path])).rejects.toThrow(LeftToDuckDb);
});

test('a repeated index that is wider than its page says is left to DuckDB', async () => {
  const query = 'SELECT range // 500 AS x FROM range(1000)';
  const path = await fileOf(query, 'COMPRESSION uncompressed');
  // A run of 500 zeros.
  patch(path, '\xe8\x07\x00', '\xe8\x07\x81');
  await expect(readDirectly([path])).rejects.toThrow(LeftToDuckDb);
});

test("damage to a file gives DuckDB's rows or an error, and never a hang", async () => {
  const path = await fileOf(
    "SELECT range AS id, [range % 5, 2]::FLOAT[] AS v, 'é' || range AS a, 'b' || range % 3 AS b FROM range(300)",
  );
  const original = readFileSync(path);
  const pageBytes = original.length - 8 - original.readUInt32LE(original.length - 8);
  const property = fc.asyncProperty(
    fc.integer({ min: 4, max: pageBytes - 1 }),
    fc.nat(255),
    async (at, byte) => {
      writeFileSync(path, Buffer.from(original).fill(byte, at, at + 1));
      const direct = await readDirectly([path]).catch(() => undefined);
      const expected = await readWithDuckDb([path]).catch(() => undefined);
      if (direct && expected) expect(direct).toBe(expected);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 250 });
});
