import type * as z from 'zod/mini';
import { foldName } from '../arrow/types.js';
import { InferframeError } from '../common/errors.js';
import { parseOptions } from '../common/options.js';
import { quoteName } from '../common/sql-text.js';
import { didYouMean, listNames } from '../common/suggest.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions } from '../engine/run.js';
import type { Item, Plan } from '../plan/nodes.js';
import type { RunReport } from '../predict/stats.js';

export interface ConnectorColumn {
  name: string;
  /** In DuckDB's spelling. */
  type: string;
  /** The key of a `METADATA` column, such as `offset`. */
  metadata?: string;
  /** Set for a metadata column that is read but never written. */
  virtual?: boolean;
}

/** What `CREATE TABLE ... WITH ('connector' = ...)` declares. */
export interface ConnectorTable {
  name: string;
  columns: ConnectorColumn[];
  options: Record<string, string>;
  partitionBy?: string[];
}

export interface SinkOptions {
  /** For `INSERT OVERWRITE`. */
  overwrite?: boolean;
}

type Sink = (
  engine: Engine,
  plan: Plan,
  options: SinkOptions,
  actionOptions?: ActionOptions,
) => Promise<RunReport>;

/** Checks a table, without touching what it stands for, and gives the ways to use it. */
export type Connector = (table: ConnectorTable) => { source?: () => Plan; sink?: Sink };

export function tableOptions<Shape extends z.core.$ZodShape>(
  { name, options }: ConnectorTable,
  schema: z.ZodMiniObject<Shape>,
) {
  const { connector, ...others } = options;
  return parseOptions(schema, others, `The ${connector} table "${name}"`);
}

export function badOption(table: ConnectorTable, option: string, problem: string): InferframeError {
  const message = `The table "${table.name}": option "${option}" ${problem}.`;
  return new InferframeError('INVALID_OPTION', message, { option });
}

/** For what Flink has and inferframe has not. `advice` is whole sentences. */
export function unsupported(table: ConnectorTable, feature: string, advice: string) {
  return new InferframeError(
    'UNSUPPORTED',
    `The table "${table.name}" uses ${feature}, which is not supported. ${advice}`,
  );
}

export function findColumn<Column extends { name: string }>(
  columns: readonly Column[],
  name: string,
  owner: string,
): Column {
  const found = columns.find((column) => foldName(column.name) === foldName(name));
  if (found) return found;
  const known = columns.map((column) => column.name);
  const hint = `${didYouMean(name, known)} The columns are ${listNames(known)}.`;
  throw new InferframeError('UNKNOWN_COLUMN', `${owner}: there is no column "${name}".${hint}`, {
    column: name,
  });
}

export function castItem({ name, type }: ConnectorColumn, sql = quoteName(name)): Item {
  return { name, sql: `CAST(${sql} AS ${type})` };
}

/** A query for one row of NULLs, which has these columns. */
export function selectNulls(columns: readonly ConnectorColumn[]): string {
  const items = columns.map(({ name, type }) => `CAST(NULL AS ${type}) AS ${quoteName(name)}`);
  return `SELECT ${items.join(', ')}`;
}

const CHANGE_DATA = /^(debezium|canal|maxwell|ogg)-/;

export function checkFormat<Format extends string>(
  table: ConnectorTable,
  option: string,
  formats: readonly Format[],
): Format {
  const given = table.options[option];
  const format = formats.find((known) => known === given?.toLowerCase());
  if (format) return format;
  if (given === undefined) throw badOption(table, option, `is required: ${listNames(formats)}`);
  const kind = CHANGE_DATA.test(given) ? 'change-data format' : 'format';
  const advice = `The formats of this connector are ${listNames(formats)}.`;
  throw unsupported(table, `the ${kind} "${given}"`, advice);
}
