import { foldName } from '../../arrow/types.js';
import { isIdentifier, isSymbol } from '../../common/sql-tokens.js';
import { ownName } from '../catalog/catalog.js';
import type { Table } from '../catalog/entries.js';
import { notSupported } from '../syntax/refusals.js';
import { isQuery, pathLength } from '../syntax/select.js';
import type { Source } from '../syntax/source.js';
import {
  group,
  inBrackets,
  keywordAt,
  made,
  type Node,
  render,
  splitAtCommas,
  wordOf,
} from '../syntax/tree.js';
import { planOf, runAround, runStaged } from './duckdb.js';
import type { Script, Statement } from './statement.js';
import { type Placement, writeTable } from './write-table.js';

/** `INSERT ... path [PARTITION (...)] modifiers rows tail`. */
interface InsertParts {
  /** Up to the end of the table's name, as DuckDB would spell it. */
  head: Node[];
  path: Node[];
  overwrite: boolean;
  partition?: Node[];
  /** Such as a list of columns, or BY NAME. */
  modifiers: Node[];
  body: Node[];
  /** ON CONFLICT and RETURNING. */
  tail: Node[];
}

/** `prefix` is any WITH clause before the INSERT. */
export function parseInsert(source: Source, prefix: Node[], nodes: Node[]): Statement {
  const parts = splitInsert(source, nodes);
  const { head, path, overwrite, partition, modifiers, body, tail } = parts;
  const rows =
    prefix.length > 0 && wordOf(body[0]) === 'WITH'
      ? [...prefix, made('word', 'FROM', body[0]), group(body, body[0])]
      : [...prefix, ...body];
  const whole = [...prefix, ...head, ...modifiers, ...body, ...tail];
  const refuse = (feature: string) =>
    notSupported(source, nodes[0], feature, 'Use a plain INSERT INTO.');

  return {
    duckdbParts: [whole],
    hasResult: true,
    async run(script) {
      const table = targetOf(script, path);
      if (table) {
        if (tail.length > 0 || wordOf(nodes[1]) === 'OR') {
          throw refuse('ON CONFLICT or RETURNING on a connector table');
        }
        const { plan } = planOf(script, rows);
        return { report: await writeTable(script, table, plan, placementOf(parts)) };
      }
      if (overwrite || partition) {
        throw refuse('OVERWRITE or PARTITION on a table without a connector');
      }
      const returnsRows = tail.some((node) => wordOf(node) === 'RETURNING');
      if (returnsRows) return runStaged(script, whole, 'rows');
      const [before, after] = [render([...head, ...modifiers]), render(tail)];
      return runAround(script, rows, (select) => `${before} (${select}) ${after}`, whole);
    },
  };
}

function splitInsert(source: Source, nodes: Node[]): InsertParts {
  const overwrite = wordOf(nodes[1]) === 'OVERWRITE';
  // The name follows INSERT INTO, INSERT OVERWRITE [TABLE] or INSERT OR REPLACE INTO.
  let at = wordOf(nodes[1]) === 'OR' ? 4 : 2;
  if (overwrite && wordOf(nodes[at]) === 'TABLE') at++;
  const path = nodes.slice(at, at + pathLength(nodes, at));
  if (path.length === 0) {
    throw source.error('SQL_SYNTAX', nodes[at] ?? nodes[0], 'Expected INSERT INTO and a table.');
  }
  at += path.length;
  const partition = wordOf(nodes[at]) === 'PARTITION' ? inBrackets(nodes[at + 1]) : undefined;
  if (partition) at += 2;
  const head =
    overwrite || partition ? [made('word', 'INSERT INTO', nodes[0]), ...path] : nodes.slice(0, at);

  const rest = nodes.slice(at);
  const startsRows = (node: Node, index: number) =>
    isQuery([node]) || isQuery(inBrackets(node)) || (index === rest.length - 1 && node.children);
  const start = Math.max(0, rest.findIndex(startsRows));
  const endsRows = (_: Node, index: number) =>
    keywordAt(rest, index) === 'RETURNING' ||
    (keywordAt(rest, index) === 'ON' && wordOf(rest[index + 1]) === 'CONFLICT');
  const end = rest.some(endsRows) ? rest.findIndex(endsRows) : rest.length;
  const [modifiers, body, tail] = [rest.slice(0, start), rest.slice(start, end), rest.slice(end)];
  return { head, path, overwrite, partition, modifiers, body, tail };
}

function placementOf({ overwrite, partition = [], modifiers }: InsertParts): Placement {
  const listed = modifiers.find((node) => node.children)?.children;
  return {
    overwrite,
    byName: modifiers.some((node) => wordOf(node) === 'NAME'),
    columnNames: listed?.filter(isIdentifier).map(({ value }) => value),
    constants: splitAtCommas(partition)
      .filter((pair) => isSymbol(pair[1], '='))
      .map(([name, , ...value]) => ({ name: name.value, sql: render(value) })),
  };
}

/** The connector table that a statement would change, if it is not one of DuckDB's. */
export function targetOf(
  { catalog, engine, source }: Script,
  path: readonly Node[],
): Table | undefined {
  const name = path.length > 0 ? ownName(path.filter(isIdentifier)) : undefined;
  if (name === undefined) return undefined;
  const entry = catalog.find('table', name);
  if (entry?.kind !== 'view' && !engine.views.has(foldName(name))) return entry;
  throw source.error(
    'INVALID_ARGUMENT',
    path[0],
    `"${name}" is a view, so it cannot be written to.`,
  );
}
