import type { RecordBatch, Table } from 'apache-arrow';
import { InferframeError } from '../common/errors.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions } from '../engine/run.js';
import type { WriteArrowOptions } from '../io/arrow/index.js';
import type { WriteCsvOptions } from '../io/csv/index.js';
import type { WriteJsonOptions } from '../io/json/index.js';
import type { WriteParquetOptions } from '../io/parquet.js';
import type { PartitionOptions } from '../io/partitions.js';
import { childrenOf } from '../plan/children.js';
import type { Plan } from '../plan/nodes.js';
import type { JoinKind } from '../plan/verbs/join.js';
import type { SetOperationNode } from '../plan/verbs/sets.js';
import type { RunReport } from '../predict/stats.js';
import type { ClusterOptions } from '../submit/options.js';
import * as actions from './actions.js';
import { badArgument } from './arguments.js';
import { formatPlan } from './display/index.js';
import type { Literal, Ordering } from './expr/types.js';
import { freezePlan } from './freeze.js';
import {
  type BatchFunction,
  type BatchResult,
  type MapBatchesOptions,
  mapNode,
  type RowOfResult,
} from './map-batches.js';
import { type PredictOptions, predictNode } from './predict.js';
import type * as Rows from './row-types.js';
import type { AnyRow, Checked, ColumnName, OneOrMany } from './row-types.js';
import type { SqlType } from './sql-types.js';
import { type WriteKafkaOptions, writeKafka } from './streams/index.js';
import { dropNode, dropNullNode, explodeNode, fillNullNode, renameNode } from './verbs/columns.js';
import {
  aggregateNode,
  filterNode,
  groupKeys,
  selectNode,
  withColumnNode,
  withColumnsNode,
} from './verbs/items.js';
import { type JoinOptions, joinNode } from './verbs/join.js';
import { predictInputs } from './verbs/predict-inputs.js';
import {
  type DistinctOptions,
  distinctNode,
  limitNode,
  offsetNode,
  type SampleOptions,
  type SortOptions,
  sampleNode,
  sortNode,
} from './verbs/rows.js';

type FileOptions = PartitionOptions & ActionOptions;
type Names = readonly OneOrMany<string>[];
type NamesOf<Row> = readonly OneOrMany<ColumnName<Row>>[];
type NamesIn<Given> = Given extends readonly (infer Item)[] ? NamesIn<Item> : Given;
type SortKey<Row> = OneOrMany<ColumnName<Row> | Rows.OrderingOver<Row>>;
type SortKeys = readonly OneOrMany<string | Ordering>[];
type Keys<Given, Row> = Checked<Given, Row, OneOrMany<ColumnName<Row>>>;
type PredictInputs<Row> =
  OneOrMany<Rows.ColumnOr<Row>> | { readonly [tensor: string]: OneOrMany<Rows.ColumnOr<Row>> };

/** A frame's rows in groups, from `groupBy`. */
export interface GroupBy<Row = AnyRow, KeyColumns = AnyRow> {
  /**
   * One row per group, with its keys and these aggregates. A string is SQL.
   *
   * @example sales.groupBy('shop').agg(count(), { total: col('amount').sum(), top: 'max(amount)' })
   */
  agg<const Items extends readonly Rows.Definitions<Row>[]>(
    ...aggregates: Items
  ): DataFrame<Rows.With<KeyColumns, Rows.Computed<Row, Items>>>;
}

/** A frame's model functions: `frame.llm`. */
export interface ModelFunctions<Row = AnyRow> {
  /**
   * Adds a model's outputs to each row. Nothing is sent until an action runs.
   *
   * @param inputs A column, a list of columns, or `{ tensorName: column, expression or list }`.
   * @param options The provider and model, the output columns, and any option of the provider.
   * @example frame.llm.predict('features', { outputType: { class_id: 'BIGINT' } })
   * @example frame.llm.predict({ input_ids: 'ids', mask: col('mask') }, { errorColumn: 'error' })
   */
  predict<
    const Inputs extends PredictInputs<AnyRow>,
    const Options extends PredictOptions = object,
  >(
    inputs: Rows.CheckedInputs<Inputs, Row, PredictInputs<Row>>,
    options?: Options,
  ): DataFrame<Rows.Predicted<Row, Inputs, Options>>;
}

