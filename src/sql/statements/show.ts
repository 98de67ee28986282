import { InferframeError } from '../../common/errors.js';
import { quoteText } from '../../common/sql-text.js';
import type { Plan } from '../../plan/nodes.js';
import { definitionText } from '../catalog/definition-text.js';
import type { Column, Model } from '../catalog/entries.js';
import { requireModel } from '../query/lookup.js';
import { describeColumns } from '../query/tables.js';
import type { Cursor } from '../syntax/cursor.js';
import { entryName, readKind } from './definitions.js';
import { TEMPORARY } from './settings.js';
import { constantRows, query, type Script, type Statement } from './statement.js';

const IN_SIGHT = `(database_name = '${TEMPORARY}'
  OR (database_name = current_database() AND schema_name = current_schema()))`;

function showing(plan: (script: Script) => Plan | Promise<Plan>): Statement {
  return { hasResult: true, run: async (script) => ({ plan: await plan(script) }) };
}

/** Undefined for the forms that are DuckDB's. */
export function parseShow(cursor: Cursor): Statement | undefined {
  cursor.expect('SHOW');
  if (cursor.accept('CREATE')) return parseShowCreate(cursor);
  if (cursor.accept('MODELS')) {
    if (cursor.accept('FROM') || cursor.accept('IN')) {
      const path = cursor.path('a database');
      // Refuses a database that could not qualify a model's name.
      entryName(cursor.source, [...path, path[0]]);
    }
    return listing(cursor, 'model name', ({ catalog }) => catalog.names('model'));
  }
  if (cursor.accept('VIEWS')) {
    const native = `SELECT view_name FROM duckdb_views() WHERE NOT internal AND ${IN_SIGHT}`;
    return listing(
      cursor,
      'name',
      ({ catalog, engine }) => [...catalog.names('view'), ...engine.views.keys()],
      native,
    );
  }
  if (!cursor.accept('TABLES') || cursor.sees('FROM')) return undefined;
  const names = ({ catalog, engine }: Script) => [
    ...catalog.names('table', 'view'),
    ...engine.views.keys(),
  ];
  return listing(cursor, 'name', names, 'FROM (SHOW TABLES)');
}

/** Names in order, with those that the query `native` gives, under any `[NOT] LIKE 'pattern'`. */
function listing(
  cursor: Cursor,
  column: string,
  namesIn: (script: Script) => string[],
  native?: string,
): Statement {
  const operator = ['LIKE', 'NOT LIKE', 'ILIKE', 'NOT ILIKE'].find((words) => cursor.accept(words));
  const condition = operator
    ? `name ${operator} ${quoteText(cursor.string('a pattern').value)}`
    : 'true';
  cursor.expectEnd();
  return showing(async (script) => {
    const own = `SELECT unnest(CAST([${namesIn(script).map(quoteText).join(', ')}] AS VARCHAR[])) AS name`;
    const all = native ? `${own} UNION ${native}` : own;
    const rows = await query(script, `FROM (${all}) WHERE ${condition} ORDER BY name`);
    return constantRows(
      { [column]: 'VARCHAR' },
      rows.map(({ name }) => [String(name)]),
    );
  });
}

function parseShowCreate(cursor: Cursor): Statement {
  const kind = readKind(cursor);
  if (!kind) throw cursor.expected('MODEL, TABLE or VIEW');
  const path = cursor.path('a name');
  cursor.expectEnd();
  return showing(async (script) => {
    const { source, catalog } = script;
    const name = entryName(source, path);
    const entry = kind === 'model' ? requireModel(source, catalog, path) : catalog.find(kind, name);
    const native = `SELECT sql FROM duckdb_${kind}s() WHERE lower(${kind}_name) = lower(${quoteText(name)}) AND ${IN_SIGHT}`;
    const text = entry ? definitionText(entry) : (await query(script, native))[0]?.sql;
    if (text === undefined)
      throw new InferframeError('INVALID_ARGUMENT', `There is no ${kind} "${name}".`);
    return constantRows({ result: 'VARCHAR' }, [[String(text)]]);
  });
}

/** `orElse` is the statement as a query, which describes all that is not in the catalog. */
export function parseDescribe(cursor: Cursor, orElse: () => Statement): Statement {
  if (!cursor.accept('DESC')) cursor.expect('DESCRIBE');
  if (cursor.peek(1) && cursor.accept('MODEL')) {
    if (cursor.peek(1)) cursor.accept('EXTENDED');
    const path = cursor.path("a model's name");
    cursor.expectEnd();
    return showing(({ source, catalog }) => describeModel(requireModel(source, catalog, path)));
  }
  const [name, ...more] = cursor.rest();
  const statement = orElse();
  return {
    ...statement,
    async run(script) {
      // A table that can only be written has no plan to ask.
      const entry =
        name && more.length === 0 ? script.catalog.find('table', name.value) : undefined;
      return entry?.kind === 'table'
        ? { plan: describeColumns(entry.columns) }
        : statement.run(script);
    },
  };
}

function describeModel({ inputs = [], outputs = [] }: Model): Plan {
  const row = (isInput: boolean) => (column: Column) => [
    column.name,
    column.type,
    !column.notNull,
    isInput,
    column.comment,
  ];
  const hasComments = [...inputs, ...outputs].some(({ comment }) => comment !== undefined);
  return constantRows(
    {
      name: 'VARCHAR',
      type: 'VARCHAR',
      null: 'BOOLEAN',
      'is input': 'BOOLEAN',
      ...(hasComments && { comment: 'VARCHAR' }),
    },
    [...inputs.map(row(true)), ...outputs.map(row(false))],
  );
}
