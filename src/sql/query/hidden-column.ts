import { typeText } from '../../arrow/types.js';
import { isSymbol } from '../../common/sql-tokens.js';
import type { PlanningContext } from '../../plan/deferred.js';
import { parseFrom } from '../syntax/from.js';
import { bodyOf, type Clauses, isQuery, isStar, nodesOf, withBody } from '../syntax/select.js';
import * as tree from '../syntax/tree.js';
import { type Node, wordOf } from '../syntax/tree.js';
import { bindFrom } from './inspector.js';

// A scalar call becomes one more column of its table, which the rest of the query must not see.

interface HiddenColumn {
  /** The column that now holds the prediction. */
  column: string;
  /** What to call it in the result, where the user gives it no name. */
  name: string;
  /** Of the table that has the column. */
  alias?: string;
}

/** Puts the column in place of the call, and of each that is written as it is. */
export function replaceCall(
  clauses: Clauses,
  call: Node,
  { column, name, alias }: HiddenColumn,
): Clauses {
  const textOf = (node: Node) => tree.render([node], { tableOf: () => '' });
  const isSame = (node: Node | undefined) =>
    node?.predictor?.model === call.predictor?.model && textOf(node as Node) === textOf(call);

  const list = tree.splitAtCommas(bodyOf(clauses, 'SELECT') ?? []).map((item) => {
    const start = Number(wordOf(item[0]) === 'DISTINCT');
    const isBare = item.length === start + 1 && isSame(item[start]);
    if (isBare) return [...item, ...tree.words('AS', call), tree.nameNode(name, call)];
    return withoutColumn(item, tree.nameNode(column, call), alias);
  });
  const selected = withBody(
    clauses,
    'SELECT',
    tree.joinNodes(list, tree.made('symbol', ',', call)),
  );
  const replace = (node: Node) => (isSame(node) ? tree.nameNode(column, node) : undefined);
  return new Map(
    [...selected].map(([clause, nodes]) => [clause, tree.replaceNodes(nodes, replace)]),
  );
}

/** Keeps the column out of a `*` that would take it in. */
function withoutColumn(item: Node[], column: Node, alias: string | undefined): Node[] {
  const at = item.findIndex((_, index) => isStar(item, index));
  const isOthers = isSymbol(item[at - 1], '.') && !(alias && tree.isName(item[at - 2], alias));
  if (at < 0 || isOthers) return item;
  const excludes = wordOf(item[at + 1]) === 'EXCLUDE';
  const listed = excludes
    ? [tree.made('symbol', ',', column), ...(item[at + 2].children ?? [item[at + 2]])]
    : [];
  const exclusion = [...tree.words('EXCLUDE', column), tree.group([column, ...listed], column)];
  return [...item.slice(0, at + 1), ...exclusion, ...item.slice(at + (excludes ? 3 : 1))];
}

/** Whether the query would pick up the column other than by its name or a plain `*`. */
export async function exposesColumn(
  context: PlanningContext,
  clauses: Clauses,
  { column, alias }: HiddenColumn,
): Promise<boolean> {
  const from = bodyOf(clauses, 'FROM') ?? [];
  const nodes = nodesOf(withBody(clauses, 'FROM', []));
  const shiftsOthers = parseFrom(from)?.at(-1)?.alias !== alias;
  if (shiftsOthers && tree.someNode(nodes, (node) => isSymbol(node, '#'))) return true;

  // In `SELECT ... AS score FROM score ORDER BY score`, the name means no row.
  const isRenamed = nodes.some(
    (node, at) => alias && tree.isName(node, alias) && wordOf(nodes[at - 1]) === 'AS',
  );
  for (const pick of columnPicks(nodes, isRenamed ? undefined : alias)) {
    const fields = (await bindFrom(context, pick, from)) ?? [];
    if (fields.some(({ name, type }) => name === column || typeText(type).includes(column)))
      return true;
  }
  return false;
}

/** Each `COLUMNS(...)`, and each use of the table's name alone, outside subqueries. */
function columnPicks(nodes: readonly Node[], table: string | undefined): Node[][] {
  return nodes.flatMap((node, at) => {
    if (wordOf(nodes[at - 1]) === 'COLUMNS' && node.children) return [[nodes[at - 1], node]];
    if (node.children) return isQuery(node.children) ? [] : columnPicks(node.children, table);
    const isInPath = isSymbol(nodes[at - 1], '.') || isSymbol(nodes[at + 1], '.');
    return table && tree.isName(node, table) && !isInPath ? [[node]] : [];
  });
}
