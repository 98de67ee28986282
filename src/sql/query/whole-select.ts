import { isSymbol } from '../../common/sql-tokens.js';
import type { PlanningContext } from '../../plan/deferred.js';
import type { Plan, QueryNode } from '../../plan/nodes.js';
import { type FromItem, parseFrom } from '../syntax/from.js';
import { bodyOf, type Clauses, hasSubquery, isStar, nodesOf, withBody } from '../syntax/select.js';
import {
  isName,
  joinNodes,
  made,
  mentions,
  type Node,
  someNode,
  splitAtCommas,
  wordOf,
} from '../syntax/tree.js';
import { bindNodes, ifBinds, plansIn, queryNode } from './inspector.js';

/** One SELECT for DuckDB to run as it is, with all that can be told about how it reads its plans. */
export async function wholeSelect(context: PlanningContext, clauses: Clauses): Promise<QueryNode> {
  const nodes = nodesOf(clauses);
  const items = parseFrom(bodyOf(clauses, 'FROM') ?? []) ?? [];
  const driver = await batchwiseInput(context, clauses, items);
  const query = queryNode(nodes, driver);

  const plans = plansIn(nodes);
  const spellsColumns = clauses.has('SELECT') && !picksColumns(nodes);
  const inputs = query.inputs.map((input) => {
    const uses = items.filter(
      (item) => item.table?.plan === input.plan && !readsWholeRow(nodes, item),
    );
    const isAllSeen = uses.length === plans.filter((plan) => plan === input.plan).length;
    return { ...input, readsNamedColumnsOnly: spellsColumns && isAllSeen };
  });
  return { ...query, inputs, batchwise: driver !== undefined };
}

function picksColumns(nodes: readonly Node[], isCount = false): boolean {
  if (isCount && nodes.length === 1 && isSymbol(nodes[0], '*')) return false;
  return nodes.some(
    (node, at) =>
      isStar(nodes, at) ||
      isSymbol(node, '#') ||
      ['COLUMNS', 'NATURAL'].includes(wordOf(node)) ||
      picksColumns(node.children ?? [], wordOf(nodes[at - 1]) === 'COUNT'),
  );
}

/** Whether the table's name is used as a value, as in `to_json(t)`. */
function readsWholeRow(nodes: readonly Node[], { alias, nodes: own }: FromItem): boolean {
  return someNode(
    nodes,
    (node, at, siblings) =>
      isName(node, alias ?? 'unnamed_subquery') &&
      !own.includes(node) &&
      !isSymbol(siblings[at + 1], '.'),
  );
}

/** The plan, if there is one, whose batches can go through the query one by one. */
async function batchwiseInput(
  context: PlanningContext,
  clauses: Clauses,
  items: readonly FromItem[],
): Promise<Plan | undefined> {
  const nodes = nodesOf(clauses);
  const list = bodyOf(clauses, 'SELECT') ?? [];
  const isPlain = [...clauses.keys()].every((name) => ['SELECT', 'FROM', 'WHERE'].includes(name));
  if (!isPlain || wordOf(list[0]) === 'DISTINCT' || mentions(list, ['OVER'])) return undefined;

  // Other tables would be read again for each batch, which pays only when there is no other way.
  const readsOthers = (item: FromItem) =>
    items.some((other) => other !== item && wordOf(other.nodes[0]) !== 'UNNEST') ||
    hasSubquery(nodes.filter((node) => node !== item.table));
  for (const item of items) {
    const plan = item.table?.plan;
    if (!plan || !item.drivesRows || plansIn(nodes).filter((other) => other === plan).length > 1)
      continue;
    if (readsOthers(item) && !(await context.isUnbounded(plan))) continue;
    return (await aggregates(context, clauses, list)) ? undefined : plan;
  }
  return undefined;
}

/** Found by adding the first input column to the list, which DuckDB refuses beside an aggregate. */
async function aggregates(
  context: PlanningContext,
  clauses: Clauses,
  list: readonly Node[],
): Promise<boolean> {
  if (list.length === 0) return false;
  const longer = joinNodes(
    [...splitAtCommas(list), [made('word', '#1', list[0])]],
    made('symbol', ',', list[0]),
  );
  return !(await ifBinds(bindNodes(context, nodesOf(withBody(clauses, 'SELECT', longer)))));
}
