import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { toRecords } from '../../src/arrow/values.js';
import { visibleFiles } from '../../src/connectors/filesystem/listing.js';
import { sourcePlan } from '../../src/connectors/index.js';
import { readBatches } from '../../src/engine/actions.js';
import { query, tableOf, useTables } from './tables.js';

const { engine, collect, read, insert } = useTables();
const root = mkdtempSync(join(tmpdir(), 'inferframe-test-'));
afterAll(() => rmSync(root, { recursive: true }));

function folderWith(files: Record<string, string> = {}): string {
  const folder = mkdtempSync(join(root, 'table-'));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}
const files = (path: string, format: string, more = {}) => ({
  connector: 'filesystem',
  path,
  format,
  ...more,
});
const filesIn = (path: string) => visibleFiles(path) ?? [];
const ids = (from: number, to: number) => `SELECT range::INTEGER AS id FROM range(${from}, ${to})`;
const idsOf = (rows: Record<string, unknown>[]) => rows.map((row) => row.id);

const COLUMNS = {
  id: 'BIGINT',
  name: 'VARCHAR',
  scores: 'FLOAT[]',
  price: 'DECIMAL(10,2)',
  bytes: 'BLOB',
  at: 'TIMESTAMP',
};
const ROWS = `FROM (VALUES
  (1::BIGINT, 'a, "b"', [0.1, 2]::FLOAT[], 1.5::DECIMAL(10,2), '\\xFF\\x00'::BLOB, TIMESTAMP '2026-01-02 03:04:05.678'),
  (2, NULL, NULL, NULL, NULL, NULL)) AS t(id, name, scores, price, bytes, "at")`;

test.each(['parquet', 'csv', 'json'])('%s is appended to, and read back', async (format) => {
  const table = tableOf(COLUMNS, files(`file://${folderWith()}/new/folder`, format));
  const view = sourcePlan(table);
  const expected = await collect(query(ROWS));
  expect((await insert(table, ROWS)).rows).toBe(2);
  expect(await collect(view)).toEqual(expected);
  await insert(table, ROWS);
  expect(await collect(view)).toEqual([...expected, ...expected]);
});

test("JSON and CSV are written in Flink's form", async () => {
  const firstLine = async (format: string, more = {}) => {
    const path = folderWith();
    await insert(tableOf(COLUMNS, files(path, format, more)), ROWS);
    return readFileSync(filesIn(path)[0], 'utf8').split('\n')[0];
  };
  expect(await firstLine('json', { 'json.timestamp-format.standard': 'ISO-8601' })).toBe(
    '{"id":1,"name":"a, \\"b\\"","scores":[0.1,2.0],"price":1.5,"bytes":"/wA=","at":"2026-01-02T03:04:05.678"}',
  );
  expect(await firstLine('csv', { 'csv.field-delimiter': '\\t' })).toMatch(/^1\t"a, ""b"""\t/);
});

test('a folder is read at any depth, whatever its files are called, but for hidden ones', async () => {
  const path = folderWith({
    'part-0': '1,a\n# note\n2,n/a\n',
    'more/part-1': '3,c\n',
    '.part-2.inprogress': '4,d\n',
    '_temporary/part-3': '5,e\n',
  });
  const options = files(path, 'csv', { 'csv.allow-comments': 'true', 'csv.null-literal': 'n/a' });
  const columns = { id: 'INTEGER', name: 'VARCHAR' };
  expect(await read(tableOf(columns, options))).toEqual([
    { id: 3, name: 'c' },
    { id: 1, name: 'a' },
    { id: 2, name: null },
  ]);
  const some = { ...options, 'source.path.regex-pattern': '.*/more/.*' };
  expect(idsOf(await read(tableOf(columns, some)))).toEqual([3]);
});

test('an empty folder has no rows, and a missing one is an error', async () => {
  const path = folderWith();
  for (const format of ['parquet', 'json']) {
    expect(await read(tableOf(COLUMNS, files(path, format)))).toEqual([]);
  }
  await expect(read(tableOf(COLUMNS, files(`${path}/no`, 'csv')))).rejects.toThrow('No file');
});

test('malformed JSON is an error, unless it is to be ignored', async () => {
  const path = folderWith({ a: '{"id":1}\n{"id":\n{"id":"x","other":1}\n{}\n' });
  await expect(read(tableOf({ id: 'INTEGER' }, files(path, 'json')))).rejects.toThrow(path);
  const lenient = files(path, 'json', { 'json.ignore-parse-errors': 'true' });
  expect(idsOf(await read(tableOf({ id: 'INTEGER' }, lenient)))).toEqual([1, null, null]);
});

test('a member called blob is not taken for bytes', async () => {
  const path = folderWith({ a: '{"file":{"blob":"x","bytes":"/wA="}}\n' });
  const table = tableOf({ file: 'STRUCT(blob VARCHAR, bytes BLOB)' }, files(path, 'json'));
  expect(await read(table)).toEqual([{ file: { blob: 'x', bytes: Uint8Array.of(255, 0) } }]);
});

