import { randomUUID } from 'node:crypto';
import type { Batch } from '../arrow/column.js';
import { InferframeError } from '../common/errors.js';
import { quoteName } from '../common/sql-text.js';
import { type WriteArrowOptions, writeArrowFile, writeArrowPartitions } from '../io/arrow/index.js';
import { explainFileError } from '../io/output.js';
import { directWrite, type WriteParquetOptions } from '../io/parquet.js';
import { suitsPages, writePages } from '../io/parquet-pages/write/index.js';
import { folderSql, partitionKeys } from '../io/partitions.js';
import type { Plan } from '../plan/nodes.js';
import { optimize } from '../plan/optimize.js';
import { flows, namesOf, neverEnds, type Step } from '../plan/steps.js';
import { type Prepared, prepare } from './actions.js';
import type { Run } from './run.js';

// The writes that take batches, where the others are a statement in DuckDB.

/** Writes the rows to a file, or to a folder of partitions, and says how many there were. */
export type Write = (path: string, extension: string) => Promise<number>;

/**
 * Rows that are outside DuckDB, as predictions are, need not go into it only to be written. Their
 * types and their first batch decide; the rest are for `copy`.
 */
export function pagesWrite(
  run: Run,
  prepared: Prepared,
  target: string,
  options: WriteParquetOptions,
  copy: (rows: Prepared) => Write,
): Write {
  const { step, executor } = prepared;
  const { fields } = step;
  const setup = flows(step) && !neverEnds(step) && directWrite(fields, options);
  if (!setup) return copy(prepared);
  return async (path, extension) => {
    const { first, all } = await peekRows(rowsOf(run, prepared));
    if (!first || suitsPages(first)) {
      return writing(target, all, (batches) => writePages(path, setup, batches));
    }
    const begun: Step = {
      kind: 'source',
      label: 'rows',
      fields,
      unbounded: false,
      batches: () => all,
    };
    return copy({ step: begun, executor })(path, extension);
  };
}

/** The first batch that has rows, and all the batches. */
async function peekRows(batches: AsyncGenerator<Batch>) {
  let first: Batch | undefined;
  while (!first?.rows) {
    const next = await batches.next();
    if (next.done) return { first: undefined, all: batches };
    first = next.value;
  }
  const all = (async function* (head: Batch) {
    try {
      yield head;
      yield* batches;
    } finally {
      await batches.return(undefined);
    }
  })(first);
  return { first, all };
}

export async function arrowWrite(
  run: Run,
  plan: Plan,
  names: string[],
  { format }: WriteArrowOptions,
): Promise<Write> {
  const isSplit = names.length > 0;
  const prepared = await prepare(run, plan, (step) =>
    optimize(isSplit ? withFolders(step, names) : step),
  );
  if (neverEnds(prepared.step)) {
    const message =
      'The frame is unbounded, so its file would never be finished. Use limit(n) first.';
    throw new InferframeError('UNSUPPORTED', message);
  }
  const fields = prepared.step.fields.slice(0, isSplit ? -1 : undefined);
  const write = isSplit ? writeArrowPartitions : writeArrowFile;
  return (path) =>
    writing(path, rowsOf(run, prepared), (batches) => write(path, { fields, format, batches }));
}

/** The same rows, with the folder of each as one more column. */
function withFolders(input: Step, names: string[]): Step {
  const keys = partitionKeys(input.fields, names);
  const columns = namesOf(input.fields);
  const kept = columns.map((name) => ({ sql: quoteName(name), reads: [name], copies: name }));
  return {
    kind: 'project',
    input,
    rowWise: true,
    fields: [...input.fields, { name: `folder ${randomUUID()}`, type: { id: 'VARCHAR' } }],
    items: [...kept, { sql: folderSql(keys), reads: namesOf(keys) }],
  };
}

async function* rowsOf(run: Run, { step, executor }: Prepared): AsyncGenerator<Batch> {
  for await (const batch of executor.stream(step, run.signal)) {
    run.holdReceipts(batch);
    yield { rows: batch.rows, columns: batch.columns };
  }
}

/** Words the system's errors as failures to write `path`, but not those that come with the rows. */
async function writing(
  path: string,
  rows: AsyncIterable<Batch>,
  write: (batches: AsyncIterable<Batch>) => Promise<number>,
): Promise<number> {
  let rowsFailed = false;
  async function* watched() {
    try {
      yield* rows;
    } catch (error) {
      rowsFailed = true;
      throw error;
    }
  }
  return write(watched()).catch((error) =>
    rowsFailed ? Promise.reject(error) : explainFileError(path)(error),
  );
}
