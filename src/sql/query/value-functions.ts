import { findField } from '../../arrow/types.js';
import { isSymbol } from '../../common/sql-tokens.js';
import type { PlanningContext } from '../../plan/deferred.js';
import { bodyOf, type Clauses, nodesOf } from '../syntax/select.js';
import { isName, made, type Node, someNode, splitAtCommas } from '../syntax/tree.js';
import { bindFrom } from './inspector.js';

/** DuckDB takes each for a function where nothing else has its name, so it binds over any table. */
const VALUE_FUNCTIONS = [
  'current_catalog',
  'current_date',
  'current_role',
  'current_schema',
  'current_time',
  'current_timestamp',
  'current_user',
  'localtime',
  'localtimestamp',
  'session_user',
  'user',
];

/** The names of such functions that may mean a column or an alias in this query. */
export async function shadowedFunctions(
  context: PlanningContext,
  clauses: Clauses,
): Promise<string[]> {
  const nodes = nodesOf(clauses);
  const used = VALUE_FUNCTIONS.filter((name) => someNode(nodes, (node) => isName(node, name)));
  const from = bodyOf(clauses, 'FROM');
  if (used.length === 0 || !from) return used;
  const columns = await bindFrom(context, [made('symbol', '*', from[0])], from);
  const items = splitAtCommas(bodyOf(clauses, 'SELECT') ?? []);
  return used.filter(
    (name) => !columns || findField(columns, name) || items.some((item) => mayDefine(item, name)),
  );
}

/** Whether an item of a select list may give its column this name. */
function mayDefine(item: readonly Node[], name: string): boolean {
  if (isName(item[0], name)) return isSymbol(item[1], ':') && !isSymbol(item[2], ':');
  const before = item.at(-2);
  const isOperand = before?.kind === 'symbol' && !before.children && !before.plan;
  return isName(item.at(-1), name) && !isOperand;
}
