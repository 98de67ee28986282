import duckdb, { type DataChunk, type Connection as Handle } from '@duckdb/node-bindings';
import type { Batch } from '../../arrow/column.js';
import { readChunk } from '../../arrow/duckdb-read.js';
import { checkTypes, registerReceiver } from '../../arrow/duckdb-results.js';
import type { Field } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName } from '../../common/sql-text.js';
import type { Connection } from './connection.js';

// Rows leave DuckDB through a scalar function that copies its arguments, not as a query's result.
// A result is one more copy, is freed only by the garbage collector, and when streamed in
// parallel has no bound on its size if the row groups are small.

interface Tap {
  fields: readonly Field[];
  /** By the number of their first row, from 1. */
  arrived: Map<number, Batch>;
  nextRow: number;
  checked?: boolean;
  failure?: unknown;
}

const FUNCTION = 'inferframe_tap';
const NO_TAP = 0;

const taps = new Map<number, Tap>();
let lastId = NO_TAP;

export function registerTap(handle: Handle): void {
  registerReceiver(handle, FUNCTION, receive);
}

function receive(chunk: DataChunk): void {
  const columns = duckdb.data_chunk_get_column_count(chunk);
  const firstValue = (column: number) => {
    const bytes = duckdb.vector_get_data(duckdb.data_chunk_get_vector(chunk, column), 8);
    return Number(new DataView(bytes.buffer, bytes.byteOffset).getBigInt64(0, true));
  };
  const tap = duckdb.data_chunk_get_size(chunk) > 0 && taps.get(firstValue(columns - 2));
  if (!tap) return;
  try {
    if (!tap.checked) checkTypes(chunk, tap.fields);
    tap.checked = true;
    tap.arrived.set(firstValue(columns - 1), { ...readChunk(chunk, tap.fields), disposable: true });
  } catch (error) {
    tap.failure = error;
    throw error;
  }
}

/** The row number gives the order, and keeps the last part of the query on one thread. */
function tapped(sql: string, fields: readonly Field[], id: number): string {
  const columns = fields.map((field) => `${quoteName(field.name)}, `).join('');
  return `SELECT ${FUNCTION}(${columns}${id}::BIGINT, row_number() OVER ()) AS tapped FROM (${sql})`;
}

const toEnd = (query: string) => `SELECT count(tapped) FROM (${query})`;

function openTap(fields: readonly Field[]): [number, Tap] {
  const tap: Tap = { fields, arrived: new Map(), nextRow: 1 };
  taps.set(++lastId, tap);
  return [lastId, tap];
}

function* drain(tap: Tap): Generator<Batch> {
  for (let batch = tap.arrived.get(tap.nextRow); batch; batch = tap.arrived.get(tap.nextRow)) {
    tap.arrived.delete(tap.nextRow);
    tap.nextRow += batch.rows;
    yield batch;
  }
}

/** All the rows of a query. */
export async function readQuery(
  connection: Connection,
  sql: string,
  fields: readonly Field[],
): Promise<Batch[]> {
  const [id, tap] = openTap(fields);
  try {
    await connection.query(toEnd(tapped(sql, fields, id)));
    return [...drain(tap)];
  } catch (error) {
    throw tap.failure ?? error;
  } finally {
    taps.delete(id);
  }
}

/** The rows of a query, which waits while they are not taken. It must be safe to run again. */
export async function* streamQuery(
  connection: Connection,
  sql: string,
  fields: readonly Field[],
): AsyncGenerator<Batch> {
  const [id, tap] = openTap(fields);
  try {
    // So small that the query pauses after each chunk. DuckDB splits it, and spins on a part of 0.
    await connection.query("SET streaming_buffer_size = '10B'");
    const result = await connection.startStreaming(tapped(sql, fields, id));
    let state: 'more' | 'done' | 'failed';
    do {
      yield* drain(tap);
      state = await connection.advance(result);
    } while (state === 'more');
    yield* drain(tap);
    if (state === 'done') return;

    // Only a query that runs to its end reports its error, so run it again to learn that.
    if (!tap.failure) await connection.query(toEnd(tapped(sql, fields, NO_TAP)));
    throw new InferframeError(
      'QUERY_FAILED',
      `The query failed after ${tap.nextRow - 1} rows, but not when run again to learn why. ` +
        'Check whether its files changed, or memory or disk ran short.',
    );
  } catch (error) {
    throw tap.failure ?? error;
  } finally {
    taps.delete(id);
  }
}
