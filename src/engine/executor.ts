import { randomUUID } from 'node:crypto';
import { BatchQueue } from '../arrow/batch-queue.js';
import { type Batch, byteSize, nullColumn } from '../arrow/column.js';
import { sliceBatch, splitBatch } from '../arrow/slice.js';
import type { Field } from '../arrow/types.js';
import { childScope, iterateUntilAborted, onAbort } from '../common/abort.js';
import { throwIfAborted } from '../common/errors.js';
import { castTo } from '../plan/cast-to.js';
import { compile, keepingBareNulls } from '../plan/compile.js';
import {
  flows,
  inputsOf,
  type LimitStep,
  namesOf,
  type PredictStep,
  type ProjectStep,
  type SourceStep,
  type Step,
  takesTurns,
} from '../plan/steps.js';
import { directColumnsOf, scanDirectly } from './direct-scan.js';
import type { Connection } from './duckdb/connection.js';
import { SCRATCH } from './duckdb/database.js';
import { type Feed, liveFeed, readyFeed } from './duckdb/feed.js';
import { readQuery, streamQuery } from './duckdb/tap.js';
import { tryHoldThread } from './duckdb/threads.js';
import type { Run } from './run.js';

/** How much may wait to enter DuckDB, and so the most that one micro-batch holds. */
const QUEUE_BYTES = 16 << 20;
const SOURCE_BATCH_ROWS = 1 << 16;
const SOURCE_BATCH_BYTES = 8 << 20;

/** A SELECT that is ready to be run once. */
export interface Statement {
  connection: Connection;
  select: string;
  /** The width of the first rows that flow into it, if any do. */
  rowBytes: number;
}

/**
 * Runs steps. Those in SQL go to DuckDB, and rows from outside it get in by one of three ways:
 * a micro-batch at a time, through a live feed, or by way of a scratch table.
 */
export class Executor {
  readonly #run: Run;
  readonly #tables = new Map<Step, Promise<string>>();
  /** The step whose rows count as the run's progress. */
  progressStep: Step | undefined;

  constructor(run: Run) {
    this.#run = run;
  }

  /** The step's rows, computed no faster than they are taken. A batch may be empty. */
  async *stream(step: Step, parent: AbortSignal): AsyncGenerator<Batch> {
    const scope = childScope(parent);
    try {
      for await (const batch of this.#batchesOf(step, scope)) {
        throwIfAborted(scope.signal);
        if (step === this.progressStep) this.#run.stats.rows += batch.rows;
        yield batch;
      }
    } finally {
      scope.abort();
    }
  }

