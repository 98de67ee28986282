import { isUtf8 } from 'node:buffer';
import { copyBlock } from '../../../arrow/bytes.js';
import type { Column } from '../../../arrow/column.js';
import { allocateRecyclable } from '../../../arrow/memory.js';
import type { Scratch, Workspace } from '../workspace.js';
import { check } from './cursor.js';
import type { ColumnLayout } from './footer.js';
import { MAX_PAGE_BYTES, type Page } from './page-decoder.js';

/** Gathers some rows from one page after another, into memory of their own. */
export interface ColumnBuilder {
  /** Takes what it needs of the page, and says whether it now has all its rows. */
  takeFrom(page: Page): boolean;
  /** Gives up unless the pages held enough rows. */
  finish(): Column;
}

/** What the builders of one column share. */
export interface BuilderSetup {
  layout: ColumnLayout;
  workspace: Workspace;
  scratch: Scratch;
}

export function builderFor(setup: BuilderSetup, rows: number, bytes: number): ColumnBuilder {
  const { kind } = setup.layout;
  if (kind === 'numbers') return new NumberBuilder(setup, rows);
  if (kind === 'lists') return new ListBuilder(setup, rows, bytes);
  return new StringBuilder(setup, rows, bytes);
}

class Values {
  #bytes: Uint8Array;
  length = 0;

  constructor(expectedLength: number) {
    this.#bytes = allocateRecyclable(expectedLength);
  }

  append(part: Uint8Array): void {
    if (this.length + part.length > this.#bytes.length) {
      const larger = allocateRecyclable((this.length + part.length) * 2);
      larger.set(this.view());
      this.#bytes = larger;
    }
    copyBlock(part, this.#bytes, this.length);
    this.length += part.length;
  }

  view(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }
}

function takeValues({ workspace, layout }: BuilderSetup, page: Page, count: number): Uint8Array {
  const address = page.address + page.used * layout.width;
  page.used += count;
  return workspace.bytes(address, count * layout.width);
}

class NumberBuilder implements ColumnBuilder {
  readonly #setup: BuilderSetup;
  readonly #rows: number;
  readonly #values: Values;
  #missing: number;

  constructor(setup: BuilderSetup, rows: number) {
    this.#setup = setup;
    this.#rows = rows;
    this.#values = new Values(rows * setup.layout.width);
    this.#missing = rows;
  }

  takeFrom(page: Page): boolean {
    const count = Math.min(this.#missing, page.count - page.used);
    this.#values.append(takeValues(this.#setup, page, count));
    this.#missing -= count;
    return this.#missing === 0;
  }

  finish(): Column {
    check(this.#missing === 0);
    const { width } = this.#setup.layout;
    return { layout: 'fixed', rows: this.#rows, width, values: this.#values.view() };
  }
}

class ListBuilder implements ColumnBuilder {
  readonly #setup: BuilderSetup;
  readonly #offsets: Int32Array;
  readonly #values: Values;
  #begun = 0;

  constructor(setup: BuilderSetup, rows: number, expectedBytes: number) {
    this.#setup = setup;
    this.#offsets = new Int32Array(rows + 1);
    this.#values = new Values(expectedBytes);
  }

  /** The last row is whole only once the one after it begins, or the values end. */
  takeFrom(page: Page): boolean {
    const [offsets, begun, { starts }] = [this.#offsets, this.#begun, page];
    const count = Math.min(offsets.length - 1 - begun, starts.length);
    const shift = this.#values.length / this.#setup.layout.width - page.used;
    for (let i = 0; i < count; i++) offsets[begun + i] = starts[i] + shift;
    this.#begun += count;
    page.starts = starts.subarray(count);

    const isWhole = page.starts.length > 0;
    const end = isWhole ? page.starts[0] : page.count;
    this.#values.append(takeValues(this.#setup, page, end - page.used));
    return isWhole;
  }

  finish(): Column {
    const [offsets, rows, { width }] = [this.#offsets, this.#begun, this.#setup.layout];
    check(rows === offsets.length - 1 && offsets[0] === 0);
    const values = this.#values.view();
    offsets[rows] = values.length / width;
    const child = { layout: 'fixed', rows: offsets[rows], width, values } as const;
    return { layout: 'list', rows, offsets, child };
  }
}

class StringBuilder implements ColumnBuilder {
  readonly #setup: BuilderSetup;
  readonly #offsets: Int32Array;
  readonly #values: Values;
  #rows = 0;

  constructor(setup: BuilderSetup, rows: number, expectedBytes: number) {
    this.#setup = setup;
    this.#offsets = new Int32Array(rows + 1);
    this.#values = new Values(expectedBytes);
  }

  takeFrom(page: Page): boolean {
    const { workspace, layout, scratch } = this.#setup;
    const missing = this.#offsets.length - 1 - this.#rows;
    const count = Math.min(missing, page.count - page.used);
    const spans = takeValues(this.#setup, page, count).byteOffset;
    const length = workspace.kernels.totalLength(spans, count);
    // A dictionary can stand for any amount of text.
    check(this.#values.length + length <= MAX_PAGE_BYTES);

    const ends = scratch.reserve(count * 4 + length);
    const text = ends + count * 4;
    const beginWell = workspace.kernels.gatherStrings(
      spans,
      count,
      text,
      ends,
      this.#values.length,
    );
    check(beginWell || layout.kind === 'blobs');
    this.#offsets.set(workspace.words(ends, count), this.#rows + 1);
    this.#values.append(workspace.bytes(text, length));
    this.#rows += count;
    return count === missing;
  }

  finish(): Column {
    const [offsets, rows, values] = [this.#offsets, this.#rows, this.#values.view()];
    check(rows === offsets.length - 1 && (this.#setup.layout.kind === 'blobs' || isUtf8(values)));
    return { layout: 'bytes', rows, offsets, values };
  }
}
