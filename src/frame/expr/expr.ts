import { types } from 'node:util';
import * as z from 'zod/mini';
import { InferframeError } from '../../common/errors.js';
import { parseOptions } from '../../common/options.js';
import { duckdbTypeText } from '../../common/type-text.js';
import { badArgument, checkInteger, checkName } from '../arguments.js';
import type { SmallIntegerType, SqlType, SqlValue } from '../sql-types.js';
import { DateFunctions } from './dates.js';
import { ListFunctions } from './lists.js';
import { literal } from './literal.js';
import { StringFunctions } from './strings.js';
import { StructFunctions } from './structs.js';
import {
  call,
  combine,
  comparedTerm,
  conditionTerm,
  hasTerm,
  infix,
  operandTerm,
  TERM,
  type Term,
  valueTerm,
} from './term.js';
import type {
  Arithmetic,
  ColumnsOf,
  Expression,
  Integer,
  KeyColumns,
  ListOf,
  Literal,
  Nulls,
  Operand,
  Ordering,
  Present,
  Total,
  ValueOf,
} from './types.js';
import { type AggregateOptions, aggregate, overWindow, rank, sequential } from './window.js';

type Numeric = Operand<number | bigint>;
type Condition = Expression | string;
type Key = string | Ordering | readonly (string | Ordering)[];

/** `Result`, or NULL where either side is. */
type Binary<Result, Value, Name extends string, Columns extends string, Other> = Expr<
  Result | Nulls<Value | ValueOf<Other>>,
  Name,
  Columns | ColumnsOf<Other>
>;

type Calculated<Value, Name extends string, Columns extends string, Other> = Binary<
  Arithmetic<Present<Value>, Present<ValueOf<Other>>>,
  Value,
  Name,
  Columns,
  Other
>;

/** A fraction in place of some integers makes doubles of them all. */
type Replaced<Value, By> = [By] extends [number | bigint | null]
  ? Arithmetic<Present<Value>, Present<ValueOf<By>>>
  : Present<Value>;

type CastValue<Type extends string> =
  Uppercase<Type> extends SmallIntegerType ? Integer : SqlValue<Type>;

/** The rows that a window function sees. */
export interface WindowOptions<Keys = Key> {
  partitionBy?: Keys;
  /** The order within a partition. Ties, and all rows without it, keep the frame's order. */
  orderBy?: Keys;
  /** An aggregate's first and last row, counted from the current one. `null` is no limit. */
  rows?: readonly [number | null, number | null];
}

const castOptions = z.object({ strict: z.optional(z.boolean()) });
const orderOptions = z.object({ nullsLast: z.optional(z.boolean()) });

/**
 * A value computed for each row or group. Start one with `col`, `lit` or `expr`. Inside its
 * methods a string is a literal, and its column is named after its leftmost part.
 *
 * @example col('price').mul(col('quantity')).round(2).alias('total')
 */
export class Expr<Value = unknown, Name extends string = string, Columns extends string = never> {
  /** @internal */
  readonly [TERM]: Term;
  /** For the compiler only. */
  declare readonly '~types': { value: Value; name: Name; columns: Columns };

  /** @internal */
  constructor(term: Term) {
    this[TERM] = term;
    Object.freeze(this);
  }

  /** Names the column that this makes. */
  alias<Alias extends string>(name: Alias): Expr<Value, Alias, Columns> {
    const { sql, perRow } = this[TERM];
    return new Expr({ sql, perRow, name: checkName(name, 'alias()') });
  }

  /**
   * Converts to a SQL type. With `strict: false`, a value that does not fit gives NULL.
   *
   * @example col('zip').cast('INTEGER', { strict: false })
   */
  cast<Type extends SqlType, Strict extends boolean = true>(
    type: Type,
    options: { strict?: Strict } = {},
  ): Expr<CastValue<Type> | (Strict extends true ? Nulls<Value> : null), Name, Columns> {
    if (typeof type !== 'string') throw badArgument('cast()', "a SQL type such as 'FLOAT'", type);
    const { strict = true } = parseOptions(castOptions, options, 'cast()');
    const target = duckdbTypeText(type);
    return this.#write((value) => `${strict ? '' : 'TRY_'}CAST(${value} AS ${target})`);
  }

