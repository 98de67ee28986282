import * as z from 'zod/mini';
import { InferframeError } from '../../common/errors.js';
import { parseOptions } from '../../common/options.js';
import { ROW } from '../../plan/verbs/row-order.js';
import { badArgument, isPlainObject } from '../arguments.js';
import { nameTerm, type Scope, type Term, type WindowSql } from './term.js';

const WHOLE_PARTITION = 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';
const UP_TO_THIS_ROW = 'ROWS UNBOUNDED PRECEDING';
const NO_WINDOW: WindowSql = { partitionBy: [], orderBy: [] };

const windowOptions = z.object({
  partitionBy: z.optional(z.unknown()),
  orderBy: z.optional(z.unknown()),
  rows: z.optional(z.tuple([z.nullable(z.int()), z.nullable(z.int())])),
});

function orderingSql(term: Term, scope: Scope): string {
  const { descending = false, nullsLast = true } = term.order ?? {};
  return `${term.sql(scope)}${descending ? ' DESC' : ''} NULLS ${nullsLast ? 'LAST' : 'FIRST'}`;
}

/** Gives a window to every aggregate and window function inside `term`. */
export function overWindow(term: Term, args: readonly unknown[]): Term {
  const [first] = args;
  const isOptions = args.length === 1 && isPlainObject(first);
  const options = parseOptions(windowOptions, isOptions ? first : { partitionBy: args }, 'over()');
  const terms = (keys: unknown = []) => [keys].flat(2).map((key) => nameTerm(key, 'over()'));
  const [partitionBy, orderBy] = [terms(options.partitionBy), terms(options.orderBy)];
  const frame = options.rows && frameSql(options.rows);
  const sql = ({ grouped }: Scope) => {
    const window = {
      partitionBy: partitionBy.map((key) => key.sql({ grouped })),
      orderBy: orderBy.map((key) => orderingSql(key, { grouped })),
      frame,
    };
    return term.sql({ grouped, window });
  };
  if (sql({ grouped: true }) === term.sql({ grouped: true })) {
    const expected = "an aggregate or window function, as in col('x').sum().over('g')";
    throw new InferframeError(
      'INVALID_ARGUMENT',
      `over() must follow ${expected}. In SQL text, write the OVER clause there.`,
    );
  }
  return { sql, name: term.name, perRow: true };
}

function frameSql(rows: [number | null, number | null]): string {
  const [from, to] = rows;
  if (from !== null && to !== null && from > to) {
    throw badArgument('over()', '"rows" as [first, last], such as [-2, 0]', rows);
  }
  const bound = (offset: number) => `${Math.abs(offset)} ${offset < 0 ? 'PRECEDING' : 'FOLLOWING'}`;
  const start = from === null ? 'UNBOUNDED PRECEDING' : bound(from);
  return `ROWS BETWEEN ${start} AND ${to === null ? 'UNBOUNDED FOLLOWING' : bound(to)}`;
}

/** The window's order, with ties left in the frame's own. */
function fullOrder({ grouped, window = NO_WINDOW }: Scope): string[] {
  return [...window.orderBy, grouped ? `min(${ROW})` : ROW];
}

function overClause({ window = NO_WINDOW }: Scope, orderBy: string[] = [], frame = ''): string {
  const parts = [
    window.partitionBy.length > 0 && `PARTITION BY ${window.partitionBy.join(', ')}`,
    orderBy.length > 0 && `ORDER BY ${orderBy.join(', ')}`,
    frame,
  ];
  return `OVER (${parts.filter(Boolean).join(' ')})`;
}

export interface AggregateOptions {
  /** Writes the function's arguments, where they are more than the operand. */
  args?(operand: string): string;
  /** Whether the result depends on the order of the rows. */
  ordered?: boolean;
}

/** An aggregate of a group, of a window, or, beside a frame's own rows, of the whole frame. */
export function aggregate(name: string, term: Term, options: AggregateOptions = {}): Term {
  const { args = (operand) => operand, ordered = false } = options;
  const sql = (scope: Scope) => {
    const list = args(term.sql({ grouped: scope.grouped }));
    if (scope.grouped && !scope.window)
      return `${name}(${list}${ordered ? ` ORDER BY ${ROW}` : ''})`;
    const frame = scope.window?.frame ?? (ordered ? WHOLE_PARTITION : '');
    return `${name}(${list}) ${overClause(scope, frame ? fullOrder(scope) : [], frame)}`;
  };
  return { sql, name: term.name };
}

/** A function of each row's neighbours. One that is `running` sees the rows up to its own. */
export function sequential(
  term: Term,
  write: (operand: string) => string,
  { running = false } = {},
): Term {
  const sql = (scope: Scope) => {
    const over = overClause(scope, fullOrder(scope), running ? UP_TO_THIS_ROW : '');
    return `${write(term.sql({ grouped: scope.grouped }))} ${over}`;
  };
  return { sql, name: term.name, perRow: true };
}

export const ROW_NUMBER: Term = {
  sql: (scope) =>
    scope.window || scope.grouped ? `row_number() ${overClause(scope, fullOrder(scope))}` : ROW,
  name: 'row_number',
  perRow: true,
};

const RANK_FUNCTIONS = { min: 'rank', dense: 'dense_rank', ordinal: 'row_number' };

const rankOptions = z.object({
  method: z.optional(z.enum(['min', 'dense', 'ordinal'])),
  descending: z.optional(z.boolean()),
});

export function rank(term: Term, options: unknown): Term {
  const { method = 'min', descending = false } = parseOptions(rankOptions, options, 'rank()');
  const sql = (scope: Scope) => {
    const inner = { grouped: scope.grouped };
    const ties = method === 'ordinal' ? fullOrder(scope) : [];
    const over = overClause(scope, [
      orderingSql({ ...term, order: { descending } }, inner),
      ...ties,
    ]);
    return `CASE WHEN ${term.sql(inner)} IS NOT NULL THEN ${RANK_FUNCTIONS[method]}() ${over} END`;
  };
  return { sql, name: term.name, perRow: true };
}
