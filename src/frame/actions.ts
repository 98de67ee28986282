import type { RecordBatch, Table } from 'apache-arrow';
import * as z from 'zod/mini';
import { toArrowTable } from '../arrow/apache/index.js';
import { sliceBatch } from '../arrow/slice.js';
import { foldName, typeText } from '../arrow/types.js';
import { toRecords } from '../arrow/values.js';
import { InferframeError, throwIfAborted } from '../common/errors.js';
import { documented, parseOptions } from '../common/options.js';
import { quoteName, quoteText } from '../common/sql-text.js';
import {
  countRows,
  explainPlan,
  readAll,
  readBatches,
  runStatement,
  schemaOf,
} from '../engine/actions.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions } from '../engine/run.js';
import { writeFile } from '../engine/write.js';
import type { Plan } from '../plan/nodes.js';
import type { RunReport } from '../predict/stats.js';
import { catalogOf } from '../sql/catalog/catalog.js';
import { badArgument, checkInteger, checkName, checkPath, isPlainObject } from './arguments.js';
import { formatHtml, formatTable, withProgressBar } from './display/index.js';
import type { AnyRow } from './row-types.js';
import { toUserBatch } from './user-batch.js';

/** What an action runs. */
export interface Source {
  engine: Engine;
  plan: Plan;
}

const SHOWN_ROWS = 10;
/** `rows()` makes this many objects at a time, however large a batch is. */
const ROWS_AT_A_TIME = 2048;

const actionShape = {
  signal: z.optional(z.instanceof(AbortSignal, { error: 'must be an AbortSignal' })),
  onProgress: z.optional(
    z.custom<ActionOptions['onProgress']>(
      (value) => typeof value === 'function',
      'must be a function',
    ),
  ),
};
const actionOptions = z.object(actionShape);
const showOptions = documented({
  ...actionShape,
  /** Default: 10. */
  rows: z.optional(z.int().check(z.gte(0))),
  /** The table's greatest width in characters. Default: the terminal's. */
  width: z.optional(z.int().check(z.gte(1))),
  /** Longer values are shortened. */
  maxCellWidth: z.optional(z.int().check(z.gte(1))),
});

/** Options of `show`. */
export interface ShowOptions extends ActionOptions, z.input<typeof showOptions> {}

const writeTableOptions = documented({
  ...actionShape,
  /** What to do if the table exists: fail (`create`, the default), replace it, or add to it. */
  mode: z.optional(z.enum(['create', 'replace', 'append'])),
});

/** Options of `writeTable`. */
export interface WriteTableOptions extends ActionOptions, z.input<typeof writeTableOptions> {}

function checkActionOptions(options: unknown, owner: string): ActionOptions {
  return parseOptions(actionOptions, options === undefined ? {} : options, owner);
}

/** Runs an action with checked options, under a progress bar in a terminal or a notebook. */
export async function run<Result>(
  owner: string,
  options: unknown,
  action: (options: ActionOptions) => Promise<Result>,
): Promise<Result> {
  const bar = withProgressBar(checkActionOptions(options, owner));
  try {
    return await action(bar.options);
  } finally {
    bar.finish();
  }
}

function read({ engine, plan }: Source, options: unknown, owner: string) {
  return run(owner, options, (checked) => readAll(engine, plan, checked));
}

export async function collect(source: Source, options: unknown): Promise<AnyRow[]> {
  const { fields, batches } = await read(source, options, 'collect()');
  return batches.flatMap((batch) => toRecords(fields, batch));
}

export async function toArrow(source: Source, options: unknown): Promise<Table> {
  const { fields, batches } = await read(source, options, 'toArrow()');
  return toArrowTable(fields, batches);
}

/** The rows as a node that holds them. */
export async function materialize(source: Source, options: unknown, owner: string): Promise<Plan> {
  const { fields, batches } = await read(source, options, owner);
  return { kind: 'data', fields, batches: batches.map(({ rows, columns }) => ({ rows, columns })) };
}

// The iterators draw no bar: their loop sets the pace, and often prints.

export async function* batches(
  { engine, plan }: Source,
  options: unknown,
): AsyncGenerator<RecordBatch> {
  const checked = checkActionOptions(options, 'batches()');
  for await (const { fields, batch } of readBatches(engine, plan, checked)) {
    if (batch.rows > 0) yield await toUserBatch(fields, batch);
  }
}

export async function* rows({ engine, plan }: Source, options: unknown): AsyncGenerator<AnyRow> {
  const checked = checkActionOptions(options, 'rows()');
  for await (const { fields, batch } of readBatches(engine, plan, checked)) {
    for (let start = 0; start < batch.rows; start += ROWS_AT_A_TIME) {
      const part = sliceBatch(batch, start, Math.min(batch.rows, start + ROWS_AT_A_TIME));
      for (const row of toRecords(fields, part)) {
        throwIfAborted(checked.signal);
        yield row;
      }
    }
  }
}

