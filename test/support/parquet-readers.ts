import { createHash } from 'node:crypto';
import { buffersOf } from '../../src/arrow/column.js';
import { concatBatches } from '../../src/arrow/concat.js';
import { readAll, schemaOf } from '../../src/engine/actions.js';
import { Engine } from '../../src/engine/engine.js';
import { readParquet } from '../../src/index.js';
import { directColumns } from '../../src/io/parquet-pages/read/index.js';

const engine = new Engine();

function planOf(paths, names) {
  const files = { kind: 'files', format: 'parquet', paths, options: {} };
  return names ? { kind: 'project', input: files, items: names.map((sql) => ({ sql })) } : files;
}

function digestOf(batches) {
  const { rows, columns } = concatBatches(batches);
  const hash = createHash('sha1');
  for (const buffer of columns.flatMap(buffersOf)) hash.update(buffer);
  return `${rows} rows, ${hash.digest('hex')}`;
}

/** A digest of the columns as the page reader alone gives them. It throws where that gives up. */
export async function readDirectly(paths, names?) {
  const direct = await directColumns(paths, await schemaOf(engine, planOf(paths, names)));
  const batches = [];
  for await (const batch of direct.batches()) batches.push(batch);
  return digestOf(batches);
}

/** The same digest by way of DuckDB, which is how `collect` reads. */
export async function readWithDuckDb(paths, names?) {
  return digestOf((await readAll(engine, planOf(paths, names))).batches);
}

/** The rows as a prediction would get them, by whichever reader. */
export async function streamedRows(paths) {
  const rows = [];
  for await (const row of readParquet(paths).rows()) rows.push(row);
  return rows;
}
