import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import duckdb from '@duckdb/node-bindings';
import type { Batch } from '../arrow/column.js';
import { toRecords } from '../arrow/values.js';
import { onAbort } from '../common/abort.js';
import { InferframeError, messageOf, throwIfAborted } from '../common/errors.js';
import type { IoContext, PreparedSource } from '../io/context.js';
import type { StreamContext } from '../plan/nodes.js';
import { type Progress, RunStats } from '../predict/stats.js';
import type { WorkerPool } from '../providers/worker-pool.js';
import { scopeOfAction } from './action-scope.js';
import { Connection, type ExplainError } from './duckdb/connection.js';
import type { Database } from './duckdb/database.js';
import { queryError } from './duckdb/errors.js';

const PROGRESS_INTERVAL_MS = 100;

/**
 * What every action takes.
 *
 * @example
 * await scored.collect({ signal: AbortSignal.timeout(60_000) });
 */
export interface ActionOptions {
  /** Stops the action, which then rejects with the code `ABORTED`. */
  signal?: AbortSignal;
  /** Called about ten times a second, and once more when the action has succeeded. */
  onProgress?: (progress: Progress) => void;
}

export interface RunHost {
  workers: WorkerPool;
  env: NodeJS.ProcessEnv;
  connectionStatements: readonly string[];
  database(): Promise<Database>;
}

/** One action: its signal, its totals, and all that it must give back when it ends. */
export class Run implements IoContext, StreamContext {
  readonly host: RunHost;
  readonly stats = new RunStats();
  readonly signal: AbortSignal;
  /** The sources that this run scans, which may have more to say about an error. */
  readonly sources: PreparedSource[] = [];
  readonly #scope: AbortController;
  readonly #onProgress: ActionOptions['onProgress'];
  readonly #cleanUps: (() => unknown)[] = [];
  readonly #receipts: (() => void)[] = [];
  #planning: Promise<Connection> | undefined;
  #ending: Promise<void> | undefined;
  #failed = false;

  constructor(host: RunHost, { signal, onProgress }: ActionOptions) {
    this.host = host;
    this.#scope = scopeOfAction(signal);
    this.signal = this.#scope.signal;
    this.#onProgress = onProgress;
    if (onProgress) {
      const timer = setInterval(() => this.#reportProgress(), PROGRESS_INTERVAL_MS).unref();
      onAbort(this.signal, () => clearInterval(timer));
    }
  }

  get reportsProgress(): boolean {
    return this.#onProgress !== undefined;
  }

  #reportProgress(): void {
    try {
      this.#onProgress?.(this.stats.progress());
    } catch (cause) {
      const message = `onProgress threw: ${messageOf(cause)}`;
      this.#scope.abort(new InferframeError('ABORTED', message, { cause }));
    }
  }

  /** A connection of the caller's own, which closes with the run or when `signal` fires. */
  async connect(
    signal: AbortSignal = this.signal,
    explain: ExplainError = (error) => this.explainError(error),
  ): Promise<Connection> {
    throwIfAborted(signal);
    const opening = this.host.database().then(async (database) => {
      const handle = await duckdb.connect(database.handle);
      return new Connection(handle, signal, explain);
    });
    const close = () => opening.then((connection) => connection.close()).catch(() => {});
    onAbort(signal, close);
    this.onEnd(close);
    const connection = await opening;
    for (const statement of this.host.connectionStatements) await connection.query(statement);
    return connection;
  }

  /** The connection for short queries, which take turns. */
  planning(): Promise<Connection> {
    this.#planning ??= this.connect();
    return this.#planning;
  }

  async query(sql: string): Promise<Record<string, unknown>[]> {
    const { fields, batches } = await (await this.planning()).query(sql);
    return batches.flatMap((batch) => toRecords(fields, batch));
  }

  async explainError(error: unknown, columns?: readonly string[]): Promise<InferframeError> {
    // The connection that failed waits for this, and a probe's own error is wanted as it is.
    let probing: Promise<Connection> | undefined;
    const probe = async (sql: string) => {
      probing ??= this.connect(this.signal, queryError);
      return (await probing).query(sql);
    };
    for (const source of this.sources) {
      const explained = await source.explainError?.(messageOf(error), probe);
      if (explained) return explained;
    }
    return queryError(error, columns);
  }

  async scratchFolder(): Promise<string> {
    const folder = await mkdtemp(join(tmpdir(), 'inferframe-'));
    this.onEnd(() => rm(folder, { recursive: true, force: true }));
    return folder;
  }

  /** Clean-ups run last to first. One that comes after the end runs at once. */
  readonly onEnd = (cleanUp: () => unknown): void => {
    this.#cleanUps.push(cleanUp);
    this.#ending?.then(() => this.#cleanUp()).catch(() => {});
  };

  /** Keeps a batch's receipts until the whole action has succeeded. */
  holdReceipts({ receipts = [] }: Batch): void {
    for (const receipt of receipts) this.#receipts.push(receipt);
  }

  succeed(): void {
    for (const receipt of this.#receipts.splice(0)) receipt();
    this.#onProgress?.(this.stats.progress());
  }

  /** Throws the action's error, which a clean-up that fails too will not replace. */
  fail(error: unknown): never {
    this.#failed = true;
    throw error;
  }

  /** Stops whatever still runs, with `reason` as its error, and cleans up. */
  end(reason?: InferframeError): Promise<void> {
    this.#scope.abort(reason);
    this.#ending ??= this.#cleanUp();
    return this.#ending;
  }

  async #cleanUp(): Promise<void> {
    const failures: unknown[] = [];
    for (let cleanUp = this.#cleanUps.pop(); cleanUp; cleanUp = this.#cleanUps.pop()) {
      try {
        await cleanUp();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0 && !this.#failed) throw failures[0];
  }
}
