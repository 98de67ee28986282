import duckdb, { type Connection as Handle, type Result } from '@duckdb/node-bindings';
import type { Batch } from '../../arrow/column.js';
import { readResult } from '../../arrow/duckdb-results.js';
import { fromLogicalType } from '../../arrow/duckdb-types.js';
import type { Field } from '../../arrow/types.js';
import { onAbort } from '../../common/abort.js';
import { type InferframeError, throwIfAborted } from '../../common/errors.js';
import { guardExit } from './exit-guard.js';

const INTERRUPT_AGAIN_MS = 20;

/** Turns what DuckDB threw into what the user should see. */
export type ExplainError = (error: unknown) => InferframeError | Promise<InferframeError>;

/** A connection to DuckDB. Calls wait their turn, and the signal interrupts them. */
export class Connection {
  readonly #handle: Handle;
  readonly #signal: AbortSignal;
  readonly #explain: ExplainError;
  #lastCall: Promise<unknown> = Promise.resolve();
  #streaming = false;
  #closing: Promise<void> | undefined;

  constructor(handle: Handle, signal: AbortSignal, explain: ExplainError) {
    this.#handle = handle;
    this.#signal = signal;
    this.#explain = explain;
  }

  #call<T>(start: () => Promise<T>, explain = this.#explain): Promise<T> {
    const call = this.#lastCall.then(async () => {
      throwIfAborted(this.#signal);
      // DuckDB forgets an interrupt that comes before its query has begun.
      let timer: NodeJS.Timeout | undefined;
      const stopListening = onAbort(this.#signal, () => {
        duckdb.interrupt(this.#handle);
        timer = setInterval(() => duckdb.interrupt(this.#handle), INTERRUPT_AGAIN_MS);
      });
      const stopGuarding = guardExit(this.#handle);
      try {
        return await start();
      } catch (error) {
        throwIfAborted(this.#signal);
        throw await explain(error);
      } finally {
        stopGuarding();
        stopListening();
        clearInterval(timer);
      }
    });
    this.#lastCall = call.catch(() => {});
    return call;
  }

  /** The columns of a query, without running it. */
  describe(sql: string, explain?: ExplainError): Promise<Field[]> {
    return this.#call(async () => {
      const statement = await duckdb.prepare(this.#handle, sql);
      try {
        const length = duckdb.prepared_statement_column_count(statement);
        return Array.from({ length }, (_, index) => ({
          name: duckdb.prepared_statement_column_name(statement, index),
          type: fromLogicalType(duckdb.prepared_statement_column_logical_type(statement, index)),
        }));
      } finally {
        duckdb.destroy_prepare_sync(statement);
      }
    }, explain);
  }

  /** Runs any statement to its end. For small results: DuckDB's copy lives until it is collected. */
  query(sql: string): Promise<{ fields: Field[]; batches: Batch[] }> {
    return this.#call(async () => readResult(await duckdb.query(this.#handle, sql)));
  }

  /** Starts a query that runs only as far as `advance` asks. */
  startStreaming(sql: string): Promise<Result> {
    return this.#call(async () => {
      this.#streaming = true;
      const statement = await duckdb.prepare(this.#handle, sql);
      return duckdb
        .execute_prepared_streaming(statement)
        .finally(() => duckdb.destroy_prepare_sync(statement));
    });
  }

  /** Lets a streaming query make one more chunk. The client does not say why one failed. */
  async advance(result: Result): Promise<'more' | 'done' | 'failed'> {
    const chunk = await this.#call(() => duckdb.fetch_chunk(result));
    if (chunk && duckdb.data_chunk_get_size(chunk) > 0) return 'more';
    throwIfAborted(this.#signal);
    return duckdb.result_return_type(result) === duckdb.ResultType.INVALID ? 'failed' : 'done';
  }

  /** Call it once the signal has fired, or no more calls will be made. */
  close(): Promise<void> {
    this.#closing ??= this.#lastCall.then(async () => {
      // Another statement ends a paused query now, off this thread, and frees its files and memory.
      if (this.#streaming) await duckdb.query(this.#handle, 'SELECT 1').catch(() => {});
      duckdb.disconnect_sync(this.#handle);
    });
    return this.#closing;
  }
}