  // Arithmetic

  add<Other extends Numeric>(other: Other): Calculated<Value, Name, Columns, Other> {
    return this.#infix('+', operandTerm(other));
  }

  sub<Other extends Numeric>(other: Other): Calculated<Value, Name, Columns, Other> {
    return this.#infix('-', operandTerm(other));
  }

  mul<Other extends Numeric>(other: Other): Calculated<Value, Name, Columns, Other> {
    return this.#infix('*', operandTerm(other));
  }

  /** True division, of integers too: 1 / 2 is 0.5. */
  div<Other extends Numeric>(other: Other): Binary<number, Value, Name, Columns, Other> {
    return this.#infix('/', operandTerm(other));
  }

  /** The remainder, with the sign of this side, as in JavaScript. */
  mod<Other extends Numeric>(other: Other): Calculated<Value, Name, Columns, Other> {
    return this.#infix('%', operandTerm(other));
  }

  pow<Other extends Numeric>(exponent: Other): Binary<number, Value, Name, Columns, Other> {
    return this.#call('pow', operandTerm(exponent));
  }

  neg(): Expr<Value, Name, Columns> {
    return this.#write((value) => `(- ${value})`);
  }

  abs(): Expr<Value, Name, Columns> {
    return this.#call('abs');
  }

  /** Rounds to `decimals` places, halves away from zero. */
  round(decimals = 0): Expr<Value, Name, Columns> {
    return this.#call('round', valueTerm(checkInteger(decimals, 'round()')));
  }

  floor(): Expr<number | Nulls<Value>, Name, Columns> {
    return this.#call('floor');
  }

  ceil(): Expr<number | Nulls<Value>, Name, Columns> {
    return this.#call('ceil');
  }

  /** NaN for a negative number. */
  sqrt(): Expr<number | Nulls<Value>, Name, Columns> {
    return this.#write((value) => `CASE WHEN ${value} < 0 THEN 'nan' ELSE sqrt(${value}) END`);
  }

  exp(): Expr<number | Nulls<Value>, Name, Columns> {
    return this.#call('exp');
  }

