import { ByteBuffer } from '../../../arrow/byte-buffer.js';
import { dataView } from '../../../arrow/bytes.js';
import { type Column, type ColumnOf, isValid } from '../../../arrow/column.js';
import { sliceColumn } from '../../../arrow/slice.js';
import { takeRows } from '../../../arrow/take.js';

// Parquet stores only the values that are present. A definition level for each says how much of
// its path is there, and a repetition level whether it goes on with the list before it.

enum ListLevel {
  NullList,
  EmptyList,
  NullElement,
  Element,
}

const [NEW_LIST, SAME_LIST] = [0, 1];

export type Leaf = ColumnOf<'fixed' | 'bytes'>;

/** Levels as runs of one value, after their length in bytes. */
class Runs {
  readonly #buffer = new ByteBuffer();
  #level = 0;
  #pending = 0;
  count = 0;

  constructor() {
    this.#buffer.appendWord(0);
  }

  add(level: number, count: number): void {
    if (level !== this.#level && count > 0) {
      this.#endRun();
      this.#level = level;
    }
    this.#pending += count;
    this.count += count;
  }

  finish(): Uint8Array {
    this.#endRun();
    const bytes = this.#buffer.view();
    dataView(bytes).setUint32(0, bytes.length - 4, true);
    return bytes;
  }

  #endRun(): void {
    if (this.#pending === 0) return;
    let header = this.#pending * 2;
    for (; header >= 0x80; header >>>= 7) this.#buffer.appendByte(header | 0x80);
    this.#buffer.appendByte(header);
    this.#buffer.appendByte(this.#level);
    this.#pending = 0;
  }
}

/** Takes the rows of one page apart into levels, and the values that are present. */
export class Shredder {
  readonly #repetition = new Runs();
  readonly #definition = new Runs();
  readonly leaves: Leaf[] = [];

  /** The number of levels of each kind. */
  get count(): number {
    return this.#definition.count;
  }

  add(column: Column): void {
    if ('child' in column) this.#addLists(column);
    else this.#addValues(column as Leaf, 0, column.rows, 1);
  }

  levels(): Uint8Array[] {
    const kinds = this.#repetition.count > 0 ? [this.#repetition] : [];
    return [...kinds, this.#definition].map((runs) => runs.finish());
  }

  #addLists(column: ColumnOf<'list' | 'array'>): void {
    const startOf = (row: number) =>
      column.layout === 'list' ? column.offsets[row] : row * column.size;
    const child = column.child as Leaf;
    /** The elements from here on are yet to be added. */
    let first = 0;
    for (let row = 0; row < column.rows; row++) {
      const start = startOf(row);
      const end = startOf(row + 1);
      const isPresent = isValid(column.validity, row);
      this.#repetition.add(NEW_LIST, 1);
      if (isPresent && end > start) {
        this.#repetition.add(SAME_LIST, end - start - 1);
        continue;
      }
      this.#addValues(child, first, start, ListLevel.Element);
      this.#definition.add(isPresent ? ListLevel.EmptyList : ListLevel.NullList, 1);
      first = end;
    }
    this.#addValues(child, first, startOf(column.rows), ListLevel.Element);
  }

  #addValues(leaf: Leaf, start: number, end: number, present: number): void {
    const { validity } = leaf;
    if (start === end) return;
    if (!validity) {
      this.#definition.add(present, end - start);
      this.leaves.push(sliceColumn(leaf, start, end) as Leaf);
      return;
    }
    const picks = new Int32Array(end - start);
    let count = 0;
    for (let row = start; row < end; row++) {
      const isPresent = isValid(validity, row);
      this.#definition.add(isPresent ? present : present - 1, 1);
      if (isPresent) picks[count++] = row;
    }
    if (count > 0) this.leaves.push(takeRows(leaf, picks.subarray(0, count)) as Leaf);
  }
}
