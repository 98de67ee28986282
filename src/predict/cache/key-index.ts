import type { SpillFile } from './spill-file.js';

export const NOT_FOUND = -1;

const SHARDS = 256;
/** A slot is 56 bits of a key and a 40-bit number, plus one so that zero can mean empty. */
const SLOT_WORDS = 3;
const SLOT_BYTES = SLOT_WORDS * 4;
const WORD = 2 ** 32;
const MAX_LOAD = 0.8;
/** Growing costs time, and a sparse shard costs memory, which matters only once it is large. */
const growthOf = (capacity: number) => (capacity < 4096 ? 4 : 1.5);
const LEAST_SLOTS = 16;
/** How many slots are read from disk at once. Nearly every search ends within them. */
const WINDOW_SLOTS = 32;

interface Shard {
  capacity: number;
  used: number;
  /** Absent once the shard lives at `position` in the spill file. */
  slots?: Int32Array;
  position: number;
}

/**
 * A hash table from keys, given as their first two words, to the numbers of their answers. It
 * keeps only 64 bits of a key, so the caller must check the whole key of what it finds.
 *
 * Shards grow one at a time, which keeps pauses short, and go to disk once memory is full.
 */
export class KeyIndex {
  readonly #spill: SpillFile;
  readonly #shards: Shard[];
  readonly #window = new Int32Array(WINDOW_SLOTS * SLOT_WORDS);
  #freeBytes: number;
  /** Where the last search ended: at its key, or at the empty slot where that would go. */
  #lastSlot = 0;

  constructor(spill: SpillFile, memoryBytes: number, expectedKeys: number) {
    this.#spill = spill;
    this.#freeBytes = memoryBytes;
    const capacity = LEAST_SLOTS + Math.ceil((expectedKeys * 1.1) / SHARDS / MAX_LOAD);
    this.#shards = Array.from({ length: SHARDS }, () =>
      this.#place(new Int32Array(capacity * SLOT_WORDS), 0),
    );
  }

  /**
   * Brings the slots of some keys, `stride` words apart, into the CPU's cache. It waits for many
   * at once, where each search would wait for its own.
   */
  prefetch(words: Int32Array, stride: number): void {
    let seen = 0;
    for (let at = 0; at < words.length; at += stride) {
      const { slots, capacity } = this.#shards[words[at + 1] & 0xff];
      if (slots) seen ^= slots[homeSlot(words[at], capacity) * SLOT_WORDS + 2];
    }
    // Or V8 would leave the reads out.
    this.#window[0] = seen;
  }

  find(first: number, second: number): number {
    const shard = this.#shards[second & 0xff];
    const { capacity } = shard;
    const tag = second >>> 8;
    for (let start = homeSlot(first, capacity); ; ) {
      const count = Math.min(capacity - start, shard.slots ? capacity : WINDOW_SLOTS);
      const slots = shard.slots ?? this.#window;
      if (!shard.slots) {
        this.#spill.read(slots, count * SLOT_BYTES, shard.position + start * SLOT_BYTES);
      }
      let at = shard.slots ? start * SLOT_WORDS : 0;
      for (let slot = start; slot < start + count; slot++, at += SLOT_WORDS) {
        if (isEmpty(slots, at) || (slots[at] === first && slots[at + 1] >>> 8 === tag)) {
          this.#lastSlot = slot;
          const high = slots[at + 1] & 0xff;
          return (high === 0 ? 0 : high * WORD) + (slots[at + 2] >>> 0) - 1;
        }
      }
      start = (start + count) % capacity;
    }
  }

  set(first: number, second: number, number: number): void {
    const shard = this.#shards[second & 0xff];
    if (this.find(first, second) === NOT_FOUND) shard.used++;
    const slots = shard.slots ?? this.#window.subarray(0, SLOT_WORDS);
    const at = shard.slots ? this.#lastSlot * SLOT_WORDS : 0;
    slots[at] = first;
    slots[at + 1] = (second & ~0xff) | ((number + 1) / WORD);
    slots[at + 2] = number + 1;
    if (!shard.slots) this.#spill.write(slots, shard.position + this.#lastSlot * SLOT_BYTES);
    if (shard.used > shard.capacity * MAX_LOAD) this.#shards[second & 0xff] = this.#grown(shard);
  }

  #grown(shard: Shard): Shard {
    const old = shard.slots ?? new Int32Array(shard.capacity * SLOT_WORDS);
    if (shard.slots) this.#freeBytes += old.byteLength;
    else this.#spill.read(old, old.byteLength, shard.position);

    const capacity = Math.ceil(shard.capacity * growthOf(shard.capacity));
    const slots = new Int32Array(capacity * SLOT_WORDS);
    for (let from = 0; from < old.length; from += SLOT_WORDS) {
      if (isEmpty(old, from)) continue;
      let to = homeSlot(old[from], capacity) * SLOT_WORDS;
      while (!isEmpty(slots, to)) to = (to + SLOT_WORDS) % slots.length;
      for (let word = 0; word < SLOT_WORDS; word++) slots[to + word] = old[from + word];
    }
    return this.#place(slots, shard.used);
  }

  #place(slots: Int32Array, used: number): Shard {
    const capacity = slots.length / SLOT_WORDS;
    if (slots.byteLength > this.#freeBytes) {
      return { capacity, used, slots: undefined, position: this.#spill.append(slots) };
    }
    this.#freeBytes -= slots.byteLength;
    return { capacity, used, slots, position: 0 };
  }
}

function homeSlot(first: number, capacity: number): number {
  return ((first >>> 0) * (1 / WORD) * capacity) | 0;
}

function isEmpty(slots: Int32Array, at: number): boolean {
  return slots[at + 2] === 0 && (slots[at + 1] & 0xff) === 0;
}
