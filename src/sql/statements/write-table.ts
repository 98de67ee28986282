import { type Field, typeText } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName, quoteText } from '../../common/sql-text.js';
import { listNames } from '../../common/suggest.js';
import { writeToConnector } from '../../connectors/index.js';
import { findColumn } from '../../connectors/table.js';
import type { Item, Plan } from '../../plan/nodes.js';
import { namesOf } from '../../plan/steps.js';
import type { RunReport } from '../../predict/stats.js';
import type { Table, TableColumn } from '../catalog/entries.js';
import { connectorTable } from '../query/tables.js';
import { requireNoTransaction } from './duckdb.js';
import type { Script } from './statement.js';

/** Says which of the table's columns the query's columns fill. By default all, in order. */
export interface Placement {
  overwrite?: boolean;
  byName?: boolean;
  columnNames?: string[];
  /** Flink's `PARTITION (column = value)`. */
  constants?: Required<Item>[];
}

/** Fits a query's rows to a connector table's columns, and writes them. */
export function writeTable(
  script: Script,
  table: Table,
  input: Plan,
  placement: Placement,
): Promise<RunReport> {
  requireNoTransaction(script);
  const plan: Plan = {
    kind: 'deferred',
    inputs: [input],
    expand: async (context) => ({
      kind: 'project',
      input,
      items: fit(table, await context.fieldsOf(input), placement),
    }),
  };
  const { overwrite } = placement;
  return writeToConnector(
    script.engine,
    plan,
    connectorTable(table),
    { overwrite },
    script.options,
  );
}

/** One item for each column that the connector writes. */
function fit(
  table: Table,
  fields: readonly Field[],
  { byName, columnNames, constants = [] }: Placement,
): Item[] {
  const writable = table.columns.filter(
    ({ expression, virtual }) => expression === undefined && !virtual,
  );
  const find = (name: string) => findColumn(writable, name, `INSERT INTO "${table.name}"`);
  const values = new Map(
    constants.map(({ name, sql }) => [find(name), `CAST(${sql} AS ${find(name).type})`]),
  );
  const filled =
    (byName ? namesOf(fields) : columnNames)?.map(find) ??
    writable.filter((column) => !values.has(column));
  const twice = filled.find((column) => values.has(column))?.name;
  if (twice !== undefined) {
    const message = `Column "${twice}" has a value in PARTITION (...), so the query cannot fill it too.`;
    throw new InferframeError('INVALID_ARGUMENT', message, { column: twice });
  }
  if (filled.length !== fields.length || new Set(filled).size < filled.length) {
    const [expected, actual] = [
      listNames(filled.map(({ name }) => name)),
      listNames(namesOf(fields)),
    ];
    const message = `The columns to fill in table "${table.name}" are ${expected}, but the query gives ${actual}. Give one for each.`;
    throw new InferframeError('INVALID_ARGUMENT', message, { expected, actual });
  }
  for (const [index, column] of filled.entries()) {
    const [name, type] = [quoteName(fields[index].name), typeText(fields[index].type)];
    values.set(column, type === column.type ? name : `CAST(${name} AS ${column.type})`);
  }
  return writable.map((column) => ({
    name: column.name,
    sql: guarded(table, column, values.get(column) ?? `CAST(NULL AS ${column.type})`),
  }));
}

function guarded(table: Table, { name, notNull }: TableColumn, sql: string): string {
  const problem = `Column "${name}" of table "${table.name}" is NOT NULL, but a row has NULL there.`;
  return notNull
    ? `CASE WHEN ${sql} IS NULL THEN error(${quoteText(problem)}) ELSE ${sql} END`
    : sql;
}
