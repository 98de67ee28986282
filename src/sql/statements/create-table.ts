import { foldName, typeText } from '../../arrow/types.js';
import { depthChange, isSymbol, type Token } from '../../common/sql-tokens.js';
import { checkConnector } from '../../connectors/index.js';
import { findColumn, selectNulls } from '../../connectors/table.js';
import { schemaOf } from '../../engine/actions.js';
import type { Plan } from '../../plan/nodes.js';
import type { Table, TableColumn } from '../catalog/entries.js';
import { connectorTable } from '../query/tables.js';
import type { Cursor } from '../syntax/cursor.js';
import { notSupported } from '../syntax/refusals.js';
import { parseTree } from '../syntax/spellings.js';
import { type Node, render, wordOf } from '../syntax/tree.js';
import {
  type CreateHead,
  checkDistinct,
  createEntry,
  entryName,
  readColumnNames,
  readOptions,
  readTyped,
  withKnownTypes,
} from './definitions.js';
import { planOf } from './duckdb.js';
import type { Script, Statement } from './statement.js';
import { writeTable } from './write-table.js';

type Layout = Pick<Table, 'columns' | 'primaryKey' | 'watermark'>;

/** Whether a CREATE TABLE has Flink's `WITH ('key' = ...)`. */
export function hasConnectorOptions(tokens: readonly Token[]): boolean {
  let depth = 0;
  return tokens.some((token, at) => {
    depth += depthChange(token);
    const opensOptions = isSymbol(tokens[at + 1], '(') && tokens[at + 2]?.kind === 'string';
    return depth === 0 && wordOf(token) === 'WITH' && opensOptions;
  });
}

export function parseCreateTable(cursor: Cursor, head: CreateHead): Statement {
  const { source } = cursor;
  const name = entryName(source, head.path);
  const layout = cursor.sees('(') ? readLayout(cursor) : undefined;
  const comment = cursor.comment();
  if (cursor.sees('DISTRIBUTED'))
    throw notSupported(source, cursor.place, 'DISTRIBUTED BY', 'Leave it out.');
  const partitionBy = cursor.accept('PARTITIONED BY') ? readColumnNames(cursor) : undefined;
  cursor.expect('WITH');
  const options = readOptions(cursor);
  if (cursor.sees('LIKE'))
    throw notSupported(source, cursor.place, 'CREATE TABLE ... LIKE', 'List the columns.');
  const table = {
    kind: 'table',
    name,
    temporary: head.temporary,
    comment,
    partitionBy,
    options,
  } as const;

  if (layout) {
    cursor.expectEnd();
    return {
      async run(script) {
        return createEntry(script, head, await checked(script, { ...table, ...layout }));
      },
    };
  }
  if (!cursor.accept('AS') || !cursor.peek())
    throw cursor.expected('a list of columns before WITH, or AS and a query');
  const rows = parseTree(source, cursor.rest());
  return {
    duckdbParts: [rows],
    hasResult: true,
    run: (script) => createFromQuery(script, head, table, rows),
  };
}

async function createFromQuery(
  script: Script,
  head: CreateHead,
  given: Omit<Table, 'columns'>,
  rows: Node[],
) {
  const { engine, options } = script;
  const { plan } = planOf(script, rows);
  const fields = await schemaOf(engine, plan, { signal: options.signal });
  const columns = fields.map(({ name, type }) => ({ name, type: typeText(type) }));
  const table = await checked(script, { ...given, columns });
  return createEntry(script, head, table, async () => ({
    report: await writeTable(script, table, plan, {}),
  }));
}

function readLayout(cursor: Cursor): Layout {
  const layout: Layout = { columns: [] };
  const names: Token[] = [];
  const expression = () => render(parseTree(cursor.source, cursor.expression()));
  const readKey = (columns: () => string[]) => {
    if (cursor.sees('CONSTRAINT') && wordOf(cursor.peek(2)) === 'PRIMARY') {
      cursor.accept('CONSTRAINT');
      cursor.name("the constraint's name");
    }
    if (!cursor.accept('PRIMARY KEY')) return false;
    layout.primaryKey = columns();
    cursor.expect('NOT ENFORCED');
    return true;
  };

  cursor.list(() => {
    if (readKey(() => readColumnNames(cursor))) return;
    if (cursor.accept('WATERMARK FOR')) {
      const column = cursor.name("a column's name").value;
      cursor.expect('AS');
      layout.watermark = { column, expression: expression() };
      return;
    }
    const name = cursor.name("a column's name");
    const column = cursor.accept('AS')
      ? { name: name.value, type: '', expression: expression() }
      : readStoredColumn(cursor, name.value);
    readKey(() => [name.value]);
    names.push(name);
    layout.columns.push({ ...column, comment: cursor.comment() });
  });
  checkDistinct(cursor.source, names);
  if (layout.columns.some((column) => column.expression === undefined)) return layout;
  throw cursor.source.error(
    'SQL_SYNTAX',
    cursor.place,
    'A table needs a column that is not computed.',
  );
}

function readStoredColumn(cursor: Cursor, name: string): TableColumn {
  const column = readTyped(cursor, name);
  if (!cursor.accept('METADATA')) return column;
  const metadata = cursor.accept('FROM') ? cursor.string('a metadata key').value : name;
  return { ...column, metadata, virtual: cursor.accept('VIRTUAL') };
}

/** The table with the types of all its columns, once its names and options are found sound. */
async function checked(script: Script, table: Table): Promise<Table> {
  const { engine, options } = script;
  const stored = await withKnownTypes(
    script,
    table.columns.filter((column) => column.expression === undefined),
  );
  const input: Plan = { kind: 'query', sql: selectNulls(stored), inputs: [] };
  const owner = `The table "${table.name}"`;

  const columns: TableColumn[] = [];
  for (const column of table.columns) {
    const sql = column.expression;
    if (sql === undefined) {
      columns.push(findColumn(stored, column.name, owner));
      continue;
    }
    // The filter refuses an aggregate or a window.
    const rowWise: Plan = { kind: 'filter', input, sql: `(${sql}) IS NULL` };
    const [{ type }] = await schemaOf(
      engine,
      { kind: 'project', input: rowWise, items: [{ sql }] },
      { signal: options.signal },
    );
    columns.push({ ...column, type: typeText(type) });
  }
  const key = (table.primaryKey ?? []).map((name) =>
    foldName(findColumn(stored, name, owner).name),
  );
  if (table.watermark) findColumn(columns, table.watermark.column, owner);

  const whole = {
    ...table,
    columns: columns.map((column) =>
      key.includes(foldName(column.name)) ? { ...column, notNull: true } : column,
    ),
  };
  checkConnector(connectorTable(whole));
  return whole;
}
