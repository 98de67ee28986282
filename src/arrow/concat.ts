import { copyBlock } from './bytes.js';
import { type Batch, type Column, type ColumnOf, tooLargeError } from './column.js';

/** Gives 8-byte aligned memory, which need not be zeroed. */
export type Allocate = (bytes: number) => Uint8Array;

const MAX_OFFSET = 2 ** 31 - 1;

const allocateFresh: Allocate = (bytes) => new Uint8Array(bytes);

/** Columns of one type, end to end. With `allocate`, every buffer is copied into its memory. */
export function concatColumns(columns: readonly Column[], allocate?: Allocate): Column {
  if (columns.length === 1 && !allocate) return columns[0];
  const memory = allocate ?? allocateFresh;
  const rows = columns.reduce((sum, column) => sum + column.rows, 0);
  const validity = concatValidity(columns, rows, memory);
  const [first] = columns;
  switch (first.layout) {
    case 'fixed': {
      const values = concatValues(columns as ColumnOf<'fixed'>[], memory);
      return { layout: 'fixed', rows, validity, width: first.width, values };
    }
    case 'bytes': {
      const parts = columns as ColumnOf<'bytes'>[];
      const offsets = concatOffsets(parts, rows, memory);
      return { layout: 'bytes', rows, validity, offsets, values: concatValues(parts, memory) };
    }
    case 'list': {
      const parts = columns as ColumnOf<'list'>[];
      const offsets = concatOffsets(parts, rows, memory);
      return { layout: 'list', rows, validity, offsets, child: concatChildren(parts, allocate) };
    }
    case 'array': {
      const child = concatChildren(columns as ColumnOf<'array'>[], allocate);
      return { layout: 'array', rows, validity, size: first.size, child };
    }
    case 'struct': {
      const parts = (columns as ColumnOf<'struct'>[]).map((column) => column.children);
      return { layout: 'struct', rows, validity, children: concatEach(parts, allocate) };
    }
  }
}

/** Given the columns of several batches, concatenates each with those at its position. */
export function concatEach(parts: readonly Column[][], allocate?: Allocate): Column[] {
  return parts[0].map((_, index) => {
    const columns = parts.map((part) => part[index]);
    return concatColumns(columns, allocate);
  });
}

export function concatBatches(batches: readonly Batch[]): Batch {
  if (batches.length === 1) return batches[0];
  return {
    rows: batches.reduce((sum, batch) => sum + batch.rows, 0),
    columns: concatEach(batches.map((batch) => batch.columns)),
    receipts: batches.flatMap((batch) => batch.receipts ?? []),
  };
}

function concatChildren(parts: readonly { child: Column }[], allocate?: Allocate): Column {
  const children = parts.map((part) => part.child);
  return concatColumns(children, allocate);
}

function concatValues(parts: readonly { values: Uint8Array }[], allocate: Allocate): Uint8Array {
  const values = allocate(parts.reduce((sum, part) => sum + part.values.length, 0));
  let at = 0;
  for (const part of parts) {
    copyBlock(part.values, values, at);
    at += part.values.length;
  }
  return values;
}

function concatOffsets(
  parts: readonly { offsets: Int32Array }[],
  rows: number,
  allocate: Allocate,
): Int32Array {
  const memory = allocate((rows + 1) * 4);
  const joined = new Int32Array(memory.buffer, memory.byteOffset, rows + 1);
  joined[0] = 0;
  let row = 0;
  for (const { offsets } of parts) {
    const shift = joined[row];
    if (shift + offsets[offsets.length - 1] > MAX_OFFSET) throw tooLargeError();
    for (let i = 1; i < offsets.length; i++) joined[++row] = offsets[i] + shift;
  }
  return joined;
}

function concatValidity(
  columns: readonly Column[],
  rows: number,
  allocate: Allocate,
): Uint8Array | undefined {
  if (!columns.some((column) => column.validity)) return undefined;
  const joined = allocate((rows + 7) >> 3).fill(0xff);
  let start = 0;
  for (const { validity, rows: count } of columns) {
    for (let row = 0; validity && row < count; row++) {
      if (validity[row >> 3] & (1 << (row & 7))) continue;
      joined[(start + row) >> 3] &= ~(1 << ((start + row) & 7));
    }
    start += count;
  }
  return joined;
}
