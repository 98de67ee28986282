import duckdb, { type DataChunk, type Connection as Handle } from '@duckdb/node-bindings';
import type { BatchQueue } from '../../arrow/batch-queue.js';
import { type Batch, byteSize, nullColumn } from '../../arrow/column.js';
import { concatBatches } from '../../arrow/concat.js';
import { toLogicalType } from '../../arrow/duckdb-types.js';
import { CHUNK_ROWS, writeVector } from '../../arrow/duckdb-write.js';
import { splitBatch } from '../../arrow/slice.js';
import type { Field } from '../../arrow/types.js';
import { quoteName } from '../../common/sql-text.js';
import { keepingBareNulls } from '../../plan/compile.js';

// Rows enter DuckDB through a table function. Its callback cannot wait, and an empty chunk would
// end the scan. So while a live feed has nothing, it gives one row that says how long to sleep,
// and the SQL around it sleeps and drops that row.

const FUNCTION = 'inferframe_feed';
const CHUNK_BYTES = 8 << 20;
const SMALL_BATCH_BYTES = 64 << 10;
const MAX_SLEEP_MS = 16;
/** Steers DuckDB to stream a live feed through a join, rather than build a hash table of it. */
const LIVE_CARDINALITY = 100_000_000;

/** Gives the next chunk, the milliseconds to sleep for, or undefined at the end. */
type Cursor = () => Batch | number | undefined;

interface Registration {
  fields: readonly Field[];
  rows: number;
  open(): Cursor;
}

/** Batches that a query can read. */
export interface Feed {
  /** A SELECT of its rows. */
  sql: string;
  close(): void;
}

const feeds = new Map<number, Registration>();
let lastId = 0;

function register(registration: Registration, wrap: (columns: string, call: string) => string) {
  const id = ++lastId;
  feeds.set(id, registration);
  const columns = registration.fields.map(({ name }, index) => `c${index} AS ${quoteName(name)}`);
  const sql = wrap(columns.join(', ') || 'NULL', `${FUNCTION}(${id})`);
  return { sql: keepingBareNulls(sql, registration.fields), close: () => feeds.delete(id) };
}

/** A feed of batches that are all there. It can be read any number of times. */
export function readyFeed(fields: readonly Field[], batches: readonly Batch[]): Feed {
  const rows = batches.reduce((sum, batch) => sum + batch.rows, 0);
  const open = (): Cursor => {
    const chunks = toChunks(batches);
    return () => chunks.next().value;
  };
  return register({ fields, rows, open }, (columns, call) => `SELECT ${columns} FROM ${call}`);
}

/** A feed of batches that are still arriving. Its query holds a thread for as long as they do. */
export function liveFeed(
  fields: readonly Field[],
  queue: BatchQueue,
  onError: (error: unknown) => void,
): Feed {
  let chunks = toChunks([]);
  let sleepMs = 1;
  const next: Cursor = () => {
    let chunk = chunks.next().value;
    if (!chunk) {
      chunks = toChunks(queue.takeAll());
      chunk = chunks.next().value;
    }
    sleepMs = chunk ? 1 : Math.min(sleepMs + 1, MAX_SLEEP_MS);
    try {
      return chunk ?? (queue.ended ? undefined : sleepMs);
    } catch (error) {
      onError(error);
      throw error;
    }
  };
  let opened = false;
  const open = () => {
    if (opened) throw new Error('A query read a stream of rows twice. Call cache() on it first.');
    opened = true;
    return next;
  };
  // The OFFSET keeps the filters of the outer query away from the rows that only ask for sleep.
  const wrap = (columns: string, call: string) =>
    `SELECT ${columns} FROM ${call} ` +
    'WHERE CASE WHEN sleep > 0 THEN sleep_ms(sleep) IS NOT NULL ELSE true END OFFSET 0';
  return register({ fields, rows: LIVE_CARDINALITY, open }, wrap);
}

/** Splits large batches and joins small ones, since each chunk costs a trip between threads. */
function* toChunks(batches: readonly Batch[]): Generator<Batch, undefined> {
  let small: Batch[] = [];
  let smallRows = 0;
  for (const batch of batches) {
    if (batch.rows === 0) continue;
    const isSmall = batch.rows < CHUNK_ROWS && byteSize(batch.columns) < SMALL_BATCH_BYTES;
    if (small.length > 0 && (!isSmall || smallRows + batch.rows > CHUNK_ROWS)) {
      yield concatBatches(small);
      [small, smallRows] = [[], 0];
    }
    if (isSmall) {
      small.push(batch);
      smallRows += batch.rows;
    } else {
      yield* splitBatch(batch, CHUNK_ROWS, CHUNK_BYTES);
    }
  }
  if (small.length > 0) yield concatBatches(small);
}

const NO_SLEEP = new Uint8Array(CHUNK_ROWS);

function fill(chunk: DataChunk, fields: readonly Field[], next: ReturnType<Cursor>): void {
  if (next === undefined) {
    duckdb.data_chunk_set_size(chunk, 0);
    return;
  }
  const idle = typeof next === 'number';
  const rows = idle ? 1 : next.rows;
  const columns = idle ? fields.map((field) => nullColumn(field.type, 1)) : next.columns;
  const values = idle ? Uint8Array.of(next) : NO_SLEEP.subarray(0, rows);
  for (const [index, column] of [
    ...columns,
    { layout: 'fixed', width: 1, rows, values } as const,
  ].entries()) {
    writeVector(duckdb.data_chunk_get_vector(chunk, index), column);
  }
  duckdb.data_chunk_set_size(chunk, rows);
}

export function registerFeed(handle: Handle): void {
  const typeOf = (id: 'BIGINT' | 'UTINYINT') => toLogicalType({ id });
  // DuckDB keeps these objects until it collects the query, so they hold ids rather than rows.
  const cursors = new WeakMap<Registration, WeakMap<object, Cursor>>();
  const feedOf = (data: object | undefined) => {
    const feed = feeds.get((data as { id: number }).id);
    if (!feed) throw new Error('These rows belong to a run that has ended.');
    return feed;
  };

  const feedFunction = duckdb.create_table_function();
  duckdb.table_function_set_name(feedFunction, FUNCTION);
  duckdb.table_function_add_parameter(feedFunction, typeOf('BIGINT'));
  duckdb.table_function_set_bind(feedFunction, (info) => {
    const data = { id: Number(duckdb.get_int64(duckdb.bind_get_parameter(info, 0))) };
    const { fields, rows } = feedOf(data);
    for (const [index, { type }] of fields.entries()) {
      duckdb.bind_add_result_column(info, `c${index}`, toLogicalType(type));
    }
    duckdb.bind_add_result_column(info, 'sleep', typeOf('UTINYINT'));
    duckdb.bind_set_cardinality(info, rows, false);
    duckdb.bind_set_bind_data(info, data);
  });
  duckdb.table_function_set_init(feedFunction, (info) => {
    const scan = { ...duckdb.init_get_bind_data(info) };
    const feed = feedOf(scan);
    cursors.set(feed, (cursors.get(feed) ?? new WeakMap()).set(scan, feed.open()));
    duckdb.init_set_max_threads(info, 1);
    duckdb.init_set_init_data(info, scan);
  });
  duckdb.table_function_set_function(feedFunction, (info, chunk) => {
    const scan = duckdb.function_get_init_data(info) as object;
    const feed = feedOf(scan);
    fill(chunk, feed.fields, cursors.get(feed)?.get(scan)?.());
  });
  duckdb.register_table_function(handle, feedFunction);
  duckdb.destroy_table_function_sync(feedFunction);
}
