import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Engine } from '../../src/engine/engine.js';
import { range, readParquet, sql } from '../../src/index.js';
import { Codec } from '../../src/io/parquet-pages/format.js';
import { Workspace } from '../../src/io/parquet-pages/workspace.js';
import { PageEncoder } from '../../src/io/parquet-pages/write/page-encoder.js';
import { FunctionProvider } from '../support/function-provider.js';
import { failureOf, temporaryFolder } from '../support/helpers.js';
import { readDirectly, readWithDuckDb, streamedRows } from '../support/parquet-readers.js';

const engine = new Engine();

async function writerOf(path) {
  const [{ created_by }] = await engine.query(`FROM parquet_file_metadata('${path}')`);
  return created_by.split(' ')[0];
}

/** Rows that are held outside DuckDB, as a prediction's are. */
async function written(query, options?) {
  const path = join(temporaryFolder(), 'ours.parquet');
  await (await sql(query).cache()).writeParquet(path, options);
  return path;
}

const chunksOf = (path) =>
  engine.query(
    `SELECT row_group_num_rows::INT AS rows, stats_min_value AS least, stats_max_value AS greatest,
       stats_null_count::INT AS nulls FROM parquet_metadata('${path}') ORDER BY row_group_id`,
  );

const sometimesNull = (values) =>
  fc
    .tuple(values, fc.constantFrom(undefined, '(i + j) % 7 = 3', 'i > 100', 'true'))
    .map(([value, test]) => (test ? `CASE WHEN NOT (${test}) THEN ${value} END` : value));
const number = sometimesNull(
  fc
    .tuple(
      fc.constantFrom('i - j', 'hash(i, j) % 1000003', '(i + j) % 5', '7'),
      fc.constantFrom('INTEGER', 'BIGINT', 'FLOAT', 'DOUBLE'),
    )
    .map(([value, type]) => `(${value})::${type}`),
);
const list = sometimesNull(
  fc
    .tuple(number, fc.constantFrom('0', '1', '200', 'i % 19', '300000 * (i = 8)::INT', 'array'))
    .map(([value, length]) =>
      length === 'array'
        ? `array_value(${value}, ${value})`
        : `list_transform(range(${length}), lambda j: ${value})`,
    ),
);
const string = sometimesNull(fc.constantFrom("repeat('é€', i % 300)", "''", "encode('b' || i)"));

test('DuckDB reads from our pages what it reads from its own', async () => {
  const columns = fc.oneof(
    fc.array(number, { minLength: 1, maxLength: 3 }),
    fc.tuple(list, fc.oneof(number, string, list), string),
  );
  const property = fc.asyncProperty(
    columns,
    fc.constantFrom(0, 1, 9, 700, 2049),
    fc.record({
      compression: fc.constantFrom(undefined, 'uncompressed'),
      rowGroupSize: fc.constantFrom(undefined, 333, 4096),
    }),
    async (columns, rows, options) => {
      const wide = '[(i + j)::FLOAT].list_resize(1500, 1)';
      const weighed = columns.some((text) => /repeat|encode|''/.test(text)) ? [wide] : [];
      const items = [...columns, ...weighed]
        .map((text, index) => `${text} AS "c'${index} é"`)
        .join(', ');
      const query = `SELECT ${items} FROM (SELECT range AS i, 0 AS j FROM range(${rows}))`;
      const ours = await written(query, { ...options });
      const theirs = join(temporaryFolder(), 'theirs.parquet');
      await sql(query).writeParquet(theirs);
      expect([await writerOf(ours), await writerOf(theirs)]).toEqual(['inferframe', 'DuckDB']);

      expect(await readParquet(ours).schema()).toEqual(await readParquet(theirs).schema());
      const digest = (path) =>
        engine.query(
          `SELECT count(*), sum(hash(t)) FROM read_parquet('${path}', file_row_number = true) t`,
        );
      expect(await digest(ours)).toEqual(await digest(theirs));
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 80 });
});

test('our pages are read back without DuckDB', async () => {
  const path = await written(
    "SELECT range AS id, 'row ' || range AS text, list_resize([range::FLOAT], 300, 1) AS v FROM range(9000)",
  );
  expect(await readDirectly([path])).toBe(await readWithDuckDb([path]));
});

test('bounds span the pages of a row group, so that a filter loses no row', async () => {
  const path = await written('SELECT nullif(150000 - range, 7) AS x FROM range(400000)', {
    rowGroupSize: 300_000,
  });
  expect(await chunksOf(path)).toEqual([
    { rows: 300_000, least: '-149999', greatest: '150000', nulls: 1 },
    { rows: 100_000, least: '-249999', greatest: '-150000', nulls: 0 },
  ]);
  expect(await readParquet(path).filter('x IN (150000, -149999, -150000)').count()).toBe(3);
});

test.each([
  ["'nan', 1", null, null],
  ["1, 'nan'", null, null],
  ['NULL, NULL', null, null],
  ['2.5, -7', '-7.0', '2.5'],
  ['0, 0', '-0.0', '0.0'],
  ["'-0', '-0'", '-0.0', '0.0'],
])('the bounds of %s are %s and %s', async (values, least, greatest) => {
  for (const type of ['FLOAT', 'DOUBLE']) {
    const items = values.split(', ').map((value) => `${value}::${type}`);
    const path = await written(`SELECT unnest([${items}]) AS x`);
    expect(await chunksOf(path)).toMatchObject([{ least, greatest }]);
  }
});

