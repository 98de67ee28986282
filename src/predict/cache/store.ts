import { ByteBuffer } from '../../arrow/byte-buffer.js';
import { viewAs } from '../../arrow/bytes.js';
import type { Column } from '../../arrow/column.js';
import { throwIfAborted } from '../../common/errors.js';
import { KEY_WORDS, type Keys } from '../../tensor/row-keys.js';
import { type AnswerDecoder, encodeAnswer } from './answer-codec.js';
import type { CacheFile } from './cache-file.js';
import { KeyIndex } from './key-index.js';
import type { Scope } from './scope.js';
import {
  ENTRY_BYTES,
  hasKey,
  type SegmentData,
  SpilledSegment,
  type StoredSegment,
  sizeOf,
  startOf,
} from './segment.js';
import { SpillFile } from './spill-file.js';

export interface StoreLimits {
  /** Memory for keys, at about 17 bytes each. */
  indexBytes: number;
  /** Memory for the answers that were used last. */
  answerBytes: number;
  segmentBytes: number;
}

const LIMITS: StoreLimits = { indexBytes: 192 << 20, answerBytes: 64 << 20, segmentBytes: 1 << 20 };

/** The longest that an answer waits for its commit, and so about the most work that a crash loses. */
const COMMIT_MS = 1000;
const MAX_UNCOMMITTED_BYTES = 16 << 20;
const PREFETCHED_KEYS = 1024;

/** From here on, a number stands not for an answer but for the request that should bring it. */
export const FIRST_TICKET = 2 ** 39;

/** A segment is in at least one of three places: memory, the spill file, the cache file. */
interface Segment {
  /** The number of its first answer. */
  first: number;
  answers: number;
  data?: SegmentData;
  spilled?: SpilledSegment;
  stored?: StoredSegment;
  loading?: Promise<void>;
  loads: number;
}

/** The answers of one scope, by key, in bounded memory. With a file, they outlive the process. */
export class AnswerStore {
  readonly #scope: Scope;
  readonly #file: CacheFile | undefined;
  readonly #limits: StoreLimits;
  readonly #spill = new SpillFile();
  readonly #index: KeyIndex;
  readonly #segments: Segment[] = [];
  /** Those in memory, oldest first. */
  readonly #resident = new Set<Segment>();
  #residentBytes = 0;
  /** The answers from number `#sealed` on, which are in no segment yet. */
  readonly #entries = new ByteBuffer();
  readonly #values = new ByteBuffer();
  #sealed = 0;
  #lastTicket = 0;
  #commitTimer: NodeJS.Timeout | undefined;
  #lastCommit: Promise<unknown> = Promise.resolve();
  #uncommittedBytes = 0;
  #failure: unknown;

  private constructor(
    scope: Scope,
    file: CacheFile | undefined,
    stored: StoredSegment[],
    limits: StoreLimits,
  ) {
    this.#scope = scope;
    this.#file = file;
    this.#limits = limits;
    for (const one of stored) this.#addSegment(one.answers).stored = one;
    this.#index = new KeyIndex(this.#spill, limits.indexBytes, this.#sealed);
  }

  /** Reads the scope's keys from the file. Its answers are read when they are first needed. */
  static async open(
    scope: Scope,
    file: CacheFile | undefined,
    signal: AbortSignal,
    limits = LIMITS,
  ) {
    const store = new AnswerStore(scope, file, (await file?.segments(scope)) ?? [], limits);
    if (!file || store.#sealed === 0) return store;
    const firsts = new Map(store.#segments.map(({ stored, first }) => [stored?.id, first]));
    try {
      await file.readEntries(scope, store.#sealed, (id, offset, entries) => {
        throwIfAborted(signal);
        store.#indexEntries(entries, (firsts.get(id) as number) + offset / ENTRY_BYTES);
      });
      return store;
    } catch (error) {
      store.#spill.close();
      throw error;
    }
  }

  #indexEntries(entries: Uint8Array, firstNumber: number): void {
    const stride = ENTRY_BYTES / 4;
    const words = viewAs(Int32Array, entries);
    let number = firstNumber;
    for (let start = 0; start < words.length; start += PREFETCHED_KEYS * stride) {
      const some = words.subarray(start, start + PREFETCHED_KEYS * stride);
      this.#index.prefetch(some, stride);
      for (let at = 0; at < some.length; at += stride) {
        this.#index.set(some[at], some[at + 1], number++);
      }
    }
  }

  /** Makes it quicker to `find` these keys next. */
  prefetch(keys: Keys): void {
    this.#index.prefetch(keys, KEY_WORDS);
  }

  /** The number of the answer that very likely has the key of row `at`; a ticket; or `NOT_FOUND`. */
  find(keys: Keys, at: number): number {
    return this.#index.find(keys[at * KEY_WORDS], keys[at * KEY_WORDS + 1]);
  }

  newTicket(): number {
    return FIRST_TICKET + ++this.#lastTicket;
  }

