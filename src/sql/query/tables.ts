import { InferframeError } from '../../common/errors.js';
import { quoteName } from '../../common/sql-text.js';
import { type ConnectorTable, sourcePlan } from '../../connectors/index.js';
import { type ConnectorColumn, selectNulls } from '../../connectors/table.js';
import type { Plan } from '../../plan/nodes.js';
import type { Table } from '../catalog/entries.js';

/** A connector knows nothing of computed columns. */
export function connectorTable({ name, columns, options, partitionBy }: Table): ConnectorTable {
  const stored = columns.filter((column) => column.expression === undefined);
  return { name, columns: stored, options, partitionBy };
}

export function readTable(table: Table): Plan {
  const input = sourcePlan(connectorTable(table));
  if (table.columns.every((column) => column.expression === undefined)) return input;
  const items = table.columns.map(({ name, expression }) => ({
    name,
    sql: expression ?? quoteName(name),
  }));
  return { kind: 'project', input, items };
}

/** The plan with its first columns given these names, as `name (a, b) AS ...` does. */
export function withColumnNames(input: Plan, names: readonly string[] | undefined): Plan {
  if (!names) return input;
  return {
    kind: 'deferred',
    inputs: [input],
    async expand(context) {
      const fields = await context.fieldsOf(input);
      if (names.length > fields.length) {
        const message = `${names.length} column names are given to a query of ${fields.length} columns.`;
        throw new InferframeError('INVALID_ARGUMENT', message);
      }
      const items = fields.map(({ name }, at) => ({
        sql: quoteName(name),
        name: names[at] ?? name,
      }));
      return { kind: 'project', input, items };
    },
  };
}

/** The same rows, which the engine then computes once however often they are read. */
export function computedOnce(input: Plan, label: string): Plan {
  return { kind: 'map', input, label, open: async (rows) => rows };
}

/** A plan for DuckDB's DESCRIBE of a table with these columns. */
export function describeColumns(columns: readonly ConnectorColumn[]): Plan {
  return { kind: 'query', sql: `DESCRIBE ${selectNulls(columns)}`, inputs: [] };
}
