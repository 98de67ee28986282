import { wordAt } from '../../arrow/byte-buffer.js';
import { copyBytes } from '../../arrow/take.js';
import { KEY_BYTES, KEY_WORDS, type Keys } from '../../tensor/row-keys.js';
import type { AnswerDecoder } from './answer-codec.js';
import type { SpillFile } from './spill-file.js';

/** An answer's key, then the 32-bit offset at which it ends among its segment's values. */
export const ENTRY_BYTES = KEY_BYTES + 4;

/** Answers that are committed together, and read together. */
export interface SegmentData {
  entries: Uint8Array;
  values: Uint8Array;
}

/** A segment in a cache file. */
export interface StoredSegment {
  id: number;
  answers: number;
  valueBytes: number;
}

export function sizeOf({ entries, values }: SegmentData): number {
  return entries.length + values.length;
}

/** Where the answer at `position` begins, which is where the one before it ends. */
export function startOf(entries: Uint8Array, position: number): number {
  return position > 0 ? wordAt(entries, position * ENTRY_BYTES - 4) : 0;
}

/** Whether the key at `offset` is the one of row `at`. */
export function hasKey(bytes: Uint8Array, offset: number, keys: Keys, at: number): boolean {
  for (let word = 0; word < KEY_WORDS; word++) {
    if (wordAt(bytes, offset + word * 4) !== keys[at * KEY_WORDS + word]) return false;
  }
  return true;
}

/** A spilled record is a key, where its answer begins and ends, and that answer if it is short. */
const HEAD_BYTES = KEY_BYTES + 8;
const MOST_INLINE_BYTES = 64;

const scratch = new Uint8Array(1 << 16);

/** A segment on disk, laid out so that a short answer takes one read, and any other two. */
export class SpilledSegment {
  readonly #file: SpillFile;
  readonly #inlineBytes: number;
  readonly #recordsAt: number;
  readonly #valuesAt: number;

  constructor(file: SpillFile, { entries, values }: SegmentData) {
    const answers = entries.length / ENTRY_BYTES;
    const inlineBytes = Math.min(MOST_INLINE_BYTES, Math.ceil(values.length / answers));
    const stride = HEAD_BYTES + inlineBytes;
    const records = new Uint8Array(answers * stride);
    const words = new DataView(records.buffer);
    let allInline = true;
    for (let position = 0, at = 0; position < answers; position++, at += stride) {
      const start = startOf(entries, position);
      const end = startOf(entries, position + 1);
      copyBytes(entries, position * ENTRY_BYTES, records, at, KEY_BYTES);
      words.setInt32(at + KEY_BYTES, start, true);
      words.setInt32(at + KEY_BYTES + 4, end, true);
      if (end - start > inlineBytes) allInline = false;
      else copyBytes(values, start, records, at + HEAD_BYTES, end - start);
    }
    this.#file = file;
    this.#inlineBytes = inlineBytes;
    this.#recordsAt = file.append(records);
    this.#valuesAt = allInline ? 0 : file.append(values);
  }

  /** Hands the answer at `position` to the decoder, if it has the key of row `at`. */
  read(position: number, keys: Keys, at: number, decoder: AnswerDecoder): boolean {
    const stride = HEAD_BYTES + this.#inlineBytes;
    this.#file.read(scratch, stride, this.#recordsAt + position * stride);
    if (!hasKey(scratch, 0, keys, at)) return false;
    const start = wordAt(scratch, KEY_BYTES);
    const length = wordAt(scratch, KEY_BYTES + 4) - start;
    if (length <= this.#inlineBytes) {
      decoder.add(scratch, HEAD_BYTES);
      return true;
    }
    const value = length > scratch.length ? new Uint8Array(length) : scratch;
    this.#file.read(value, length, this.#valuesAt + start);
    decoder.add(value, 0);
    return true;
  }
}