  /** Makes `find` give this number for the key. */
  mark(keys: Keys, at: number, number: number): void {
    this.#index.set(keys[at * KEY_WORDS], keys[at * KEY_WORDS + 1], number);
  }

  /** Keeps one row of these columns under the key of row `at`, and gives its number. */
  add(keys: Keys, at: number, columns: readonly Column[], row: number): number {
    const number = this.#sealed + this.#entries.length / ENTRY_BYTES;
    encodeAnswer(this.#values, columns, row);
    for (let word = 0; word < KEY_WORDS; word++)
      this.#entries.appendWord(keys[at * KEY_WORDS + word]);
    this.#entries.appendWord(this.#values.length);
    this.mark(keys, at, number);
    if (this.#entries.length + this.#values.length >= this.#limits.segmentBytes) this.#seal();
    else if (this.#file) this.#commitTimer ??= setTimeout(() => this.#sealLater(), COMMIT_MS);
    return number;
  }

  /** Throws if a commit has failed, and waits if the disk is behind. */
  async keepUp(): Promise<void> {
    if (this.#uncommittedBytes > MAX_UNCOMMITTED_BYTES) await this.#lastCommit;
    if (this.#failure) throw this.#failure;
  }

  /** Hands the answer to the decoder, unless it must be loaded first or has another key. */
  read(
    number: number,
    keys: Keys,
    at: number,
    decoder: AnswerDecoder,
  ): 'read' | 'not loaded' | 'other key' {
    let entries: Uint8Array = this.#entries.bytes;
    let values: Uint8Array = this.#values.bytes;
    let position = number - this.#sealed;
    if (position < 0) {
      const { first, data, spilled } = this.#segmentOf(number);
      position = number - first;
      if (spilled) return spilled.read(position, keys, at, decoder) ? 'read' : 'other key';
      if (!data) return 'not loaded';
      ({ entries, values } = data);
    }
    if (!hasKey(entries, position * ENTRY_BYTES, keys, at)) return 'other key';
    decoder.add(values, startOf(entries, position));
    return 'read';
  }

  /** Brings in an answer that `read` found not loaded, with the rest of its segment. */
  load(number: number): Promise<void> {
    const segment = this.#segmentOf(number);
    segment.loading ??= (this.#file as CacheFile)
      .read(segment.stored as StoredSegment)
      .then((data) => {
        segment.loading = undefined;
        segment.loads++;
        this.#keepInMemory(segment, data);
      });
    return segment.loading;
  }

  /** Commits what is left. */
  async close(): Promise<void> {
    try {
      if (this.#file) this.#seal();
      await Promise.allSettled([this.#lastCommit, ...this.#segments.map((one) => one.loading)]);
      if (this.#failure) throw this.#failure;
    } finally {
      this.#spill.close();
    }
  }

  #addSegment(answers: number): Segment {
    const segment: Segment = { first: this.#sealed, answers, loads: 0 };
    this.#segments.push(segment);
    this.#sealed += answers;
    return segment;
  }

  #segmentOf(number: number): Segment {
    let low = 0;
    let high = this.#segments.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (this.#segments[middle].first <= number) low = middle;
      else high = middle;
    }
    return this.#segments[low];
  }

  #sealLater(): void {
    try {
      this.#seal();
    } catch (error) {
      this.#failure ??= error;
    }
  }

  #seal(): void {
    clearTimeout(this.#commitTimer);
    this.#commitTimer = undefined;
    if (this.#entries.length === 0) return;
    const data = { entries: this.#entries.view().slice(), values: this.#values.view().slice() };
    const segment = this.#addSegment(data.entries.length / ENTRY_BYTES);
    this.#entries.length = 0;
    this.#values.length = 0;
    if (this.#file) this.#lastCommit = this.#commit(this.#file, segment, data);
    this.#keepInMemory(segment, data);
  }

  async #commit(file: CacheFile, segment: Segment, data: SegmentData): Promise<void> {
    this.#uncommittedBytes += sizeOf(data);
    try {
      segment.stored = await file.append(this.#scope, data);
    } catch (error) {
      this.#failure ??= error;
    }
    this.#uncommittedBytes -= sizeOf(data);
  }

  #keepInMemory(segment: Segment, data: SegmentData): void {
    segment.data = data;
    this.#resident.add(segment);
    this.#residentBytes += sizeOf(data);
    for (const oldest of this.#resident) {
      if (this.#residentBytes <= this.#limits.answerBytes || oldest === segment) break;
      this.#evict(oldest, oldest.data as SegmentData);
    }
  }

  /**
   * Rows that come in the order in which they were stored need each segment once. One that was
   * needed twice goes where single answers can be read, so that no order of rows is quadratic.
   */
  #evict(segment: Segment, data: SegmentData): void {
    if (!segment.stored || segment.loads > 1)
      segment.spilled = new SpilledSegment(this.#spill, data);
    segment.data = undefined;
    this.#resident.delete(segment);
    this.#residentBytes -= sizeOf(data);
  }
}
