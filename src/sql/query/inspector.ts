import { type Field, typeText } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import type { PlanningContext } from '../../plan/deferred.js';
import type { Plan, QueryNode } from '../../plan/nodes.js';
import { allNodes, type Node, render, words } from '../syntax/tree.js';

/** Each plan as often as it stands in the nodes. */
export function plansIn(nodes: readonly Node[]): Plan[] {
  return allNodes(nodes).flatMap((node) => node.plan ?? []);
}

/** The nodes as one query that DuckDB runs whole. `first` becomes its first input. */
export function queryNode(nodes: readonly Node[], first?: Plan): QueryNode {
  const plans = [...new Set([...(first ? [first] : []), ...plansIn(nodes)])];
  const tableOf = (plan: Plan) => `inferframe_${plans.indexOf(plan) + 1}`;
  const inputs = plans.map((plan) => ({ name: tableOf(plan), plan }));
  return { kind: 'query', sql: render(nodes, { tableOf }), inputs };
}

/** Gives undefined where DuckDB finds fault with the SQL. Any other failure is passed on. */
export async function ifBinds<T>(attempt: Promise<T>): Promise<T | undefined> {
  try {
    return await attempt;
  } catch (error) {
    const codes = ['UNKNOWN_COLUMN', 'QUERY_FAILED', 'SQL_SYNTAX', 'INVALID_ARGUMENT'];
    if (error instanceof InferframeError && codes.includes(error.code)) return undefined;
    throw error;
  }
}

export async function bindNodes(
  context: PlanningContext,
  nodes: readonly Node[],
): Promise<Field[]> {
  const { sql, inputs } = queryNode(nodes);
  const tables = [];
  for (const { name, plan } of inputs) tables.push({ name, fields: await context.fieldsOf(plan) });
  return context.bind(sql, tables);
}

/** The columns of `SELECT list FROM from`, or undefined if that is not sound. */
export function bindFrom(context: PlanningContext, list: readonly Node[], from: readonly Node[]) {
  const [at] = from;
  return ifBinds(
    bindNodes(context, [...words('SELECT', at), ...list, ...words('FROM', at), ...from]),
  );
}

/** The columns of `SELECT list FROM rows rest`, or undefined if that is not sound. */
export function bindSelect(context: PlanningContext, list: string, fields: Field[], rest = '') {
  const name = 'inferframe_rows';
  return ifBinds(context.bind(`SELECT ${list} FROM ${name} ${rest}`, [{ name, fields }]));
}

/** Whether each expression needs one row of these columns, and nothing else. */
export async function areRowWise(
  context: PlanningContext,
  expressions: readonly string[],
  fields: Field[],
): Promise<boolean> {
  if (expressions.length === 0) return true;
  // A WHERE clause takes no aggregate, window or unnest, and here it can see no alias.
  const condition = expressions.map((sql) => `(${sql}) IS NULL`).join(' OR ');
  return (await bindSelect(context, '1', fields, `WHERE ${condition}`)) !== undefined;
}

export function haveSameFields(
  actual: readonly Field[] | undefined,
  expected: readonly Field[],
): boolean {
  const describe = (fields: readonly Field[]) =>
    JSON.stringify(fields.map(({ name, type }) => [name, typeText(type)]));
  return actual !== undefined && describe(actual) === describe(expected);
}
