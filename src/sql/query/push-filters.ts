import type { Field } from '../../arrow/types.js';
import { isIdentifier, isSymbol } from '../../common/sql-tokens.js';
import type { PlanningContext } from '../../plan/deferred.js';
import { type FromItem, parseFrom } from '../syntax/from.js';
import { bodyOf, type Clauses, hasSubquery, splitAtAnds, withBody } from '../syntax/select.js';
import {
  isName,
  joinNodes,
  made,
  mentions,
  type Node,
  nameNode,
  planNode,
  someNode,
} from '../syntax/tree.js';
import { isVolatile, sqlOver } from './expressions.js';
import { areRowWise, bindFrom, haveSameFields } from './inspector.js';
import { shadowedFunctions } from './value-functions.js';

/** Turns each part of WHERE that is about one plan alone into a filter on that plan. */
export async function pushFilters(context: PlanningContext, clauses: Clauses): Promise<Clauses> {
  const where = bodyOf(clauses, 'WHERE');
  let from = bodyOf(clauses, 'FROM') ?? [];
  const items = parseFrom(from);
  // A sample is drawn before WHERE.
  if (!where || !items || clauses.has('SAMPLE')) return clauses;

  const shadowed = await shadowedFunctions(context, clauses);
  let remaining = splitAtAnds(where);
  for (const item of items) {
    const { table, alias } = item;
    if (!table?.plan || !item.drivesRows) continue;
    const others = items.filter((other) => other !== item);
    const fields = await context.fieldsOf(table.plan);
    const rows = { alias, fields, shadowed };
    let input = table.plan;
    for (const conjunct of remaining) {
      const sql = canMove(conjunct, others) ? sqlOver(conjunct, rows) : undefined;
      if (sql === undefined || !(await areRowWise(context, [sql], fields))) continue;
      if (item !== items[0] && !(await keepsTypes(context, conjunct, fields, from))) continue;
      input = { kind: 'filter', input, sql };
      remaining = remaining.filter((other) => other !== conjunct);
    }
    from = from.map((node) => (node === table ? planNode(input, table) : node));
  }
  const rest = joinNodes(remaining, made('word', 'AND', where[0]));
  return withBody(withBody(clauses, 'FROM', from), 'WHERE', rest);
}

/** Whether it would mean the same without the other tables of the join, if it binds at all. */
function canMove(conjunct: readonly Node[], others: readonly FromItem[]): boolean {
  if (others.length === 0) return true;
  if (hasSubquery(conjunct) || isVolatile(conjunct) || mentions(conjunct, ['COLUMNS']))
    return false;
  const namesOther = ({ value }: Node) =>
    others.some(({ nodes }) => someNode(nodes, (node) => isName(node, value)));
  return !someNode(
    conjunct,
    (node, at, siblings) =>
      isSymbol(node, '#') ||
      (isIdentifier(node) && isSymbol(siblings[at + 1], '.') && namesOther(node)),
  );
}

/** After USING or NATURAL a bare name means the left side's column, whose type may be another. */
async function keepsTypes(
  context: PlanningContext,
  conjunct: readonly Node[],
  fields: readonly Field[],
  from: readonly Node[],
): Promise<boolean> {
  if (!mentions(from, ['USING', 'NATURAL'])) return true;
  const bare = fields.filter(({ name }) =>
    someNode(
      conjunct,
      (node, at, siblings) => isName(node, name) && !isSymbol(siblings[at - 1], '.'),
    ),
  );
  if (bare.length === 0) return true;
  const names = bare.map(({ name }) => [nameNode(name, from[0])]);
  const list = joinNodes(names, made('symbol', ',', from[0]));
  return haveSameFields(await bindFrom(context, list, from), bare);
}
