import { type Field, findField } from '../../arrow/types.js';
import { quoteName } from '../../common/sql-text.js';
import { isIdentifier, isSymbol } from '../../common/sql-tokens.js';
import type { PlanningContext } from '../../plan/deferred.js';
import type { Item, Plan, SortKey } from '../../plan/nodes.js';
import { parseFrom } from '../syntax/from.js';
import { bodyOf, type Clauses } from '../syntax/select.js';
import {
  isName,
  made,
  mentions,
  type Node,
  render,
  splitAtCommas,
  wordOf,
} from '../syntax/tree.js';
import { isVolatile, type Rows, sqlOver } from './expressions.js';
import { areRowWise, bindSelect, haveSameFields, ifBinds } from './inspector.js';
import { shadowedFunctions } from './value-functions.js';

/**
 * `SELECT ... FROM plan ORDER BY ...` as the nodes that a frame would have, around which the
 * optimiser can move a prediction. Undefined unless that is sure to give the same rows, which
 * have the columns `expected`.
 */
export async function liftSimpleSelect(
  context: PlanningContext,
  clauses: Clauses,
  expected: readonly Field[],
): Promise<Plan | undefined> {
  const from = bodyOf(clauses, 'FROM') ?? [];
  const [{ table, alias } = {}, ...others] = parseFrom(from) ?? [];
  const isSimple = [...clauses.keys()].every((name) => ['SELECT', 'FROM', 'ORDER'].includes(name));
  if (!table?.plan || others.length > 0 || !isSimple) return undefined;

  const shadowed = await shadowedFunctions(context, clauses);
  const rows = { alias, fields: await context.fieldsOf(table.plan), shadowed };
  const list = bodyOf(clauses, 'SELECT') ?? [made('symbol', '*', table)];
  const items = await selectItems(context, list, rows, expected);
  const keys = items && (await sortKeys(context, bodyOf(clauses, 'ORDER') ?? [], rows, items));
  if (!items || !keys) return undefined;

  const columns = rows.fields.map(({ name }) => quoteName(name));
  const computed = [...items, ...keys]
    .map(({ sql }) => sql)
    .filter((sql) => !columns.includes(sql));
  if (!(await areRowWise(context, computed, rows.fields))) return undefined;

  const input: Plan = keys.length > 0 ? { kind: 'sort', input: table.plan, keys } : table.plan;
  const isWhole = ({ sql, name }: Item, at: number) =>
    sql === columns[at] && name === rows.fields[at].name;
  const plan: Plan =
    items.length === columns.length && items.every(isWhole)
      ? input
      : { kind: 'project', input, items };
  return haveSameFields(await ifBinds(context.fieldsOf(plan)), expected) ? plan : undefined;
}

interface SelectItem extends Item {
  name: string;
  /** What ORDER BY may call it: its alias, or else the column that it copies. */
  label?: string;
  isVolatile?: boolean;
}

async function selectItems(
  context: PlanningContext,
  list: readonly Node[],
  rows: Rows,
  expected: readonly Field[],
): Promise<SelectItem[] | undefined> {
  if (['DISTINCT', 'ALL'].includes(wordOf(list[0])) || mentions(list, ['COLUMNS']))
    return undefined;
  const items: SelectItem[] = [];
  const nextName = () => expected[items.length]?.name ?? '';
  for (const nodes of splitAtCommas(list)) {
    const isOwnStar =
      rows.alias !== undefined &&
      isName(nodes[0], rows.alias) &&
      isSymbol(nodes[2], '*') &&
      isSymbol(nodes[1], '.');
    if (isOwnStar || isSymbol(nodes[0], '*')) {
      const columns = await expandStar(context, nodes.slice(isOwnStar ? 2 : 0), rows.fields);
      if (!columns) return undefined;
      for (const { name } of columns) {
        items.push({ sql: quoteName(name), name: nextName(), label: name });
      }
    } else {
      const { expression, alias } = splitAlias(nodes, nextName());
      const sql = expressionSql(expression, rows);
      if (sql === undefined) return undefined;
      const label = alias?.value ?? rows.fields.find(({ name }) => quoteName(name) === sql)?.name;
      items.push({ sql, name: nextName(), label, isVolatile: isVolatile(nodes) });
    }
  }
  return items.length === expected.length ? items : undefined;
}