let readSource: (frame: object) => actions.Source | undefined;

/**
 * A table that has yet to be computed. A verb gives a new frame and runs nothing; an action, such
 * as `collect` or `writeParquet`, runs it. Rows keep their order unless you sort them.
 *
 * @example
 * await readParquet('in.parquet').filter('amount > 0').llm.predict('features').writeParquet('out.parquet');
 */
export class DataFrame<Row = AnyRow> {
  readonly #source: actions.Source;

  static {
    readSource = (frame) => (#source in frame ? frame.#source : undefined);
  }

  /** @internal Frames come from `fromRecords`, `readParquet`, `sql` and their like. */
  constructor(engine: Engine, plan: Plan) {
    if (typeof plan?.kind !== 'string') {
      throw new InferframeError(
        'INVALID_ARGUMENT',
        'Make a frame with fromRecords(), fromColumns() or a reader, not with "new DataFrame".',
      );
    }
    this.#source = { engine, plan: freezePlan(plan) };
  }

  get #plan(): Plan {
    return this.#source.plan;
  }

  #next<Next>(plan: Plan): DataFrame<Next> {
    return new DataFrame(this.#source.engine, plan);
  }

  // Columns

  /**
   * These columns only. A bare string is a column's name; in `{ name: ... }` it is SQL.
   *
   * @example orders.select('id', col('price').mul(1.25).alias('gross'), { size: 'len(items)' })
   */
  select<const Items extends readonly Rows.Selection<AnyRow>[]>(
    ...columns: Checked<Items, Row, readonly Rows.Selection<Row>[]>
  ): DataFrame<Rows.Selected<Row, Items>> {
    return this.#next(selectNode(this.#plan, columns));
  }

  /**
   * Adds a column at the end, or replaces the one of that name where it stands. A string is SQL.
   *
   * @example orders.withColumn('total', col('price').mul(col('quantity')))
   */
  withColumn<Name extends string, Given extends Rows.Definition<Row>>(
    name: Name,
    definition: Given,
  ): DataFrame<Rows.WithColumn<Row, Name, Given>> {
    return this.#next(withColumnNode(this.#plan, name, definition));
  }

  /**
   * Adds or replaces several columns, each computed from this frame's.
   *
   * @example orders.withColumns(col('price').round(2), { size: 'len(items)' })
   */
  withColumns<const Items extends readonly Rows.Definitions<Row>[]>(
    ...columns: Items
  ): DataFrame<Rows.With<Row, Rows.Computed<Row, Items>>> {
    return this.#next(withColumnsNode(this.#plan, columns));
  }

  /** @example scored.drop('features', 'logits') */
  drop<const Given extends Names>(
    ...columns: Checked<Given, Row, NamesOf<Row>>
  ): DataFrame<Rows.Without<Row, NamesIn<Given>>> {
    return this.#next(dropNode(this.#plan, columns));
  }

  /** @example scored.rename({ output0: 'score' }) */
  rename<const Given extends Record<string, string>>(
    names: Given & Rows.ByColumn<Row, Given, string>,
  ): DataFrame<Rows.Renamed<Row, Given>> {
    return this.#next(renameNode(this.#plan, names));
  }

  /**
   * One row per element of a list. An empty or NULL list leaves one row with NULL. Several
   * columns are walked side by side, the shorter filled with NULL.
   *
   * @example posts.explode('tags')
   */
  explode<const Given extends Names>(
    ...columns: Checked<Given, Row, NamesOf<Row>>
  ): DataFrame<Rows.Exploded<Row, NamesIn<Given>>> {
    return this.#next(explodeNode(this.#plan, columns));
  }

