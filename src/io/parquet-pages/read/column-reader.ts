import type { FileHandle } from 'node:fs/promises';
import { Scratch, type Workspace } from '../workspace.js';
import { type BuilderSetup, builderFor, type ColumnBuilder } from './builders.js';
import { Cursor, check, isCount } from './cursor.js';
import { type Chunk, type ColumnLayout, readExactly } from './footer.js';
import { MAX_PAGE_BYTES, Page, PageDecoder } from './page-decoder.js';
import { readStruct } from './thrift.js';

const READ_BYTES = 1 << 20;
/** A header may hold the least and the greatest string of its page, of up to 4 KiB each. */
const HEADER_BYTES = 20 << 10;

/**
 * Hands out the rows of one column, wherever its pages happen to end. Only `load` waits, so that
 * the columns of a file can all wait at once.
 */
export class ColumnReader {
  readonly #setup: BuilderSetup;
  readonly #decoder: PageDecoder;
  readonly #fileMemory: Scratch;
  #chunk!: Chunk;
  #page = new Page();
  /** How many values are in the chunk's later pages. */
  #valuesLeft = 0;
  /** Where the next page is: in the file, and in the workspace. */
  #position = 0;
  #address = 0;
  /** How many bytes from there on have been read, and how many must be. */
  #loaded = 0;
  #needed = 0;

  constructor(workspace: Workspace, layout: ColumnLayout) {
    this.#setup = { workspace, layout, scratch: new Scratch(workspace) };
    this.#decoder = new PageDecoder(workspace, layout);
    this.#fileMemory = new Scratch(workspace);
  }

  start(chunk: Chunk): void {
    this.#chunk = chunk;
    this.#valuesLeft = chunk.values;
    this.#position = chunk.start;
    this.#loaded = 0;
    this.#decoder.forgetDictionary();
  }

  /** For strings it is a guess, and too low where a dictionary holds them. */
  get bytesPerRow(): number {
    const { kind, width } = this.#setup.layout;
    const { rows, values, inflatedBytes } = this.#chunk;
    return (kind === 'numbers' || kind === 'lists' ? values * width : inflatedBytes) / rows;
  }

  get isUsedUp(): boolean {
    return this.#valuesLeft === 0 && this.#page.used === this.#page.count;
  }

  builder(rows: number): ColumnBuilder {
    return builderFor(this.#setup, rows, Math.ceil(this.bytesPerRow * rows));
  }

  /** Gives the builder its rows. If false, call `load` and then this again. */
  fill(builder: ColumnBuilder): boolean {
    while (!this.isUsedUp) {
      if (this.#page.used === this.#page.count && !this.#nextPage()) return false;
      if (builder.takeFrom(this.#page)) break;
    }
    return true;
  }

  async load(file: FileHandle): Promise<void> {
    const length = Math.min(this.#bytesLeft, Math.max(READ_BYTES, this.#needed + HEADER_BYTES));
    check(length >= this.#needed && length > 0);
    this.#address = this.#fileMemory.reserve(length);
    await readExactly(file, this.#setup.workspace.bytes(this.#address, length), this.#position);
    this.#loaded = length;
  }

  get #bytesLeft(): number {
    return this.#chunk.start + this.#chunk.bytes - this.#position;
  }

  #nextPage(): boolean {
    this.#needed = Math.min(HEADER_BYTES, this.#bytesLeft);
    if (this.#loaded < this.#needed) return false;
    const cursor = new Cursor(this.#setup.workspace.bytes(this.#address, this.#loaded));
    const header = readStruct(cursor);
    const { 3: length } = header;
    check(isCount(length, MAX_PAGE_BYTES));
    this.#needed = cursor.at + length;
    if (this.#loaded < this.#needed) return false;

    const stored = { address: this.#address + cursor.at, length };
    this.#page = this.#decoder.decode(header, stored, this.#chunk.codec);
    this.#valuesLeft -= this.#page.count;
    check(this.#valuesLeft >= 0);
    this.#position += this.#needed;
    this.#address += this.#needed;
    this.#loaded -= this.#needed;
    return true;
  }
}