  #batchesOf(step: Step, scope: AbortController): AsyncIterable<Batch> | Iterable<Batch> {
    const { signal } = scope;
    if (step.kind === 'source') return readSource(step, signal);
    if (step.kind === 'predict') return this.#predict(step, signal);
    if (takesTurns(step)) return this.#inTurn(step, signal);
    if (!flows(step)) return this.#scan(step, signal);
    if (step.kind === 'limit') return this.#limit(step, signal);
    return onlyPicksColumns(step) ? this.#pick(step, signal) : this.#microBatches(step, scope);
  }

  #predict(step: PredictStep, signal: AbortSignal): AsyncIterable<Batch> {
    const position = (name: string) => namesOf(step.input.fields).indexOf(name);
    const kept = namesOf(step.fields.slice(0, -step.adds.length)).map(position);
    const read = (inner: AbortSignal) => this.stream(step.input, inner);
    return step.run(read, { features: step.reads.map(position), kept }, signal);
  }

  async *#limit({ input, offset, count = Infinity }: LimitStep, signal: AbortSignal) {
    if (count === 0) return;
    let seen = 0;
    for await (const batch of this.stream(input, signal)) {
      const within = (row: number) => Math.max(0, Math.min(batch.rows, row - seen));
      yield sliceBatch(batch, within(offset), within(offset + count));
      seen += batch.rows;
      if (seen >= offset + count) return;
    }
  }

  async *#inTurn(step: Step, signal: AbortSignal) {
    for (const input of inputsOf(step)) yield* this.stream(castTo(step.fields, input), signal);
  }

  async *#pick({ input, items }: ProjectStep, signal: AbortSignal) {
    const positions = items.map((item) => namesOf(input.fields).indexOf(item.copies as string));
    for await (const batch of this.stream(input, signal)) {
      yield { ...batch, columns: positions.map((position) => batch.columns[position]) };
    }
  }

  /** Runs the step's SQL over whatever has arrived, again and again. It never waits in DuckDB. */
  async *#microBatches(step: Step, scope: AbortController): AsyncGenerator<Batch> {
    const standIns = new Map<Step, string>();
    let base = step;
    while (base.kind === 'project' || base.kind === 'filter' || base.kind === 'query') {
      if (takesTurns(base)) break;
      const [first, ...others] = inputsOf(base);
      for (const other of others) standIns.set(other, await this.#table(other));
      base = first;
    }
    const connection = await this.#run.connect(scope.signal);
    for await (const batches of this.#arrivals(base, scope.signal)) {
      const feed = readyFeed(base.fields, batches);
      const sql = compile(step, (inner) => (inner === base ? feed.sql : standIns.get(inner)));
      yield* await readQuery(connection, sql, step.fields).finally(feed.close);
      const receipts = batches.flatMap((batch) => batch.receipts ?? []);
      const columns = step.fields.map((field) => nullColumn(field.type, 0));
      if (receipts.length > 0) yield { rows: 0, columns, receipts };
    }
  }

  /** The step's batches, in groups of all that are ready. */
  async *#arrivals(step: Step, parent: AbortSignal): AsyncGenerator<Batch[]> {
    const scope = childScope(parent);
    const queue = new BatchQueue(this.stream(step, scope.signal), QUEUE_BYTES);
    try {
      while (await queue.peek()) yield queue.takeAll();
    } finally {
      scope.abort();
      await queue.close();
    }
  }

  async *#scan(step: Step, signal: AbortSignal): AsyncGenerator<Batch> {
    const sql = await this.#compile(step, signal, (inner) => this.#table(inner));
    const run = this.#run;
    async function* scan(fields: Field[], firstRow: number) {
      const rest = firstRow > 0 ? `FROM (${sql}) OFFSET ${firstRow}` : sql;
      yield* streamQuery(await run.connect(signal), rest, fields);
    }
    const direct = await directColumnsOf(step);
    yield* direct ? scanDirectly(step.fields, direct, scan, signal) : scan(step.fields, 0);
  }

  /** Runs one statement around the step's SELECT, while the rows that it needs are computed. */
  async execute<T>(step: Step, action: (statement: Statement) => Promise<T>): Promise<T> {
    const scope = childScope(this.#run.signal);
    const queues: BatchQueue[] = [];
    let releaseThread: (() => void) | undefined;
    let failure: { error: unknown } | undefined;
    let rowBytes = 0;

    const bringIn = async (inner: Step) => {
      releaseThread ??= tryHoldThread();
      if (!releaseThread) return this.#table(inner);
      const queue = new BatchQueue(this.#holdingReceipts(inner, scope.signal), QUEUE_BYTES);
      queues.push(queue);
      const first = await queue.peek();
      if (first?.rows) rowBytes += byteSize(first.columns) / first.rows;
      const feed = liveFeed(inner.fields, queue, (error) => {
        failure ??= { error };
      });
      return closingWith(feed, scope.signal);
    };
    try {
      const select = await this.#compile(step, scope.signal, bringIn);
      const connection = await this.#run.connect(scope.signal);
      // A filter, such as a live feed's own, would hoard wide rows until it had a full chunk.
      if (queues.length > 0) await connection.query('SET enable_caching_operators = false');
      return await action({ connection, select, rowBytes });
    } catch (error) {
      throw failure ? failure.error : error;
    } finally {
      scope.abort();
      releaseThread?.();
      await Promise.all(queues.map((queue) => queue.close()));
    }
  }

  async *#holdingReceipts(step: Step, signal: AbortSignal): AsyncGenerator<Batch> {
    for await (const batch of this.stream(step, signal)) {
      this.#run.holdReceipts(batch);
      yield batch;
    }
  }

  /** The step's SQL, where `bringIn` gives a SELECT for each part that flows from outside. */
  async #compile(step: Step, signal: AbortSignal, bringIn: (step: Step) => Promise<string>) {
    const standIns = new Map<Step, string>();
    const visit = async (inner: Step): Promise<void> => {
      if (standIns.has(inner)) return;
      if (inner.kind === 'shared') {
        standIns.set(inner, await this.#table(inner.input));
      } else if (inner.kind === 'source' && Array.isArray(inner.batches)) {
        standIns.set(inner, closingWith(readyFeed(inner.fields, inner.batches), signal));
      } else if (flowsIn(inner)) {
        standIns.set(inner, await bringIn(inner));
      } else {
        for (const input of inputsOf(inner)) await visit(input);
      }
    };
    await visit(step);
    return compile(step, (inner) => standIns.get(inner));
  }

  /** Puts the step's rows in a table that lasts as long as the run, and gives its SELECT. */
  #table(step: Step): Promise<string> {
    const table = this.#tables.get(step) ?? this.#fillTable(step);
    this.#tables.set(step, table);
    return table;
  }

  async #fillTable(step: Step): Promise<string> {
    const run = this.#run;
    const name = `${SCRATCH}.rows_${randomUUID().replaceAll('-', '')}`;
    // The run's own signal has fired by the time that the table is dropped.
    const lasting = await run.connect(new AbortController().signal);
    run.onEnd(() => lasting.query(`DROP TABLE IF EXISTS ${name}`));
    const connection = await run.connect();
    const write = (verb: string, batches: Batch[]) => {
      const feed = readyFeed(step.fields, batches);
      return connection.query(`${verb} ${feed.sql}`).finally(feed.close);
    };
    await write(`CREATE TABLE ${name} AS`, []);
    for await (const batches of this.#arrivals(step, run.signal)) {
      await write(`INSERT INTO ${name}`, batches);
      for (const batch of batches) run.holdReceipts(batch);
    }
    return keepingBareNulls(`SELECT * FROM ${name}`, step.fields);
  }
}

/** Whether the step is where rows from outside enter a query. A limit stops them at the source. */
function flowsIn(step: Step): boolean {
  if (step.kind === 'limit') return flows(step) && step.fields.length > 0;
  return step.kind === 'source' || step.kind === 'predict';
}

function onlyPicksColumns(step: Step): step is ProjectStep {
  return step.kind === 'project' && step.items.every((item) => item.copies !== undefined);
}

function closingWith(feed: Feed, signal: AbortSignal): string {
  onAbort(signal, feed.close);
  return feed.sql;
}

async function* readSource({ batches }: SourceStep, signal: AbortSignal): AsyncGenerator<Batch> {
  const source = Array.isArray(batches) ? batches : iterateUntilAborted(batches(signal), signal);
  for await (const batch of source) yield* splitBatch(batch, SOURCE_BATCH_ROWS, SOURCE_BATCH_BYTES);
}
