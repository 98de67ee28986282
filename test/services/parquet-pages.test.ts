import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../scripts/services/process.js';
import { pythonEnvironment } from '../../scripts/services/python.js';
import { readParquet, sql } from '../../src/index.js';
import { temporaryFolder } from '../support/helpers.js';
import { readDirectly, readWithDuckDb, streamedRows } from '../support/parquet-readers.js';

const { python } = await pythonEnvironment('pyarrow', ['pyarrow==25.0.1']);

async function writtenByPyarrow(table: string, options: string) {
  const path = join(temporaryFolder(), 'rows.parquet');
  const script = `
import random, sys
import pyarrow as pa, pyarrow.parquet as pq
random.seed(1)
rows = range(9000)
floats = lambda count: [random.random() for _ in range(count)]
pq.write_table(${table}, sys.argv[1], row_group_size=4000, ${options})`;
  await run(python, ['-c', script, path]);
  return path;
}

const NULLABLE = `pa.table({
  "id": rows,
  "few": pa.array([i // 50 % 9 for i in rows], pa.int32()),
  "double": floats(9000),
  "ragged": pa.array([floats(1 + i % 70) for i in rows], pa.list_(pa.float32())),
  "fixed": pa.array([floats(16) for i in rows], pa.list_(pa.float32(), 16)),
  "text": ["é€ %d" % i * (i % 40) for i in rows],
  "label": [["yes", "", "no"][i % 3] for i in rows],
  "blob": [random.randbytes(i % 30) for i in rows],
  "tokens": [[random.randrange(30000) for _ in range(1 + i % 9)] for i in rows],
})`;
const REQUIRED = `pa.table([rows, [floats(5) for i in rows]], schema=pa.schema([
  pa.field("id", pa.int64(), False),
  pa.field("v", pa.list_(pa.field("element", pa.float64(), False)), False),
]))`;

test.each([
  '',
  'data_page_version="2.0"',
  'use_dictionary=False, compression="none"',
  'data_page_size=300, write_batch_size=7, dictionary_pagesize_limit=2000',
  'version="1.0", write_statistics=False',
  'write_page_checksum=True, write_page_index=True',
])("pyarrow's pages are read as DuckDB reads them: %s", async (options) => {
  for (const table of [NULLABLE, REQUIRED]) {
    const path = await writtenByPyarrow(table, options);
    expect(await readDirectly([path])).toBe(await readWithDuckDb([path]));
  }
});

test('a NULL that no statistics announce is found, and DuckDB takes over', async () => {
  const table = 'pa.table({ "id": rows, "v": [[1.0, None if i == 8500 else 2.0] for i in rows] })';
  const path = await writtenByPyarrow(table, 'write_statistics=False');
  await expect(readDirectly([path])).rejects.toThrow();
  expect(await streamedRows([path])).toEqual(await readParquet(path).collect());
});

test('pyarrow reads the pages that we write as it reads those of DuckDB', async () => {
  const [ours, theirs] = ['ours', 'theirs'].map((name) => join(temporaryFolder(), name));
  const frame = sql(`
    SELECT range AS id, nullif(range % 9, 3)::INTEGER AS few, (range - 70) / 7 AS double,
      nullif('é' || range % 50, 'é7') AS text, encode('b' || range) AS blob,
      CASE WHEN range % 11 > 0
        THEN list_transform(range(range % 200), lambda j: nullif(hash(range, j) % 999, 5)::FLOAT)
      END AS ragged
    FROM range(9000)`);
  await frame.writeParquet(theirs, { rowGroupSize: 4096 });
  await frame.mapBatches((batch) => batch).writeParquet(ours, { rowGroupSize: 4096 });
  const script = `
import sys, pyarrow.parquet as pq
ours, theirs = map(pq.ParquetFile, sys.argv[1:])
assert ours.metadata.created_by == "inferframe"
assert ours.read().equals(theirs.read())
bounds = lambda file, column: file.metadata.row_group(1).column(column).statistics.to_dict()
for column in range(3):
    for key in "min", "max", "null_count":
        assert bounds(ours, column)[key] == bounds(theirs, column)[key], (column, key)`;
  await run(python, ['-c', script, ours, theirs]);
});

test('pyarrow reads an array column with a NULL, whichever writer wrote it', async () => {
  const frame = sql('SELECT if(range <> 1, [1, 2], NULL)::FLOAT[2] AS v FROM range(3)');
  for (const rows of [frame, await frame.cache()]) {
    const path = join(temporaryFolder(), 'rows.parquet');
    await rows.writeParquet(path);
    const script = `
import sys, pyarrow.parquet as pq
assert pq.read_table(sys.argv[1])["v"].to_pylist() == [[1, 2], None, [1, 2]]`;
    await run(python, ['-c', script, path]);
  }
});

test("pyarrow's column of only None can be filled, and hides no later file's values", async () => {
  const empty = await writtenByPyarrow('pa.table({ "id": [1], "n": [None] })', '');
  const full = await writtenByPyarrow('pa.table({ "id": [2], "n": [5] })', '');
  expect(await readParquet(empty).fillNull({ n: 'a' }).collect()).toEqual([{ id: 1n, n: 'a' }]);

  await expect(readParquet([empty, full]).distinct().collect()).rejects.toThrow('column "n"');
  expect(await readParquet([empty, full], { unionByName: true }).collect()).toEqual([
    { id: 1n, n: null },
    { id: 2n, n: 5n },
  ]);
});
