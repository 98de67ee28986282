import { InferframeError } from '../common/errors.js';
import { type ColumnType, fixedWidth } from './types.js';

/**
 * Values in Arrow's memory layout, as plain data that can cross threads.
 *
 * Fixed-size values keep DuckDB's bytes, so every type makes the round trip untouched. For
 * numbers, strings and lists those are Arrow's too; a BOOLEAN is a byte rather than a bit.
 * Offsets start at 0, buffers hold exactly the column's rows and are never written to again,
 * and whatever lies under a NULL struct or array is NULL as well.
 */
export type Column = {
  rows: number;
  /** One bit per row, set where there is a value. Absent when there are no NULLs. */
  validity?: Uint8Array;
} & (
  | { layout: 'fixed'; width: number; values: Uint8Array }
  | { layout: 'bytes'; offsets: Int32Array; values: Uint8Array }
  | { layout: 'list'; offsets: Int32Array; child: Column }
  | { layout: 'array'; size: number; child: Column }
  | { layout: 'struct'; children: Column[] }
);

export type ColumnOf<Layout extends Column['layout']> = Extract<Column, { layout: Layout }>;

/** Some rows of a frame. Its fields are known from the plan. */
export interface Batch {
  rows: number;
  columns: Column[];
  /**
   * Called by the sink once it holds these rows, so that a source may commit its position.
   * A step that drops rows still passes the receipts on, in an empty batch if need be.
   */
  receipts?: (() => void)[];
  /** Set when the reader of this batch is the only holder of its memory, and may free it. */
  disposable?: boolean;
}

/** For offsets that would pass 31 bits. */
export function tooLargeError(): InferframeError {
  return new InferframeError('UNSUPPORTED', 'One column of one batch cannot exceed 2 GiB.');
}

export function isValid(validity: Uint8Array | undefined, row: number): boolean {
  return validity === undefined || (validity[row >> 3] & (1 << (row & 7))) !== 0;
}

/** A validity bitmap from a test of each row, or undefined when every row passes. */
export function buildValidity(
  rows: number,
  hasValue: (row: number) => boolean,
): Uint8Array | undefined {
  let validity: Uint8Array | undefined;
  for (let row = 0; row < rows; row++) {
    if (hasValue(row)) continue;
    validity ??= new Uint8Array((rows + 7) >> 3).fill(0xff);
    validity[row >> 3] &= ~(1 << (row & 7));
  }
  return validity;
}

export function nullColumn(type: ColumnType, rows: number): Column {
  const base = { rows, validity: rows > 0 ? new Uint8Array((rows + 7) >> 3) : undefined };
  const width = fixedWidth(type);
  if (width) return { ...base, layout: 'fixed', width, values: new Uint8Array(rows * width) };
  if ('fields' in type) {
    const children = type.fields.map((field) => nullColumn(field.type, rows));
    return { ...base, layout: 'struct', children };
  }
  if (type.id === 'ARRAY') {
    const child = nullColumn(type.element, rows * type.size);
    return { ...base, layout: 'array', size: type.size, child };
  }
  const offsets = new Int32Array(rows + 1);
  if ('element' in type) {
    return { ...base, layout: 'list', offsets, child: nullColumn(type.element, 0) };
  }
  return { ...base, layout: 'bytes', offsets, values: new Uint8Array(0) };
}

/** Every buffer of the column, its children's included. */
export function buffersOf(column: Column): (Uint8Array | Int32Array)[] {
  const buffers: (Uint8Array | Int32Array)[] = [];
  if (column.validity) buffers.push(column.validity);
  if ('offsets' in column) buffers.push(column.offsets);
  if ('values' in column) buffers.push(column.values);
  if ('child' in column) buffers.push(...buffersOf(column.child));
  if ('children' in column) buffers.push(...column.children.flatMap(buffersOf));
  return buffers;
}

export function byteSize(columns: readonly Column[]): number {
  let bytes = 0;
  for (const column of columns) {
    for (const buffer of buffersOf(column)) bytes += buffer.byteLength;
  }
  return bytes;
}

/** The size of rows `start` to `end`, leaving out validity, without slicing anything. */
export function byteSizeOfRows(column: Column, start: number, end: number): number {
  const rows = end - start;
  switch (column.layout) {
    case 'fixed':
      return rows * column.width;
    case 'bytes':
      return rows * 4 + column.offsets[end] - column.offsets[start];
    case 'list':
      return rows * 4 + byteSizeOfRows(column.child, column.offsets[start], column.offsets[end]);
    case 'array':
      return byteSizeOfRows(column.child, start * column.size, end * column.size);
    case 'struct':
      return column.children.reduce((sum, child) => sum + byteSizeOfRows(child, start, end), 0);
  }
}

/** How many rows from `start`, up to `maxRows`, fit in `maxBytes`. It may be none. */
export function rowsThatFit(
  columns: readonly Column[],
  start: number,
  maxRows: number,
  maxBytes: number,
): number {
  const fits = (rows: number) =>
    columns.reduce((sum, column) => sum + byteSizeOfRows(column, start, start + rows), 0) <=
    maxBytes;
  if (fits(maxRows)) return maxRows;
  let [low, high] = [0, maxRows];
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (fits(middle)) low = middle;
    else high = middle;
  }
  return low;
}
