import { buildValidity, type Column, isValid, tooLargeError } from './column.js';
import { sliceColumn } from './slice.js';

/** In a list of rows to take, stands for a NULL. */
export const NO_ROW = -1;

/** Below this many bytes, a loop is quicker than making a view to copy from. */
const SHORT_COPY = 48;

/** 0, 1, 2 and so on, in shared memory so that a part of it goes to a worker as it is. */
let counting = new Int32Array(new SharedArrayBuffer(0));

/** The numbers of the first `count` rows. They must not be changed. */
export function firstRows(count: number): Int32Array {
  if (count > counting.length) {
    counting = new Int32Array(new SharedArrayBuffer(Math.max(count, 2 * counting.length) * 4));
    for (let row = 0; row < counting.length; row++) counting[row] = row;
  }
  return counting.subarray(0, count);
}

/** Some of a list of rows, which takes no more than itself along to a worker. */
export function partOfRows(rows: Int32Array, start: number, end: number): Int32Array {
  const isShared = rows.buffer instanceof SharedArrayBuffer;
  return isShared ? rows.subarray(start, end) : rows.slice(start, end);
}

function isRange(rows: Int32Array): boolean {
  if (rows.length === 0 || rows[0] === NO_ROW) return false;
  for (let i = 1; i < rows.length; i++) if (rows[i] !== rows[0] + i) return false;
  return true;
}

/** The given rows, in the given order. Consecutive rows are a view; others are copied. */
export function takeRows(column: Column, picks: Int32Array): Column {
  if (isRange(picks)) return sliceColumn(column, picks[0], picks[0] + picks.length);
  const rows = picks.length;
  const validity = buildValidity(
    rows,
    (row) => picks[row] !== NO_ROW && isValid(column.validity, picks[row]),
  );
  switch (column.layout) {
    case 'fixed': {
      const { width } = column;
      const values = new Uint8Array(rows * width);
      for (let row = 0; row < rows; row++) {
        if (picks[row] === NO_ROW) continue;
        copyBytes(column.values, picks[row] * width, values, row * width, width);
      }
      return { layout: 'fixed', rows, validity, width, values };
    }
    case 'bytes': {
      const offsets = takeOffsets(column.offsets, picks);
      return {
        layout: 'bytes',
        rows,
        validity,
        offsets,
        values: takeSpans(column, picks, offsets),
      };
    }
    case 'list': {
      const offsets = takeOffsets(column.offsets, picks);
      const child = takeElements(column.child, offsets, (row) => column.offsets[picks[row]]);
      return { layout: 'list', rows, validity, offsets, child };
    }
    case 'array': {
      const { size } = column;
      const child = takeRows(column.child, arrayElements(picks, size));
      return { layout: 'array', rows, validity, size, child };
    }
    case 'struct': {
      const children = column.children.map((child) => takeRows(child, picks));
      return { layout: 'struct', rows, validity, children };
    }
  }
}

function takeOffsets(offsets: Int32Array, picks: Int32Array): Int32Array {
  const taken = new Int32Array(picks.length + 1);
  for (let row = 0; row < picks.length; row++) {
    const pick = picks[row];
    taken[row + 1] = taken[row] + (pick === NO_ROW ? 0 : offsets[pick + 1] - offsets[pick]);
    if (taken[row + 1] < 0) throw tooLargeError();
  }
  return taken;
}

function takeSpans(
  source: { offsets: Int32Array; values: Uint8Array },
  picks: Int32Array,
  offsets: Int32Array,
): Uint8Array {
  const values = new Uint8Array(offsets[picks.length]);
  for (let row = 0; row < picks.length; row++) {
    const length = offsets[row + 1] - offsets[row];
    if (length > 0)
      copyBytes(source.values, source.offsets[picks[row]], values, offsets[row], length);
  }
  return values;
}

/** The elements of new lists with these offsets, where list `row` starts at `startOf(row)`. */
export function takeElements(
  child: Column,
  offsets: Int32Array,
  startOf: (row: number) => number,
): Column {
  if (child.layout !== 'fixed' || child.validity) {
    return takeRows(child, listElements(offsets, startOf));
  }
  const { width } = child;
  const rows = offsets[offsets.length - 1];
  const values = new Uint8Array(rows * width);
  for (let row = 0; row < offsets.length - 1; row++) {
    const bytes = (offsets[row + 1] - offsets[row]) * width;
    if (bytes > 0)
      copyBytes(child.values, startOf(row) * width, values, offsets[row] * width, bytes);
  }
  return { layout: 'fixed', rows, width, values };
}

export function listElements(offsets: Int32Array, startOf: (row: number) => number): Int32Array {
  const elements = new Int32Array(offsets[offsets.length - 1]);
  for (let row = 0; row < offsets.length - 1; row++) {
    const shift = startOf(row) - offsets[row];
    for (let at = offsets[row]; at < offsets[row + 1]; at++) elements[at] = at + shift;
  }
  return elements;
}

export function arrayElements(picks: Int32Array, size: number): Int32Array {
  const elements = new Int32Array(picks.length * size).fill(NO_ROW);
  for (let row = 0; row < picks.length; row++) {
    if (picks[row] === NO_ROW) continue;
    for (let i = 0; i < size; i++) elements[row * size + i] = picks[row] * size + i;
  }
  return elements;
}

export function copyBytes(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  to: number,
  length: number,
): void {
  if (length > SHORT_COPY) target.set(source.subarray(from, from + length), to);
  else for (let i = 0; i < length; i++) target[to + i] = source[from + i];
}