test('row groups of wide rows are bounded in bytes', async () => {
  const path = await written('SELECT list_resize([1::FLOAT], 250000, 2) AS v FROM range(20)');
  expect((await chunksOf(path)).map((chunk) => chunk.rows)).toEqual([8, 8, 4]);
  expect(statSync(path).size).toBeLessThan(2_000_000);
});

test('rows that come one at a time share a row group', async () => {
  const path = join(temporaryFolder(), 'rows.parquet');
  const provider = new FunctionProvider(undefined, { maxBatchSize: 1 });
  const scored = range(300).llm.predict('id', { provider });
  expect(await scored.writeParquet(path)).toMatchObject({ rows: 300, requests: 300 });
  expect(await writerOf(path)).toBe('inferframe');
  expect(await chunksOf(path)).toMatchObject([{ rows: 300 }, { rows: 300 }]);
  expect(await readParquet(path).collect()).toEqual(await scored.collect());
});

test.each([
  ['text beside numbers alone', "1 AS n, 'a' AS text", undefined],
  ['text that outweighs the lists', "[1] AS v, repeat('a', 90) AS text", undefined],
  ['nested lists', '[[1]] AS v', undefined],
  ['JSON', "[1] AS v, '{}'::JSON AS j", undefined],
  ['another codec', '1 AS n', { compression: 'zstd' }],
])('%s: left to DuckDB', async (_name, items, options) => {
  expect(await writerOf(await written(`SELECT ${items}`, options))).toBe('DuckDB');
});

test('rows that go to DuckDB after a look at the first are all written, and scored once', async () => {
  const path = join(temporaryFolder(), 'rows.parquet');
  const provider = new FunctionProvider();
  const scored = sql("SELECT range AS id, [1] AS v, repeat('a', 90) AS text FROM range(5000)")
    .llm.predict('id', { provider })
    .filter('y > 2500');
  expect(await scored.writeParquet(path)).toMatchObject({ rows: 3749 });
  expect([await writerOf(path), provider.rowsSent]).toEqual(['DuckDB', 5000]);
  expect(await readParquet(path).collect()).toEqual(await scored.collect());
});

test('where no workspace can be had, DuckDB writes and reads', async () => {
  vi.spyOn(Workspace, 'borrow').mockImplementation(() => {
    throw new RangeError('could not allocate memory');
  });
  onTestFinished(() => vi.restoreAllMocks());
  const path = await written('SELECT 7 AS n');
  expect(await writerOf(path)).toBe('DuckDB');
  expect(await streamedRows([path])).toEqual([{ n: 7 }]);
});

test.each(['writeParquet', 'writeArrow'])(
  "%s leaves a callback's error as it is",
  async (write) => {
    const folder = temporaryFolder();
    let calls = 0;
    const frame = range(50_000).mapBatches((batch) =>
      calls++ < 3 ? batch : readFileSync(join(folder, 'missing')),
    );
    const error = await failureOf(frame[write](join(folder, 'rows')));
    expect(error.message).toContain('missing');
    expect(error.message).not.toContain('Cannot write');
  },
);

test('a run that fails leaves no file', async () => {
  const folder = temporaryFolder();
  const path = join(folder, 'rows.parquet');
  const provider = new FunctionProvider(undefined, {
    before: (values) => values.includes(4500) && Promise.reject(new Error('No.')),
  });
  const scored = range(5000).llm.predict('id', { provider });
  expect(await failureOf(scored.writeParquet(path, { rowGroupSize: 100 }))).toMatchObject({
    row: 4500,
  });
  expect(readdirSync(folder)).toEqual([]);
});

test('a value that outgrows the workspace is refused with advice', () => {
  // Nothing touches this memory, so it costs none.
  const values = new Uint8Array(1500 << 20);
  const child = { layout: 'fixed', rows: values.length / 4, width: 4, values };
  const column = { layout: 'array', rows: 1, size: child.rows, child };
  const type = { id: 'ARRAY', element: { id: 'FLOAT' }, size: child.rows };
  const encoder = new PageEncoder(Workspace.borrow(), Codec.Snappy);
  expect(() => encoder.encode(type, [column])).toThrow(/one value needs 1501 MiB.*zstd/);
});

test('any bytes come back from Snappy, within the size that is set aside for them', () => {
  const workspace = Workspace.borrow();
  const [source, packed, unpacked, table] = [1, 2, 3, 4].map(() => workspace.allocate(1 << 20));
  const { deflateSnappy, inflateSnappy } = workspace.kernels;
  const part = fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 90, size: 'max' }), fc.nat(400));
  const property = fc.property(fc.array(part, { maxLength: 20 }), (parts) => {
    const bytes = Buffer.concat(parts.flatMap(([pattern, times]) => Array(times).fill(pattern)));
    workspace.copy(source, bytes);
    const size = deflateSnappy(source, bytes.length, packed, table);
    expect(size).toBeLessThanOrEqual((bytes.length * 7) / 6 + 32);
    expect(inflateSnappy(packed, size, unpacked, bytes.length)).toBe(1);
    expect(Buffer.compare(workspace.bytes(unpacked, bytes.length), bytes)).toBe(0);
    if (bytes.length > 0) expect(inflateSnappy(packed, size - 1, unpacked, bytes.length)).toBe(0);
  });
  fc.assert(property, { seed: 8, numRuns: 300 });
});
