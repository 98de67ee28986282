import { foldName } from '../../arrow/types.js';
import { quoteName, quoteText } from '../../common/sql-text.js';
import { isIdentifier } from '../../common/sql-tokens.js';
import { SCRATCH } from '../../engine/duckdb/database.js';
import type { Engine } from '../../engine/engine.js';
import type { Run } from '../../engine/run.js';
import type { Cursor } from '../syntax/cursor.js';
import { notSupported } from '../syntax/refusals.js';
import { isFlinkQualifier, parseTree } from '../syntax/spellings.js';
import { type Node, render, wordOf } from '../syntax/tree.js';
import { requireNoTransaction, runStaged } from './duckdb.js';
import { query, type Script, type Statement, withRun } from './statement.js';

// Each action has connections of its own, and DuckDB keeps these things per connection. So they
// are set again on each new one, and temporary objects live in a database that all can see.

export const TEMPORARY = 'inferframe_temporary';

const SEARCH_PATH = 'search_path';
const PREDICT_DEFAULT =
  /^table\.exec\.async-ml-predict\.(timeout|output-mode|max-concurrent-operations)$/;

/** The statements that each new connection of a session runs, by what they set. */
const remembered = new WeakMap<Engine, Map<string, string>>();

function remember(engine: Engine, key: string, statement: string | undefined): void {
  const statements = remembered.get(engine) ?? new Map<string, string>();
  remembered.set(engine, statements);
  const index = engine.connectionStatements.indexOf(statements.get(key) ?? '');
  if (index >= 0) engine.connectionStatements.splice(index, 1);
  if (statement === undefined) {
    statements.delete(key);
  } else {
    statements.set(key, statement);
    engine.connectionStatements.push(statement);
  }
}

/** Keeps the connection's search path for later ones, with the temporary objects at its end. */
async function rememberSearchPath(engine: Engine, run: Run): Promise<void> {
  await run.query(`ATTACH IF NOT EXISTS ':memory:' AS ${TEMPORARY}`);
  const [{ path, home }] = await run.query(
    `SELECT current_setting('search_path') AS path, current_database() AS home`,
  );
  const own = String(path).replace(`,${TEMPORARY}.main`, '') || `${quoteName(String(home))}.main`;
  const statement = `SET search_path = ${quoteText(`${own},${TEMPORARY}.main`)}`;
  await run.query(statement);
  remember(engine, SEARCH_PATH, statement);
}

export async function openTemporary(script: Script): Promise<void> {
  if (remembered.get(script.engine)?.has(SEARCH_PATH)) return;
  await withRun(script, (run) => rememberSearchPath(script.engine, run));
}

/** Once the schema in use is gone, no connection could be made until the path is put back. */
export async function repairSearchPath(script: Script): Promise<void> {
  if (!remembered.get(script.engine)?.has(SEARCH_PATH)) return;
  await query(script, 'SELECT 1').catch(() => remember(script.engine, SEARCH_PATH, undefined));
  await openTemporary(script);
}

/** SET, RESET and USE. */
export function parseSetting(cursor: Cursor): Statement {
  const { source, tokens } = cursor;
  if (cursor.accept('USE')) {
    const isFlinks = cursor.peek(1) !== undefined && cursor.accept('CATALOG');
    const target = cursor.rest();
    if (target.length > 0 && target.filter(isIdentifier).every(isFlinkQualifier))
      return { run: async () => undefined };
    if (isFlinks)
      throw notSupported(
        source,
        tokens[0],
        'USE CATALOG',
        'USE takes a DuckDB database or schema.',
      );
  } else if (cursor.peek(1)?.kind === 'string') {
    return parseFlinkSetting(cursor);
  }
  const nodes = parseTree(source, tokens);
  const isVariable = wordOf(nodes[1]) === 'VARIABLE' && isIdentifier(nodes[2]);
  return {
    duckdbParts: [nodes],
    async run(script) {
      await (isVariable ? setVariable(script, nodes) : set(script, render(nodes)));
      return undefined;
    },
  };
}

async function set(script: Script, sql: string): Promise<void> {
  const localSettings = async (run: Run) => {
    const rows = await run.query(`SELECT name, value FROM duckdb_settings() WHERE scope = 'LOCAL'`);
    return new Map(rows.map(({ name, value }) => [String(name), value as string | null]));
  };
  await withRun(script, async (run) => {
    const before = await localSettings(run);
    await run.query(sql);
    const after = await localSettings(run);
    for (const name of new Set([...before.keys(), ...after.keys()])) {
      const value = after.get(name);
      if (value === before.get(name) || name === 'schema') continue;
      if (name === SEARCH_PATH) {
        await rememberSearchPath(script.engine, run);
      } else if (typeof value === 'string') {
        remember(script.engine, name, `SET SESSION ${quoteName(name)} = ${quoteText(value)}`);
      } else {
        remember(script.engine, name, undefined);
      }
    }
  });
}

/** The value is computed once and kept in a table, from which each connection takes it. */
async function setVariable(script: Script, nodes: Node[]): Promise<void> {
  requireNoTransaction(script);
  const name = foldName(nodes[2].value);
  const table = `${SCRATCH}.${quoteName(`variable ${name}`)}`;
  const isReset = wordOf(nodes[0]) === 'RESET';
  if (!isReset) {
    // `SET VARIABLE name = expression` becomes `... AS SELECT value : expression`.
    const start = { ...nodes[0], text: `CREATE OR REPLACE TABLE ${table} AS SELECT` };
    await runStaged(
      script,
      [start, { ...nodes[1], text: 'value :' }, ...nodes.slice(4)],
      'nothing',
    );
  }
  const statement = `SET VARIABLE ${quoteName(name)} = (FROM ${table})`;
  remember(script.engine, table, isReset ? undefined : statement);
}

/** Flink's `SET 'key' = 'value'`. Most keys tune a cluster, and mean nothing here. */
function parseFlinkSetting(cursor: Cursor): Statement {
  const isReset = cursor.accept('RESET');
  if (!isReset) cursor.expect('SET');
  const key = cursor.string('a key').value;
  if (!isReset) cursor.expect('=');
  const value = isReset ? undefined : cursor.string('a value').value;
  cursor.expectEnd();
  return {
    async run(script) {
      const { predictDefaults } = script.catalog;
      const option = PREDICT_DEFAULT.exec(key)?.[1];
      if (option && value === undefined) delete predictDefaults[option];
      else if (option) predictDefaults[option] = value as string;
      if (key === 'table.local-time-zone')
        await set(script, `SET TimeZone = ${quoteText(value ?? 'UTC')}`);
      return undefined;
    },
  };
}
