import duckdb, { type Vector } from '@duckdb/node-bindings';
import { InferframeError } from '../common/errors.js';
import { type ColumnOf, isValid } from './column.js';
import { copyBytes } from './take.js';

// DuckDB keeps a string in 16 bytes: its length, then either the string itself or, when that
// is too long, its first four bytes and a pointer.
const ENTRY = 16;
const MAX_INLINE = 12;
const HIGH_WORD = 2 ** 32;

/** Bytes this close together lie on the pages of their neighbours, so reading them is safe. */
const MAX_GAP = 256;
const MAX_RUN = 1 << 18;

/** Reads the strings at `picks` (default: all `count`), skipping rows that `validity` rules out. */
export function readStrings(
  vector: Vector,
  count: number,
  picks: Int32Array | undefined,
  validity: Uint8Array | undefined,
): ColumnOf<'bytes'> {
  const entries = duckdb.vector_get_data(vector, count * ENTRY);
  const words = new Uint32Array(entries.buffer, entries.byteOffset, count * 4);
  const rows = picks?.length ?? count;
  const entryOf = (row: number) => (picks ? picks[row] : row);

  const offsets = new Int32Array(rows + 1);
  for (let row = 0; row < rows; row++) {
    offsets[row + 1] = offsets[row] + (isValid(validity, row) ? words[entryOf(row) * 4] : 0);
    if (offsets[row + 1] < offsets[row]) {
      throw new InferframeError('UNSUPPORTED', 'The strings of 2,048 rows cannot exceed 2 GiB.');
    }
  }
  const total = offsets[rows];
  // Runs land in spare room at the end, so that placing each string needs no view of its own.
  const values = Buffer.allocUnsafeSlow(total + Math.min(MAX_RUN, total * 2));

  const addresses = new Float64Array(rows);
  let distant = new Int32Array(rows);
  let distantCount = 0;
  let ascending = true;
  for (let row = 0; row < rows; row++) {
    const length = offsets[row + 1] - offsets[row];
    const entry = entryOf(row);
    if (length <= MAX_INLINE) {
      copyBytes(entries, entry * ENTRY + 4, values, offsets[row], length);
      continue;
    }
    addresses[row] = words[entry * 4 + 3] * HIGH_WORD + words[entry * 4 + 2];
    if (distantCount > 0 && addresses[row] < addresses[distant[distantCount - 1]])
      ascending = false;
    distant[distantCount++] = row;
  }
  distant = distant.subarray(0, distantCount);
  if (!ascending && !hasLongRuns(distant, addresses)) {
    distant.sort((a, b) => addresses[a] - addresses[b]);
  }

  const room = values.length - total;
  const endOf = (row: number) => addresses[row] + offsets[row + 1] - offsets[row];
  for (let first = 0, next = 1; first < distantCount; first = next++) {
    const start = addresses[distant[first]];
    let end = endOf(distant[first]);
    for (; next < distantCount; next++) {
      const row = distant[next];
      const near = addresses[row] >= start && addresses[row] <= end + MAX_GAP;
      if (!near || endOf(row) - start > room || end - start > room) break;
      end = Math.max(end, endOf(row));
    }
    const pointerAt = entries.byteOffset + entryOf(distant[first]) * ENTRY + 8;
    const run = duckdb.get_data_from_pointer(entries.buffer as ArrayBuffer, pointerAt, end - start);
    if (next === first + 1) {
      values.set(run, offsets[distant[first]]);
      continue;
    }
    values.set(run, total);
    for (let i = first; i < next; i++) {
      const row = distant[i];
      values.copyWithin(offsets[row], total + addresses[row] - start, total + endOf(row) - start);
    }
  }
  return {
    layout: 'bytes',
    rows,
    validity,
    offsets,
    values: new Uint8Array(values.buffer, 0, total),
  };
}

/** Whether the addresses mostly ascend already, as they do unless a dictionary holds them. */
function hasLongRuns(rows: Int32Array, addresses: Float64Array): boolean {
  let breaks = 0;
  for (let i = 1; i < rows.length; i++) if (addresses[rows[i]] < addresses[rows[i - 1]]) breaks++;
  return breaks * 16 < rows.length;
}

export function notUtf8Error(): InferframeError {
  return new InferframeError('MALFORMED_DATA', 'A text column holds bytes that are not UTF-8.');
}

/** Copies all the strings in as one, then points each row's entry at its part. */
export function writeStrings(vector: Vector, column: ColumnOf<'bytes'>): void {
  const { rows, offsets, values } = column;
  let address = 0;
  if (values.length > MAX_INLINE) {
    duckdb.vector_assign_string_element_len(vector, 0, values);
    const stored = Buffer.from(duckdb.vector_get_data(vector, ENTRY));
    if (duckdb.vector_get_validity(vector, 1)?.[0] === 0xfe) throw notUtf8Error();
    address = stored.readUInt32LE(12) * HIGH_WORD + stored.readUInt32LE(8);
  }
  const entries = new Uint8Array(rows * ENTRY);
  const words = new Uint32Array(entries.buffer);
  for (let row = 0; row < rows; row++) {
    const start = offsets[row];
    const length = offsets[row + 1] - start;
    words[row * 4] = length;
    copyBytes(values, start, entries, row * ENTRY + 4, length <= MAX_INLINE ? length : 4);
    if (length <= MAX_INLINE) continue;
    words[row * 4 + 2] = (address + start) >>> 0;
    words[row * 4 + 3] = Math.floor((address + start) / HIGH_WORD);
  }
  duckdb.copy_data_to_vector(vector, 0, entries.buffer, 0, entries.length);
}
