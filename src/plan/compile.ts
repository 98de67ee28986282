import type { Field } from '../arrow/types.js';
import { quoteName, quoteText } from '../common/sql-text.js';
import { isBareLiteral, isVolatile } from './expressions.js';
import type { SortKey } from './nodes.js';
import type { ProjectStep, Step } from './steps.js';

/** Gives a SELECT to stand in for a step, which it must for any that is not SQL. */
export type StandIn = (step: Step) => string | undefined;

/** One SELECT for the step, down to the steps that have a stand-in. */
export function compile(step: Step, standIn: StandIn): string {
  const replacement = standIn(step);
  if (replacement !== undefined) return replacement;
  const from = (input: Step) => `FROM (${compile(input, standIn)})`;
  switch (step.kind) {
    case 'query': {
      const inputs = step.inputs.map((one) => ({
        name: one.name,
        sql: compile(one.step, standIn),
      }));
      return keepingBareNulls(withInputs(step.sql, inputs), step.fields);
    }
    case 'project':
      return `SELECT ${selectList(step)} ${from(step.input)}`;
    case 'filter': {
      // One WHERE for a run of filters, of which there may be more than DuckDB can nest.
      const conditions: string[] = [];
      let rows: Step = step;
      for (; rows.kind === 'filter' && standIn(rows) === undefined; rows = rows.input) {
        conditions.unshift(`(${rows.sql})`);
      }
      // DuckDB would move even a random filter below an unnest or a join, but not below an OFFSET.
      const fenced = conditions.some(isVolatile) ? `FROM (${from(rows)} OFFSET 0)` : from(rows);
      return `SELECT * ${fenced} WHERE ${conditions.join(' AND ')}`;
    }
    case 'sort':
      // DuckDB's sort is not stable by itself.
      return `SELECT * ${from(step.input)} ORDER BY ${orderList(step.keys)}, row_number() OVER ()`;
    case 'limit':
      return `SELECT * ${from(step.input)} LIMIT ${step.count ?? 'ALL'} OFFSET ${step.offset}`;
    default:
      throw new Error(`A ${step.kind} step has no SQL of its own.`);
  }
}

/** The query, with each input in scope as a table of that name. */
export function withInputs(sql: string, inputs: readonly { name: string; sql: string }[]): string {
  if (inputs.length === 0) return sql;
  // The inputs are all defined before any is named, so that a name cannot hide another's table.
  const hidden = (index: number) => `inferframe_input_${index}`;
  const tables = [
    ...inputs.map((input, index) => `${hidden(index)} AS (${input.sql})`),
    ...inputs.map((input, index) => `${quoteName(input.name)} AS (FROM ${hidden(index)})`),
  ];
  return `WITH ${tables.join(', ')} SELECT * FROM (${sql})`;
}

/** A table, or a subquery that begins with WITH, would make them real INTEGERs. */
export function keepingBareNulls(sql: string, fields: readonly Field[]): string {
  const nulls = fields.filter(({ type }) => type.untyped).map(({ name }) => bareNull(name));
  return nulls.length === 0 ? sql : `SELECT * REPLACE (${nulls.join(', ')}) FROM (${sql})`;
}

/** The column is still read, since a later file may hold values where the first had none. */
function bareNull(name: string): string {
  const problem = `Column "${name}" has no type in the first file, but has values. Set unionByName.`;
  const column = quoteName(name);
  return `CASE WHEN ${column} IS NOT NULL THEN error(${quoteText(problem)}) END AS ${column}`;
}

export function selectList({ items, fields }: ProjectStep): string {
  const list = items.map(({ sql }, index) => {
    const name = quoteName(fields[index].name);
    return sql === name ? name : `(${sql}) AS ${name}`;
  });
  // Rows can still be counted when no column is needed.
  return list.join(', ') || 'NULL';
}

export function orderList(keys: readonly SortKey[]): string {
  // ORDER BY would take a number for the position of a column.
  const value = (sql: string) => (isBareLiteral(sql) ? `CAST(${sql} AS VARCHAR)` : `(${sql})`);
  const order = ({ sql, descending, nullsLast }: SortKey) =>
    `${value(sql)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsLast ? 'LAST' : 'FIRST'}`;
  return keys.map(order).join(', ');
}