/** Only `*` and `* EXCLUDE (...)` leave their columns as they are. */
function expandStar(context: PlanningContext, nodes: readonly Node[], fields: Field[]) {
  if (nodes.length === 1) return fields;
  const excludes = nodes.length === 3 && wordOf(nodes[1]) === 'EXCLUDE';
  return excludes ? bindSelect(context, render(nodes), fields) : undefined;
}

/** An item whose column DuckDB calls `name` ends in an alias only if it ends in that name. */
function splitAlias(
  nodes: readonly Node[],
  name: string,
): { expression: readonly Node[]; alias?: Node } {
  const [last, before] = [nodes.at(-1), nodes.at(-2)];
  if (wordOf(before) === 'AS') return { expression: nodes.slice(0, -2), alias: last };
  const isPrefixed = isSymbol(nodes[1], ':') && !isSymbol(nodes[2], ':');
  if (isPrefixed) return { expression: nodes.slice(2), alias: nodes[0] };
  const endsInAlias = before && !isSymbol(before, '.') && isName(last, name);
  return endsInAlias ? { expression: nodes.slice(0, -1), alias: last } : { expression: nodes };
}

/** A plain column always has one spelling, so that it is seen to be copied. */
function expressionSql(nodes: readonly Node[], rows: Rows): string | undefined {
  const isColumn =
    nodes.length === 1 &&
    isIdentifier(nodes[0]) &&
    !['NULL', 'TRUE', 'FALSE'].includes(wordOf(nodes[0]));
  const column = isColumn ? findField(rows.fields, nodes[0].value) : undefined;
  return column ? quoteName(column.name) : sqlOver(nodes, rows);
}

/** The keys over the input's columns, since the sort goes below the select list. */
async function sortKeys(
  context: PlanningContext,
  list: readonly Node[],
  rows: Rows,
  items: readonly SelectItem[],
): Promise<SortKey[] | undefined> {
  const keys: SortKey[] = [];
  for (const given of splitAtCommas(list)) {
    const nodes = [...given];
    const nulls = wordOf(nodes.at(-2)) === 'NULLS' ? wordOf(nodes.splice(-2)[1]) : 'LAST';
    const direction = ['ASC', 'DESC'].includes(wordOf(nodes.at(-1))) ? wordOf(nodes.pop()) : 'ASC';
    const [first] = nodes;
    // In these forms a name or a number may mean a column of the result.
    const isUnclear = isSymbol(first, '#') || mentions(nodes, ['COLLATE', 'COLUMNS', 'ALL']);
    if (!first || isUnclear || (nodes.length === 1 && first.children)) return undefined;

    const isPosition = nodes.length === 1 && first.kind === 'number';
    const named = items.filter(({ label }) => nodes.length === 1 && label && isName(first, label));
    // Which of two columns of one name is meant is for DuckDB to say.
    if (named.length > 1) return undefined;
    const item = isPosition ? items[Number(first.value) - 1] : named.at(0);
    const sql = item?.sql ?? expressionSql(nodes, rows);
    if (sql === undefined || item?.isVolatile) return undefined;
    keys.push({ sql, descending: direction === 'DESC', nullsLast: nulls === 'LAST' });
  }
  return keys.length === 0 || (await sortsAsUsual(context)) ? keys : undefined;
}

async function sortsAsUsual(context: PlanningContext): Promise<boolean> {
  const [{ usual }] = await context.query(
    `SELECT upper(current_setting('default_order')) LIKE 'ASC%'
       AND upper(current_setting('default_null_order')) = 'NULLS_LAST' AS usual`,
  );
  return usual === true;
}
