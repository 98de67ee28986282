import duckdb, { type Connection, type DataChunk, type Result } from '@duckdb/node-bindings';
import { InferframeError } from '../common/errors.js';
import type { Batch } from './column.js';
import { readChunk } from './duckdb-read.js';
import { fromLogicalType } from './duckdb-types.js';
import { type ColumnType, type Field, typeText } from './types.js';

// The two ways for rows to leave DuckDB: as a query's result, or as the arguments of a function.

export function readResult(result: Result): { fields: Field[]; batches: Batch[] } {
  const fields = Array.from({ length: duckdb.column_count(result) }, (_, index) => ({
    name: duckdb.column_name(result, index),
    type: fromLogicalType(duckdb.column_logical_type(result, index)),
  }));
  const batches = Array.from({ length: duckdb.result_chunk_count(result) }, (_, index) =>
    readChunk(duckdb.result_get_chunk(result, index), fields),
  );
  return { fields, batches };
}

/** Adds a SQL function that takes any arguments, and hands each chunk of them to `receive`. */
export function registerReceiver(
  connection: Connection,
  name: string,
  receive: (chunk: DataChunk) => void,
): void {
  const receiver = duckdb.create_scalar_function();
  duckdb.scalar_function_set_name(receiver, name);
  duckdb.scalar_function_set_varargs(receiver, duckdb.create_logical_type(duckdb.Type.ANY));
  duckdb.scalar_function_set_return_type(receiver, duckdb.create_logical_type(duckdb.Type.TINYINT));
  duckdb.scalar_function_set_volatile(receiver);
  duckdb.scalar_function_set_special_handling(receiver);
  duckdb.scalar_function_set_function(receiver, (_info, chunk) => receive(chunk));
  duckdb.register_scalar_function(connection, receiver);
  duckdb.destroy_scalar_function_sync(receiver);
}

/** A vector is read as raw bytes, so one of another type than was planned would be misread. */
export function checkTypes(chunk: DataChunk, fields: readonly Field[]): void {
  for (const [index, { name: column, type }] of fields.entries()) {
    const vector = duckdb.data_chunk_get_vector(chunk, index);
    const found = fromLogicalType(duckdb.vector_get_column_type(vector));
    if (layoutOf(found) === layoutOf(type)) continue;
    const [expected, actual] = [typeText(type), typeText(found)];
    throw new InferframeError(
      'TYPE_MISMATCH',
      `Column "${column}" was planned as ${expected} but came out as ${actual}. If it is made ` +
        'from an empty list or a NULL inside a value, cast that to its type. Otherwise its file ' +
        'or table changed during the action: run it again.',
      { column, expected, actual },
    );
  }
}

/** JSON is laid out as VARCHAR is. */
function layoutOf(type: ColumnType): string {
  return typeText(type).replaceAll('JSON', 'VARCHAR');
}