  /**
   * Fills NULLs in every column whose type suits the value, or in the columns named.
   *
   * @example people.fillNull(0)
   * @example people.fillNull({ city: 'unknown', age: col('age').median() })
   */
  fillNull<Value extends string | number | bigint | boolean | Date>(
    value: Value,
  ): DataFrame<Rows.WithoutNulls<Row, Rows.FilledBy<Row, Value>>>;
  fillNull<Given extends Record<string, Literal | Rows.ExpressionOver<Row>>>(
    values: Given & Rows.ByColumn<Row, Given, unknown>,
  ): DataFrame<Rows.WithoutNulls<Row, Rows.FilledIn<Row, Given>>>;
  fillNull(value: unknown): unknown {
    return this.#next(fillNullNode(this.#plan, value));
  }

  // Rows

  /**
   * The rows for which every condition is true. A string is SQL.
   *
   * @example events.filter(col('country').eq('NO'), 'amount > 0')
   */
  filter(...conditions: OneOrMany<Rows.ExpressionOver<Row> | string>[]): DataFrame<Row> {
    return this.#next(filterNode(this.#plan, conditions));
  }

  /**
   * Leaves out rows with a NULL in any of these columns, or in any column at all.
   *
   * @example people.dropNull('email')
   */
  dropNull(): DataFrame<Rows.WithoutNulls<Row, keyof Row>>;
  dropNull<const Given extends Names>(
    ...columns: Checked<Given, Row, NamesOf<Row>>
  ): DataFrame<Rows.WithoutNulls<Row, Rows.KnownName<NamesIn<Given>>>>;
  dropNull(...columns: readonly unknown[]): unknown {
    return this.#next(dropNullNode(this.#plan, columns));
  }

  /**
   * Keeps one of each set of rows that are equal in these columns, or in all.
   *
   * @example events.distinct('user', { keep: 'last' })
   */
  distinct<const Given extends Names>(
    ...columns: Checked<Given, Row, NamesOf<Row>>
  ): DataFrame<Row>;
  distinct<const Given extends Names>(
    ...columns: [...Checked<Given, Row, NamesOf<Row>>, DistinctOptions]
  ): DataFrame<Row>;
  distinct(...args: readonly unknown[]): DataFrame<Row> {
    return this.#next(distinctNode(this.#plan, args));
  }

  /**
   * Sorts by these columns or expressions. Ties keep their order, and NULLs come last.
   *
   * @example scored.sort('country', col('score').desc())
   * @example scored.sort('score', { descending: true })
   */
  sort<const Given extends SortKeys>(
    ...keys: Checked<Given, Row, readonly SortKey<Row>[]>
  ): DataFrame<Row>;
  sort<const Given extends SortKeys>(
    ...keys: [...Checked<Given, Row, readonly SortKey<Row>[]>, SortOptions]
  ): DataFrame<Row>;
  sort(...args: readonly unknown[]): DataFrame<Row> {
    return this.#next(sortNode(this.#plan, args));
  }

  /** The first `count` rows. After a prediction, only those are scored. */
  limit(count: number): DataFrame<Row> {
    return this.#next(limitNode(this.#plan, count));
  }

  /** All but the first `count` rows. */
  offset(count: number): DataFrame<Row> {
    return this.#next(offsetNode(this.#plan, count));
  }

  /**
   * Rows picked at random, in their order: exactly `n`, or each with a chance of `fraction`.
   * Every action on the new frame sees the same rows.
   *
   * @example events.sample(1000)
   * @example events.sample({ fraction: 0.01, seed: 42 })
   */
  sample(n: number, options?: { seed?: number }): DataFrame<Row>;
  sample(options: SampleOptions): DataFrame<Row>;
  sample(size: unknown, options?: object): DataFrame<Row> {
    return this.#next(sampleNode(this.#plan, size, options));
  }