export function count({ engine, plan }: Source, options: unknown): Promise<number> {
  return run('count()', options, (checked) => countRows(engine, plan, checked));
}

export async function schema({ engine, plan }: Source, options: unknown) {
  const fields = await schemaOf(engine, plan, checkActionOptions(options, 'schema()'));
  return Object.fromEntries(fields.map(({ name, type }) => [name, typeText(type)]));
}

export async function explain({ engine, plan }: Source, options: unknown): Promise<string> {
  return explainPlan(engine, plan, checkActionOptions(options, 'explain()'));
}

/** Not one row more than is shown is read, since each may cost a prediction. */
async function head({ engine, plan }: Source, count: number, options: ActionOptions) {
  const first: Plan = { kind: 'limit', input: plan, count, offset: 0 };
  const { fields, batches } = await read({ engine, plan: first }, options, 'show()');
  return { fields, batches, hasMore: batches.reduce((sum, { rows }) => sum + rows, 0) === count };
}

export async function show(source: Source, rowsOrOptions: unknown = {}, more = {}): Promise<void> {
  const given = isPlainObject(rowsOrOptions)
    ? { ...more, ...rowsOrOptions }
    : { ...more, rows: checkInteger(rowsOrOptions, 'show()', 0) };
  const options = parseOptions(showOptions, given, 'show()');
  const { rows = SHOWN_ROWS, signal, onProgress, ...layout } = options;
  const { fields, batches, hasMore } = await head(source, rows, { signal, onProgress });
  console.log(formatTable(fields, batches, { ...layout, hasMore }));
}

export async function notebookDisplay(source: Source): Promise<Record<string, string>> {
  const { fields, batches, hasMore } = await head(source, SHOWN_ROWS, {});
  return {
    'text/html': formatHtml(fields, batches, { hasMore }),
    'text/plain': formatTable(fields, batches, { hasMore, color: false }),
  };
}

export async function write(
  { engine, plan }: Source,
  format: 'parquet' | 'csv' | 'json' | 'arrow',
  target: unknown,
  given: unknown = {},
): Promise<RunReport> {
  const owner = `write${format[0].toUpperCase()}${format.slice(1)}()`;
  const path = checkPath(target, owner);
  if (!isPlainObject(given)) throw badArgument(owner, 'its options as an object', given);
  const { signal, onProgress, ...options } = given;
  return run(owner, { signal, onProgress }, async (checked) => {
    if (format !== 'parquet') return writeFile(engine, plan, { format, path, options }, checked);
    const { cluster, pieceRows, ...local } = options;
    if (cluster === undefined) {
      return writeFile(engine, plan, { format, path, options: local }, checked);
    }
    const { writeOnCluster } = await import('../submit/index.js');
    return writeOnCluster(engine, plan, { path, options }, checked);
  });
}

export async function createView({ engine, plan }: Source, name: unknown, options: unknown) {
  throwIfAborted(checkActionOptions(options, 'createView()').signal);
  engine.views.set(foldName(checkName(name, 'createView()', 'a name')), plan);
}

export async function writeTable(
  { engine, plan }: Source,
  given: unknown,
  options: unknown = {},
): Promise<RunReport> {
  const name = checkName(given, 'writeTable()', 'a name');
  const { mode = 'create', ...rest } = parseOptions(writeTableOptions, options, 'writeTable()');
  const catalog = catalogOf(engine);
  await catalog.load();
  if (engine.views.has(foldName(name)) || catalog.find('table', name)) {
    throw new InferframeError(
      'INVALID_ARGUMENT',
      `writeTable(): "${name}" is a view or a connector table, which would hide the table. Choose another name.`,
    );
  }
  const exists = await hasTable(engine, name);
  if (exists && mode === 'create') {
    throw new InferframeError(
      'INVALID_ARGUMENT',
      `writeTable(): the table "${name}" exists. Pass { mode: 'replace' } or { mode: 'append' }.`,
    );
  }
  const table = quoteName(name);
  let start = `CREATE TABLE ${table} AS`;
  if (exists) {
    start =
      mode === 'append' ? `INSERT INTO ${table} BY NAME` : `CREATE OR REPLACE TABLE ${table} AS`;
  }
  return run('writeTable()', rest, (checked) =>
    runStatement(engine, plan, (select) => `${start} ${select}`, checked),
  );
}

async function hasTable(engine: Engine, name: string): Promise<boolean> {
  const tables = await engine.query(
    `SELECT table_name FROM duckdb_tables()
     WHERE database_name = current_database() AND schema_name = current_schema()
       AND lower(table_name) = lower(${quoteText(name)})`,
  );
  return tables.some((table) => foldName(table.table_name as string) === foldName(name));
}
