import { availableParallelism } from 'node:os';
import * as z from 'zod/mini';
import { InferframeError } from '../common/errors.js';
import { documented, parseOptions } from '../common/options.js';
import type { Plan } from '../plan/nodes.js';
import { WorkerPool } from '../providers/worker-pool.js';
import { type Database, openDatabase } from './duckdb/database.js';
import { type ActionOptions, Run, type RunHost } from './run.js';

const count = z.optional(z.int().check(z.minimum(1)));
const SIZE = /^\d+(\.\d+)?\s*([KMGT]i?B|B)$/i;

const sessionOptions = documented({
  /** A DuckDB file that keeps tables and models. By default the session is in memory. */
  database: z.optional(z.string().check(z.minLength(1))),
  /** Bytes, or a size such as `'4GB'`, beyond which sorts, joins and tables spill to disk. */
  memoryLimit: z.optional(
    z.custom<string | number>(
      (value) => (Number.isSafeInteger(value) && (value as number) > 0) || SIZE.test(String(value)),
      "must be a number of bytes, or a size such as '4GB'",
    ),
  ),
  /** DuckDB's threads. By default one for each core but one. */
  threads: count,
  /** Threads that encode, send and decode. By default one for every four cores, from 1 to 4. */
  workers: count,
});

/**
 * The options of `createSession`.
 *
 * @example
 * const session = createSession({ database: 'work.duckdb', memoryLimit: '4GB' });
 */
export type SessionOptions = z.input<typeof sessionOptions>;

/** One DuckDB and one pool of workers, both started on first use, and the runs that use them. */
export class Engine implements RunHost {
  readonly options: SessionOptions;
  readonly workers: WorkerPool;
  /** Views that hold a plan, which DuckDB's own cannot, by `foldName` of their name. */
  readonly views = new Map<string, Plan>();
  /** Run on each new connection, for settings that DuckDB keeps per connection. */
  readonly connectionStatements: string[] = [];
  /** Where `${env:NAME}` is looked up. */
  env: NodeJS.ProcessEnv = process.env;
  readonly #runs = new Set<Run>();
  #database: Promise<Database> | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: SessionOptions = {}) {
    this.options = parseOptions(sessionOptions, options, 'createSession');
    const usualWorkers = Math.min(4, Math.ceil(availableParallelism() / 4));
    this.workers = new WorkerPool(this.options.workers ?? usualWorkers);
  }

  database(): Promise<Database> {
    this.#database ??= openDatabase(this.options).catch((error) => {
      this.#database = undefined;
      throw error;
    });
    return this.#database;
  }

  /** Begins an action. The caller must `end` it. */
  start(options: ActionOptions = {}): Run {
    if (this.#closing) throw closedError();
    const run = new Run(this, options);
    this.#runs.add(run);
    run.onEnd(() => this.#runs.delete(run));
    return run;
  }

  /** Runs an action from beginning to end. */
  async run<T>(options: ActionOptions | undefined, action: (run: Run) => Promise<T>): Promise<T> {
    const run = this.start(options);
    try {
      const result = await action(run);
      run.succeed();
      return result;
    } catch (error) {
      return run.fail(error);
    } finally {
      await run.end();
    }
  }

  /** Runs SQL as DuckDB knows it. For statements, and for queries with small results. */
  query(sql: string, options?: ActionOptions): Promise<Record<string, unknown>[]> {
    return this.run(options, (run) => run.query(sql));
  }

  /** Stops the runs that are under way, then closes the database and ends the workers. */
  close(): Promise<void> {
    this.#closing ??= (async () => {
      await Promise.allSettled([...this.#runs].map((run) => run.end(closedError())));
      await this.workers.close();
      (await this.#database?.catch(() => undefined))?.close();
    })();
    return this.#closing;
  }
}

function closedError(): InferframeError {
  return new InferframeError('SESSION_CLOSED', 'The session is closed. Create another one.');
}
