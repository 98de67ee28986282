import { hash } from 'node:crypto';
import { ByteBuffer } from '../arrow/byte-buffer.js';
import type { Column } from '../arrow/column.js';
import type { Job } from './job.js';

/** The first 128 bits of a SHA-256. Among a trillion keys, two agree with a chance of 1e-15. */
export const KEY_BYTES = 16;
export const KEY_WORDS = KEY_BYTES / 4;

/** The keys of some rows, end to end. */
export type Keys = Int32Array;

/** The key of row `at`, for a Map. */
export function keyText(keys: Keys, at: number): string {
  return keys.subarray(at * KEY_WORDS, (at + 1) * KEY_WORDS).join();
}

/** All that gives meaning to the bytes of a row: its tensors, their shapes and the conversions. */
export function layoutOf({ inputs }: Job): string {
  return JSON.stringify(
    inputs.map(({ name, datatype, rowAxis, rowShape, sources }) => {
      const elements = sources.map(({ element: from }) =>
        typeof from === 'string' ? from : [from.width, from.scale, from.signed],
      );
      return [name, datatype, rowAxis, rowShape, elements];
    }),
  );
}

/** The key of each row of the job: a hash of the scope, the layout and the row's values. */
export function keysOf(job: Job, scopeId: string): Keys {
  const columns = job.inputs.flatMap((input) => input.sources.map((s) => job.features[s.feature]));
  const message = new ByteBuffer();
  message.append(hash('sha256', scopeId + layoutOf(job), 'buffer'), 0, KEY_BYTES);
  let view = message.view();
  const keys = new Uint8Array(job.rows.length * KEY_BYTES);
  for (let at = 0; at < job.rows.length; at++) {
    message.length = KEY_BYTES;
    for (const column of columns) appendValues(message, column, job.rows[at], job.rows[at] + 1);
    if (view.length !== message.length) view = message.view();
    // Node makes a digest four times faster as a string than as a Buffer.
    const digest = hash('sha256', view, 'binary');
    for (let byte = 0; byte < KEY_BYTES; byte++)
      keys[at * KEY_BYTES + byte] = digest.charCodeAt(byte);
  }
  return new Int32Array(keys.buffer);
}

/** The sizes of lists are left out, since the layout has them. */
function appendValues(message: ByteBuffer, column: Column, start: number, end: number): void {
  if (column.layout === 'fixed') {
    message.append(column.values, start * column.width, (end - start) * column.width);
  } else if (column.layout === 'list') {
    appendValues(message, column.child, column.offsets[start], column.offsets[end]);
  } else if (column.layout === 'array') {
    appendValues(message, column.child, start * column.size, end * column.size);
  } else if (column.layout === 'bytes') {
    const { offsets, values } = column;
    for (let row = start; row < end; row++) message.appendWord(offsets[row + 1] - offsets[row]);
    message.append(values, offsets[start], offsets[end] - offsets[start]);
  } else {
    throw new Error('A struct cannot be the source of a tensor.');
  }
}
