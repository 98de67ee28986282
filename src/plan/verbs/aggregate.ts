import { quoteName } from '../../common/sql-text.js';
import { dependsOnPosition } from '../expressions.js';
import type { Item, Plan } from '../nodes.js';
import { type FieldsOf, numbered, ROW, readsRowPosition, withoutHelpers } from './row-order.js';

/** One row per group, in the order in which the groups first appear. */
export interface AggregateNode {
  kind: 'aggregate';
  input: Plan;
  keys: Item[];
  aggregates: Item[];
}

export async function expandAggregate(verb: AggregateNode, fieldsOf: FieldsOf): Promise<Plan> {
  const items = [...verb.keys, ...verb.aggregates];
  const list = items.map(({ sql, name }) => (name ? `${sql} AS ${quoteName(name)}` : sql));
  const positions = verb.keys.map((_, index) => index + 1).join(', ');
  const grouping = positions && ` GROUP BY ${positions} ORDER BY min(${ROW})`;
  const sql = `SELECT ${list.join(', ')} FROM input${grouping}`;
  const isNumbered = readsRowPosition(sql);
  const readsNamedColumnsOnly = !items.some((item) => dependsOnPosition(item.sql));
  const plan = isNumbered ? numbered(verb.input) : verb.input;
  const query: Plan = {
    kind: 'query',
    label: 'aggregate',
    sql,
    inputs: [{ name: 'input', plan, readsNamedColumnsOnly }],
  };
  // `max(COLUMNS(*))` takes in the row's position too.
  return isNumbered && !readsNamedColumnsOnly ? withoutHelpers(query, fieldsOf) : query;
}
