import { isSymbol, isWord, tokenize } from '../../common/sql-tokens.js';
import type { FilterNode, Plan, ProjectNode, SortNode } from '../nodes.js';
import {
  type FieldsOf,
  helperName,
  numbered,
  ROW,
  readsRowPosition,
  sortedBy,
  withItems,
  withoutHelpers,
} from './row-order.js';

/** A projection, filter or sort that has no input yet. */
type Operation = Omit<ProjectNode, 'input'> | Omit<FilterNode, 'input'> | Omit<SortNode, 'input'>;

/** A step whose expressions look at other rows. They can read ROW, and rows keep their order. */
export interface WindowedNode {
  kind: 'windowed';
  input: Plan;
  step: Operation;
}

function expressionsOf(step: Operation): string[] {
  if (step.kind === 'filter') return [step.sql];
  return (step.kind === 'sort' ? step.keys : step.items).map(({ sql }) => sql);
}

/** Whether DuckDB may shuffle rows to work it out: it sorts for a window, and joins for a subquery. */
function mayReorderRows(sql: string, { counterStreams = false } = {}): boolean {
  const tokens = tokenize(sql);
  return tokens.some((token, at) => {
    if (isWord(token, 'OVER') && isSymbol(tokens[at + 1], '(')) {
      const isPlainCounter = isWord(tokens[at - 3], 'ROW_NUMBER') && isSymbol(tokens[at + 2], ')');
      return !(counterStreams && isPlainCounter);
    }
    const startsQuery = ['SELECT', 'FROM', 'WITH'].some((word) => isWord(token, word));
    return startsQuery && isSymbol(tokens[at - 1], '(');
  });
}

/** As a column, `row_number() OVER ()` streams. A filter or sort cannot take it as it is. */
function needsSorting(step: Operation): boolean {
  const counterStreams = step.kind === 'project';
  return expressionsOf(step).some((sql) => mayReorderRows(sql, { counterStreams }));
}

export function looksAtOtherRows(sql: string): boolean {
  return readsRowPosition(sql) || mayReorderRows(sql);
}

/** The step as a node: itself where it can be, since the optimiser then sees through it. */
export function stepNode(input: Plan, step: Operation): Plan {
  const isWindowed = needsSorting(step) || expressionsOf(step).some(readsRowPosition);
  return isWindowed ? { kind: 'windowed', input, step } : { ...step, input };
}

export function expandWindowed({ input, step }: WindowedNode, fieldsOf: FieldsOf): Promise<Plan> {
  return withoutHelpers(applyStep(numbered(input), step), fieldsOf);
}

/** The step on rows that have a ROW. The result still has helper columns. */
export function applyStep(rows: Plan, step: Operation): Plan {
  const shuffles = needsSorting(step);
  switch (step.kind) {
    case 'project': {
      // Under a second name, since a `*` among the items brings ROW along as well.
      const position = helperName('position');
      const items = [...step.items, { sql: ROW, name: position }];
      const projected = { ...step, input: rows, items };
      return shuffles ? sortedBy(projected, position) : projected;
    }
    case 'filter': {
      if (!shuffles) return { ...step, input: rows };
      // A WHERE clause takes no window.
      const keep = helperName('keep');
      const input = withItems(rows, [{ sql: step.sql, name: keep }]);
      return sortedBy({ kind: 'filter', input, sql: keep }, ROW);
    }
    case 'sort': {
      const items = step.keys.map(({ sql }, index) => ({ sql, name: helperName(`key${index}`) }));
      const keys = step.keys.map((key, index) => ({ ...key, sql: items[index].name }));
      keys.push({ sql: ROW, descending: false, nullsLast: true });
      return { kind: 'sort', input: withItems(rows, items), keys };
    }
  }
}
