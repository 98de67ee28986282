import { InferframeError } from '../../common/errors.js';
import { warn } from '../../common/events.js';
import { Cursor } from './cursor.js';
import type { Lookup, Offsets } from './lookup.js';
import { keyOf, type Partition } from './partition.js';
import type { ReaderSettings } from './settings.js';

/** Decides where each partition is read from, and up to. */
export class Bounds {
  readonly #lookup: Lookup;
  readonly #settings: ReaderSettings;
  /** These are all as of the start of the run, however late a partition comes to this reader. */
  #starts: Offsets = new Map();
  #resets: Offsets = new Map();
  #ends: Offsets | undefined;
  #hasOpened = false;

  constructor(lookup: Lookup, settings: ReaderSettings) {
    this.#lookup = lookup;
    this.#settings = settings;
  }

  async settle(partitions: readonly Partition[]): Promise<void> {
    const { start, end, reset } = this.#settings;
    if (start !== 'committed') this.#starts = await this.#lookup.offsets(start, partitions);
    if (reset === 'latest') this.#resets = await this.#lookup.offsets(reset, partitions);
    if (end) this.#ends = await this.#lookup.offsets(end, partitions);
  }

  /**
   * `start` is for the partitions that a reader gets first. One that it takes over later goes on
   * from where its last owner stopped.
   */
  async open(partitions: readonly Partition[]): Promise<Cursor[]> {
    const { groupId, reset } = this.#settings;
    const committed: Offsets = groupId
      ? await this.#lookup.offsets('committed', partitions)
      : new Map();
    const earliest = await this.#lookup.offsets('earliest', partitions);
    const choices = this.#hasOpened ? [committed, this.#starts] : [this.#starts, committed];
    choices.push(this.#resets);
    if (reset !== 'none' || this.#hasOpened || !groupId) choices.push(earliest);
    this.#hasOpened = true;

    return partitions.map((place) => {
      const key = keyOf(place);
      const start = choices.find((offsets) => offsets.has(key))?.get(key);
      if (start === undefined) {
        throw noReset(`The group "${groupId}" has no offset for ${describe(place)}`);
      }
      const cursor = new Cursor(place, start, this.#ends ? (this.#ends.get(key) ?? 0) : Infinity);
      cursor.committed = committed.get(key);
      return cursor;
    });
  }

  /** Moves a cursor whose offset has been deleted, or is beyond the partition's end. */
  async reset(cursor: Cursor): Promise<void> {
    const { reset } = this.#settings;
    const problem = `There is no offset ${cursor.position} in ${describe(cursor)}`;
    if (reset === 'none') throw noReset(problem);
    cursor.position = (await this.#lookup.offsets(reset, [cursor])).get(keyOf(cursor)) ?? 0;
    warn(
      'INFERFRAME_OFFSET_RESET',
      `${problem}. Reading goes on from the ${reset} one, ${cursor.position}.`,
    );
  }
}

function describe({ topic, partition }: Partition): string {
  return `partition ${partition} of the topic "${topic}"`;
}

function noReset(problem: string): InferframeError {
  const advice =
    "Start from the earliest or latest offset, or reset to one of them, not to 'none'.";
  return new InferframeError('STREAM_FAILED', `${problem}. ${advice}`);
}