test.each([{ 'csv.disable-quote-character': 'true' }, { 'csv.escape-character': '\\' }])(
  'with %o, nothing is written that would be misread',
  async (options) => {
    const table = tableOf({ id: 'INTEGER' }, files(folderWith(), 'csv', options));
    await expect(insert(table, ids(0, 1))).rejects.toThrow(
      `"${Object.keys(options)[0]}" is for reading`,
    );
  },
);

test('a glob is read, but cannot be watched, searched or written to', async () => {
  const glob = join(folderWith({ 'a.csv': '1\n' }), '*.csv');
  const table = (more = {}) => tableOf({ id: 'INTEGER' }, files(glob, 'csv', more));
  for (const option of ['source.monitor-interval', 'source.path.regex-pattern']) {
    expect(() => sourcePlan(table({ [option]: '1' }))).toThrow(`leave out "${option}"`);
  }
  await expect(insert(table(), ids(2, 3))).rejects.toThrow('it is a glob');
  expect(idsOf(await read(table()))).toEqual([1]);

  const inBrackets = join(folderWith({ '[old]/a': '' }), '[old]', 'new');
  expect((await insert(table({ path: inBrackets }), ids(2, 3))).rows).toBe(1);
});

test('overwriting replaces part files, and only once the new rows are whole', async () => {
  const path = folderWith();
  const table = tableOf({ id: 'INTEGER' }, files(path, 'parquet'));
  await insert(table, ids(0, 2));
  const failing = insert(table, "SELECT error('no')::INTEGER AS id", { overwrite: true });
  await expect(failing).rejects.toThrow('no');
  expect(idsOf(await read(table))).toEqual([0, 1]);
  await insert(table, ids(5, 7), { overwrite: true });
  expect(idsOf(await read(table))).toEqual([5, 6]);

  writeFileSync(join(path, 'thesis.txt'), '');
  await expect(insert(table, ids(0, 1), { overwrite: true })).rejects.toThrow('thesis.txt');
  expect(filesIn(path)).toHaveLength(2);
});

test.each(['parquet', 'csv', 'json'])('%s partitions are folders', async (format) => {
  const path = folderWith();
  const table = tableOf({ land: 'VARCHAR', id: 'INTEGER' }, files(path, format), ['land']);
  await insert(table, "FROM (VALUES ('NO', 1), ('SE', 2)) AS t(land, id)");
  await insert(table, "SELECT 'NO' AS land, 3 AS id");
  await insert(table, "SELECT 'SE' AS land, 4 AS id", { overwrite: true });
  expect(filesIn(join(path, 'land=NO'))).toHaveLength(2);
  expect(await read(table)).toEqual([
    { land: 'NO', id: 1 },
    { land: 'NO', id: 3 },
    { land: 'SE', id: 4 },
  ]);
});

test('an endless stream rolls its files, and finishes the last when it is stopped', async () => {
  const source = tableOf({ id: 'INTEGER' }, { connector: 'datagen', 'rows-per-second': '200' });
  const run = async (rolling: object, isEnough: (rows: number, files: number) => boolean) => {
    const path = folderWith();
    const table = tableOf({ id: 'INTEGER' }, files(path, 'parquet', rolling));
    const stop = new AbortController();
    let made = 0;
    const onProgress = ({ rows }: { rows: number }) => {
      made = rows;
      if (isEnough(rows, filesIn(path).length)) stop.abort();
    };
    const writing = insert(table, sourcePlan(source), { signal: stop.signal, onProgress });
    await expect(writing).rejects.toMatchObject({ code: 'ABORTED' });
    expect((await read(table)).length).toBe(made);
    return filesIn(path).length;
  };
  const threeFiles = (_: number, count: number) => count >= 3;
  await run({ 'sink.rolling-policy.rollover-interval': '100 ms' }, threeFiles);
  await run({ 'sink.rolling-policy.file-size': '64b' }, threeFiles);
  expect(await run({}, (rows) => rows >= 40)).toBe(1);
});

test('a stream can overwrite only if it ends', async () => {
  const table = tableOf({ id: 'INTEGER' }, files(folderWith(), 'csv'));
  const input = sourcePlan(tableOf({ id: 'INTEGER' }, { connector: 'datagen' }));
  await insert(table, ids(0, 2));
  await expect(insert(table, input, { overwrite: true })).rejects.toThrow('needs rows that end');
  await insert(table, { kind: 'limit', input, count: 5, offset: 0 }, { overwrite: true });
  expect(await read(table)).toHaveLength(5);
});

test('a watched folder gives each new file once', async () => {
  const path = folderWith({ a: '1\n2\n' });
  const options = files(path, 'csv', { 'source.monitor-interval': '20 ms' });
  const seen: unknown[] = [];
  const reading = (async () => {
    const plan = sourcePlan(tableOf({ id: 'INTEGER' }, options));
    for await (const { fields, batch } of readBatches(engine, plan)) {
      if (seen.push(...idsOf(toRecords(fields, batch))) >= 3) return;
    }
  })();
  await vi.waitFor(() => expect(seen).toEqual([1, 2]), 30_000);
  writeFileSync(join(path, '.b'), '3\n');
  renameSync(join(path, '.b'), join(path, 'b'));
  await reading;
  expect(seen).toEqual([1, 2, 3]);
});