  /** The natural logarithm, or the one to `base`. Of 0 it is -Infinity, and below that NaN. */
  log(base?: number): Expr<number | Nulls<Value>, Name, Columns> {
    if (base !== undefined && !(base > 1)) throw badArgument('log()', 'a base above 1', base);
    const start = base === undefined ? 'ln(' : `log(${literal(base)}, `;
    // DuckDB's own would end the run at a probability that has underflowed to 0.
    return this.#write(
      (value) =>
        `CASE WHEN ${value} < 0 THEN 'nan' WHEN ${value} = 0 THEN '-inf' ELSE ${start}${value}) END`,
    );
  }

  /** A logit as a probability. */
  sigmoid(): Expr<number | Nulls<Value>, Name, Columns> {
    return this.#write((value) => `(1 / (1 + exp(- CAST(${value} AS DOUBLE))))`);
  }

  /** Keeps the value between two bounds. A `null` bound is no bound. */
  clip<Low extends Numeric | null, High extends Numeric | null>(
    low: Low,
    high: High,
  ): Expr<Replaced<Value, Low | High> | Nulls<Value>, Name, Columns | ColumnsOf<Low | High>> {
    return this.#write(
      (value, min, max) =>
        `CASE WHEN ${value} < ${min} THEN ${min} WHEN ${value} > ${max} THEN ${max} ELSE ${value} END`,
      operandTerm(low),
      operandTerm(high),
    );
  }

  // Comparison

  /** As in SQL, nothing equals NULL: see `isNull` and `eqMissing`. */
  eq<Other extends Operand>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('=', comparedTerm(other));
  }

  ne<Other extends Operand>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('<>', comparedTerm(other));
  }

  gt<Other extends Operand>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('>', comparedTerm(other));
  }

  /** Greater than or equal. */
  ge<Other extends Operand>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('>=', comparedTerm(other));
  }

  lt<Other extends Operand>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('<', comparedTerm(other));
  }

  /** Less than or equal. */
  le<Other extends Operand>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('<=', comparedTerm(other));
  }

  /** As `eq`, but NULL equals NULL and the result is never NULL. */
  eqMissing<Other extends Operand>(other: Other): Expr<boolean, Name, Columns | ColumnsOf<Other>> {
    return this.#infix('IS NOT DISTINCT FROM', comparedTerm(other));
  }

  /** Both ends are included. */
  isBetween<Low extends Operand, High extends Operand>(
    low: Low,
    high: High,
  ): Binary<boolean, Value, Name, Columns, Low | High> {
    const write = (value: string, min: string, max: string) =>
      `(${value} BETWEEN ${min} AND ${max})`;
    return this.#write(write, comparedTerm(low), comparedTerm(high));
  }

  /**
   * Whether the value is one of these, or is in a list column.
   *
   * @example col('country').isIn(['NO', 'SE'])
   */
  isIn<Values extends Expression | readonly Literal[] | ReadonlySet<Literal>>(
    values: Values,
  ): Expr<boolean | Nulls<Value>, Name, Columns | ColumnsOf<Values>> {
    if (hasTerm(values)) {
      return this.#write((value, list) => `list_contains(${list}, ${value})`, values[TERM]);
    }
    if (!Array.isArray(values) && !types.isSet(values)) {
      throw badArgument('isIn()', 'an array, a Set or a list column', values);
    }
    // A NULL among them would turn every "no" into NULL.
    const members = [...values].filter((member) => member !== null).map(comparedTerm);
    const term = this[TERM];
    const sql: Term['sql'] = (scope) => {
      if (members.length === 0) return `CASE WHEN ${term.sql(scope)} IS NOT NULL THEN false END`;
      return `(${term.sql(scope)} IN (${members.map((member) => member.sql(scope)).join(', ')}))`;
    };
    return new Expr({ sql, name: term.name, perRow: term.perRow });
  }

  isNull(): Expr<boolean, Name, Columns> {
    return this.#write((value) => `(${value} IS NULL)`);
  }

  isNotNull(): Expr<boolean, Name, Columns> {
    return this.#write((value) => `(${value} IS NOT NULL)`);
  }

  isNan(): Expr<boolean | Nulls<Value>, Name, Columns> {
    return this.#call('isnan');
  }

  isFinite(): Expr<boolean | Nulls<Value>, Name, Columns> {
    return this.#call('isfinite');
  }

  fillNull<Fill extends Operand>(
    fill: Fill,
  ): Expr<Replaced<Value, Fill> | Nulls<ValueOf<Fill>>, Name, Columns | ColumnsOf<Fill>> {
    return this.#call('coalesce', operandTerm(fill));
  }

  fillNan<Fill extends Numeric | null>(fill: Fill): Binary<number, Value, Name, Columns, Fill> {
    const write = (value: string, by: string) =>
      `CASE WHEN isnan(${value}) THEN ${by} ELSE ${value} END`;
    return this.#write(write, comparedTerm(fill));
  }

  // Logic

  /** A string here is SQL. */
  and<Other extends Condition>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('AND', conditionTerm(other, 'and()'));
  }

  /** A string here is SQL. */
  or<Other extends Condition>(other: Other): Binary<boolean, Value, Name, Columns, Other> {
    return this.#infix('OR', conditionTerm(other, 'or()'));
  }

  not(): Expr<boolean | Nulls<Value>, Name, Columns> {
    return this.#write((value) => `(NOT ${value})`);
  }

  // Aggregates. All but `first`, `last` and `implode` leave out NULLs.

  /** The sum of integers or booleans is a HUGEINT, and so a `bigint`. */
  sum(): Expr<Total<Present<Value>> | Nulls<Value>, Name, Columns> {
    return this.#aggregate('sum');
  }

  /** The mean of booleans is the share that is true. */
  mean(): Expr<number | Nulls<Value>, Name, Columns> {
    return this.#aggregate('avg', { args: (value) => `CAST(${value} AS DOUBLE)` });
  }

  median(): Expr<number | Nulls<Value>, Name, Columns> {
    return this.quantile(0.5);
  }

  /** Interpolates between the two nearest values. `fraction` is from 0 to 1. */
  quantile(fraction: number): Expr<number | Nulls<Value>, Name, Columns> {
    if (typeof fraction !== 'number' || !(fraction >= 0 && fraction <= 1)) {
      throw badArgument('quantile()', 'a number from 0 to 1', fraction);
    }
    const args = (value: string) => `CAST(${value} AS DOUBLE), ${fraction}`;
    return this.#aggregate('quantile_cont', { args });
  }

  /** The sample standard deviation. */
  std(): Expr<number | null, Name, Columns> {
    return this.#aggregate('stddev_samp');
  }

  /** The sample variance. */
  var(): Expr<number | null, Name, Columns> {
    return this.#aggregate('var_samp');
  }

  min(): Expr<Value, Name, Columns> {
    return this.#aggregate('min');
  }

  max(): Expr<Value, Name, Columns> {
    return this.#aggregate('max');
  }

  /** The number of values that are not NULL. */
  count(): Expr<bigint, Name, Columns> {
    return this.#aggregate('count');
  }

  nullCount(): Expr<bigint, Name, Columns> {
    return this.#aggregate('count', { args: (value) => `CASE WHEN ${value} IS NULL THEN 1 END` });
  }

  /** The number of different values. */
  nUnique(): Expr<bigint, Name, Columns> {
    return this.#aggregate('count', { args: (value) => `DISTINCT ${value}` });
  }

  any(): Expr<boolean | Nulls<Value>, Name, Columns> {
    return this.#aggregate('bool_or');
  }

  all(): Expr<boolean | Nulls<Value>, Name, Columns> {
    return this.#aggregate('bool_and');
  }

  first(): Expr<Value, Name, Columns> {
    return this.#aggregate('first', { ordered: true });
  }

  last(): Expr<Value, Name, Columns> {
    return this.#aggregate('last', { ordered: true });
  }

  /** All the values as one list, in row order. */
  implode(): Expr<ListOf<Value>, Name, Columns> {
    return this.#aggregate('list', { ordered: true });
  }

  // Windows

  /**
   * Computes the aggregates and window functions in this expression per partition, and gives
   * each row its result. Rows keep their order.
   *
   * @example col('amount').div(col('amount').sum()).over('customer')
   * @example col('price').mean().over({ partitionBy: 'ticker', orderBy: 'day', rows: [-6, 0] })
   */
  over<const Keys extends readonly Key[]>(
    ...partitionBy: Keys
  ): Expr<Value, Name, Columns | KeyColumns<Keys>>;
  over<const Window extends WindowOptions>(
    window: Window & WindowOptions,
  ): Expr<Value, Name, Columns | KeyColumns<Window[keyof Window & ('partitionBy' | 'orderBy')]>>;
  over(...args: unknown[]): unknown {
    return new Expr(overWindow(this[TERM], args));
  }

  /** The value `rows` rows before this one, or after it when negative. */
  shift(rows = 1): Expr<Value | null, Name, Columns> {
    const by = checkInteger(rows, 'shift()');
    const write = (value: string) => `${by < 0 ? 'lead' : 'lag'}(${value}, ${Math.abs(by)})`;
    return new Expr(sequential(this[TERM], write));
  }

  /** The change since `rows` rows before. */
  diff(rows = 1): Expr<Arithmetic<Present<Value>, Integer> | null, Name, Columns> {
    return this.#infix('-', this.shift(rows)[TERM]);
  }

  /** The sum of the rows so far. */
  cumSum(): Expr<Total<Present<Value>> | Nulls<Value>, Name, Columns> {
    return this.#running((value) => `sum(${value})`);
  }

  cumMin(): Expr<Value, Name, Columns> {
    return this.#running((value) => `min(${value})`);
  }

  cumMax(): Expr<Value, Name, Columns> {
    return this.#running((value) => `max(${value})`);
  }

  /** Fills each NULL with the last value before it. */
  forwardFill(): Expr<Value, Name, Columns> {
    return this.#running((value) => `last_value(${value} IGNORE NULLS)`);
  }

  /**
   * The value's place, from 1. Equal values get 1, 1, 3 with the method `min` (the default),
   * 1, 1, 2 with `dense`, and 1, 2, 3 with `ordinal`.
   *
   * @example scored.filter(col('score').rank({ descending: true }).over('user').le(3))
   */
  rank(
    options: { method?: 'min' | 'dense' | 'ordinal'; descending?: boolean } = {},
  ): Expr<bigint | Nulls<Value>, Name, Columns> {
    return new Expr(rank(this[TERM], options));
  }

  // Directions, for `sort` and `over`. NULLs come last unless `nullsLast` is false.

  asc(options: { nullsLast?: boolean } = {}): Ordering<Columns> {
    const order = { ...parseOptions(orderOptions, options, 'asc()'), descending: false };
    return new Expr({ ...this[TERM], order });
  }

  desc(options: { nullsLast?: boolean } = {}): Ordering<Columns> {
    const order = { ...parseOptions(orderOptions, options, 'desc()'), descending: true };
    return new Expr({ ...this[TERM], order });
  }

  // Families

  get str(): StringFunctions<Value, Name, Columns> {
    return new StringFunctions(this[TERM], wrap);
  }

  get dt(): DateFunctions<Value, Name, Columns> {
    return new DateFunctions(this[TERM], wrap);
  }

  get list(): ListFunctions<Value, Name, Columns> {
    return new ListFunctions(this[TERM], wrap);
  }

  get struct(): StructFunctions<Value, Name, Columns> {
    return new StructFunctions(this[TERM], wrap);
  }

  /** The expression as SQL. */
  toString(): string {
    return this[TERM].sql({ grouped: true });
  }

  /** @internal Keeps `col('a') > 1` from quietly being false. */
  valueOf(): never {
    throw new InferframeError(
      'INVALID_ARGUMENT',
      "JavaScript's operators do not work on expressions. Use methods, as in col('a').add(1).gt(2).",
    );
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Expr ${this.toString()}`;
  }

  #call<Result, Read extends string>(name: string, ...others: Term[]): Expr<Result, Name, Read> {
    return new Expr(call(name, this[TERM], ...others));
  }

  #infix<Result, Read extends string>(operator: string, other: Term): Expr<Result, Name, Read> {
    return new Expr(infix(this[TERM], operator, other));
  }

  #write<Result, Read extends string>(
    write: (...sql: string[]) => string,
    ...others: Term[]
  ): Expr<Result, Name, Read> {
    return new Expr(combine([this[TERM], ...others], write));
  }

  #aggregate<Result>(name: string, options?: AggregateOptions): Expr<Result, Name, Columns> {
    return new Expr(aggregate(name, this[TERM], options));
  }

  #running<Result>(write: (value: string) => string): Expr<Result, Name, Columns> {
    return new Expr(sequential(this[TERM], write, { running: true }));
  }
}

function wrap(term: Term): Expr {
  return new Expr(term);
}