  // Groups

  /**
   * Groups rows by these columns or expressions. Groups come out as they first appear.
   *
   * @example scored.groupBy('class_id').agg(count(), col('score').mean())
   */
  groupBy<const Items extends readonly Rows.Selection<AnyRow>[]>(
    ...keys: Checked<Items, Row, readonly Rows.Selection<Row>[]>
  ): GroupBy<Row, Rows.Selected<Row, Items>> {
    const items = groupKeys(keys);
    return { agg: (...aggregates) => this.#next(aggregateNode(this.#plan, items, aggregates)) };
  }

  /**
   * One row of aggregates over the whole frame. A string is SQL.
   *
   * @example scored.agg({ accuracy: col('predicted').eq(col('label')).mean() })
   */
  agg<const Items extends readonly Rows.Definitions<Row>[]>(
    ...aggregates: Items
  ): DataFrame<Rows.Computed<Row, Items>> {
    return this.#next(aggregateNode(this.#plan, [], aggregates));
  }

  // Two frames

  /**
   * Pairs rows whose keys are equal, in this frame's order. The keys appear once.
   *
   * @example orders.join(customers, 'customer_id', { how: 'left' })
   */
  join<
    Other,
    const On extends OneOrMany<string>,
    How extends JoinKind = 'inner',
    Suffix extends string = '_right',
  >(
    other: DataFrame<Other>,
    on: Rows.SharedKeys<On, Row, Other>,
    options?: { how?: How; suffix?: Suffix },
  ): DataFrame<Rows.Joined<Row, Other, How, NamesIn<On>, NamesIn<On>, Suffix>>;
  /** @example orders.join(customers, { leftOn: 'customer_id', rightOn: 'id', how: 'left' }) */
  join<
    Other,
    const On extends OneOrMany<string> = never,
    const LeftOn extends OneOrMany<string> = never,
    const RightOn extends OneOrMany<string> = never,
    How extends JoinKind = 'inner',
    Suffix extends string = '_right',
  >(
    other: DataFrame<Other>,
    options: JoinOptions<
      Rows.SharedKeys<On, Row, Other>,
      Keys<LeftOn, Row>,
      Keys<RightOn, Other>,
      How,
      Suffix
    >,
  ): DataFrame<Rows.Joined<Row, Other, How, NamesIn<On | LeftOn>, NamesIn<On | RightOn>, Suffix>>;
  join(other: unknown, keysOrOptions: unknown, options?: unknown): unknown {
    const right = planIn(this.#source.engine, other, 'join()');
    return this.#next(joinNode(this.#plan, right, keysOrOptions, options));
  }

  /** This frame's rows and then the other's. Columns are matched by name. */
  unionAll<Other>(other: DataFrame<Other>): DataFrame<Rows.Stacked<Row, Other>> {
    return this.#combine('unionAll', other);
  }

  /** As `unionAll`, but each distinct row once. */
  union<Other>(other: DataFrame<Other>): DataFrame<Rows.Stacked<Row, Other>> {
    return this.#combine('union', other);
  }

  /** The distinct rows that the other frame has too. NULL matches NULL. */
  intersect<Other>(other: DataFrame<Other>): DataFrame<Row> {
    return this.#combine('intersect', other);
  }

  /** The distinct rows that the other frame does not have. NULL matches NULL. */
  except<Other>(other: DataFrame<Other>): DataFrame<Row> {
    return this.#combine('except', other);
  }

  #combine<Next>(operation: SetOperationNode['operation'], frame: unknown): DataFrame<Next> {
    const other = planIn(this.#source.engine, frame, `${operation}()`);
    return this.#next({ kind: 'setOperation', operation, input: this.#plan, other });
  }

  // Models and your own code

  /** @example frame.llm.predict('features') */
  get llm(): ModelFunctions<Row> {
    return {
      predict: (inputs, options) =>
        this.#next(predictNode(this.#plan, predictInputs(inputs), options ?? {})),
    };
  }

  /**
   * Replaces each Arrow batch with what your function returns for it: Arrow data, an array of
   * rows, or `{ name: values }`. Calls are made one at a time, in order.
   *
   * @example
   * texts.mapBatches((batch) => batch.toArray().map(({ text }) => ({ text, ids: encode(text) })), {
   *   schema: { text: 'VARCHAR', ids: 'BIGINT[]' },
   * });
   */
  mapBatches<Result extends BatchResult, const Schema extends Record<string, SqlType> = never>(
    map: BatchFunction<Result>,
    options?: MapBatchesOptions<Schema>,
  ): DataFrame<
    [Schema] extends [never] ? RowOfResult<Result> : Rows.Cast<RowOfResult<Result>, Schema>
  > {
    return this.#next(mapNode(this.#source, map, options));
  }

  /**
   * Calls a function with this frame, to keep a chain of verbs in one piece.
   *
   * @example events.pipe(removeBots, { strict: true }).limit(10)
   */
  pipe<Result, Args extends unknown[]>(
    step: (frame: DataFrame<Row>, ...args: Args) => Result,
    ...args: Args
  ): Result {
    if (typeof step !== 'function') throw badArgument('pipe()', 'a function', step);
    return step(this, ...args);
  }

  // Actions

  /** All the rows, as plain objects. */
  collect(options?: ActionOptions): Promise<Row[]> {
    return actions.collect(this.#source, options) as Promise<Row[]>;
  }

  /** All the rows, as an apache-arrow Table. */
  toArrow(options?: ActionOptions): Promise<Table> {
    return actions.toArrow(this.#source, options);
  }

  /**
   * The rows one by one, in bounded memory. Leaving the loop stops the work.
   *
   * @example for await (const row of scored.rows()) console.log(row);
   */
  rows(options?: ActionOptions): AsyncGenerator<Row, void> {
    return actions.rows(this.#source, options) as AsyncGenerator<Row>;
  }

  /** The rows as Arrow record batches, in bounded memory. Leaving the loop stops the work. */
  batches(options?: ActionOptions): AsyncGenerator<RecordBatch, void> {
    return actions.batches(this.#source, options);
  }

  /** The number of rows. A prediction that does not change it is not run. */
  count(options?: ActionOptions): Promise<number> {
    return actions.count(this.#source, options);
  }

  /** Each column's SQL type, by name. No row is scored. */
  schema(options?: ActionOptions): Promise<{ [Name in keyof Row]: string }> {
    return actions.schema(this.#source, options) as Promise<{ [Name in keyof Row]: string }>;
  }

  /** How the frame would be run, as text. */
  explain(options?: ActionOptions): Promise<string> {
    return actions.explain(this.#source, options);
  }

  /**
   * Prints the first rows as a table. Only those are scored.
   *
   * @example await scored.show(20);
   */
  show(rows: number, options?: Omit<actions.ShowOptions, 'rows'>): Promise<void>;
  show(options?: actions.ShowOptions): Promise<void>;
  show(rowsOrOptions?: unknown, options?: object): Promise<void> {
    return actions.show(this.#source, rowsOrOptions, options);
  }

  /**
   * A small frame with each column's count, NULLs, mean, deviation, extremes and quartiles.
   *
   * @example await (await events.describe()).show();
   */
  async describe(
    options?: ActionOptions,
  ): Promise<
    DataFrame<Rows.With<Record<keyof Row, number | string | null>, { statistic: string }>>
  > {
    const summary = { ...this.#source, plan: { kind: 'describe', input: this.#plan } as const };
    return this.#next(await actions.materialize(summary, options, 'describe()'));
  }

  /**
   * Runs the frame now, and gives one that holds its rows in memory.
   *
   * @example const scored = await events.llm.predict('features').cache();
   */
  async cache(options?: ActionOptions): Promise<DataFrame<Row>> {
    return this.#next(await actions.materialize(this.#source, options, 'cache()'));
  }

  /** Names this frame for `sql()` and `table()`, until the session ends. It stays lazy. */
  createView(name: string, options?: ActionOptions): Promise<void> {
    return actions.createView(this.#source, name, options);
  }

  /**
   * Writes a Parquet file. One that was there stays until the new one is whole. With `cluster`,
   * workers write a folder of files.
   *
   * @example const { rows, failedRows } = await scored.writeParquet('scored.parquet');
   */
  writeParquet(
    path: string | URL,
    options?: WriteParquetOptions & FileOptions & ClusterOptions,
  ): Promise<RunReport> {
    return actions.write(this.#source, 'parquet', path, options);
  }

  /** Writes a CSV file, as `writeParquet` does a Parquet one. */
  writeCsv(path: string | URL, options?: WriteCsvOptions & FileOptions): Promise<RunReport> {
    return actions.write(this.#source, 'csv', path, options);
  }

  /** Writes JSON Lines, or one JSON array, as `writeParquet` does a Parquet file. */
  writeJson(path: string | URL, options?: WriteJsonOptions & FileOptions): Promise<RunReport> {
    return actions.write(this.#source, 'json', path, options);
  }

  /** Writes an Arrow IPC file, as `writeParquet` does a Parquet one. */
  writeArrow(path: string | URL, options?: WriteArrowOptions & FileOptions): Promise<RunReport> {
    return actions.write(this.#source, 'arrow', path, options);
  }

  /**
   * Stores the rows in a table of the session's database, all of them or none.
   *
   * @example await scored.writeTable('scores', { mode: 'append' });
   */
  writeTable(name: string, options?: actions.WriteTableOptions): Promise<RunReport> {
    return actions.writeTable(this.#source, name, options);
  }

  /**
   * Sends each row to a Kafka topic as a JSON message. On an unbounded frame it runs until stopped.
   *
   * @example await scored.writeKafka({ brokers: 'localhost:9092', topic: 'scores', signal });
   */
  writeKafka(options: WriteKafkaOptions & ActionOptions): Promise<RunReport> {
    return writeKafka(this.#source, options);
  }

  /** The frame's steps, without running any. */
  toString(): string {
    return formatPlan(this.#plan);
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  /** @internal */
  [Symbol.for('Jupyter.display')](): Promise<Record<string, string>> {
    return actions.notebookDisplay(this.#source);
  }
}

export function frameOf<Row = AnyRow>(engine: Engine, plan: Plan): DataFrame<Row> {
  return new DataFrame(engine, plan);
}

/** The engine and plan of something that should be a frame. */
function sourceOf(frame: unknown, owner: string): actions.Source {
  const source = typeof frame === 'object' && frame !== null ? readSource(frame) : undefined;
  if (!source) throw badArgument(owner, 'a DataFrame', frame);
  return source;
}

export function planOf(frame: unknown): Plan {
  return sourceOf(frame, 'planOf()').plan;
}

/** A frame's plan, for use in `engine`. Table names mean something else in another session. */
export function planIn(engine: Engine, frame: unknown, owner: string): Plan {
  const source = sourceOf(frame, owner);
  if (source.engine === engine || !mayNameTables(source.plan)) return source.plan;
  throw new InferframeError(
    'INVALID_ARGUMENT',
    `${owner} got a frame that comes from table() or sql() of another session. Make both in one session, or pass "await frame.cache()".`,
  );
}

/** Of the plans that hold SQL, only `range()` is known to read no table. */
function mayNameTables(root: Plan): boolean {
  const plans = new Set([root]);
  for (const plan of plans) {
    if (plan.kind === 'deferred') return true;
    if (plan.kind === 'query' && !plan.label?.startsWith('range(')) return true;
    for (const child of childrenOf(plan)) plans.add(child);
  }
  return false;
}
