import { Codec, Encoding, PageType } from '../format.js';
import { Scratch, type Workspace } from '../workspace.js';
import { check, isCount } from './cursor.js';
import type { ColumnLayout } from './footer.js';
import type { Struct } from './thrift.js';

export const MAX_PAGE_BYTES = 200 << 20;
const NO_STARTS = new Int32Array(0);

/** Some bytes of a workspace. */
export interface Span {
  address: number;
  length: number;
}

/** The values of a page that are yet to be taken. Valid until the next page is decoded. */
export class Page {
  /** Where the page's first value is. */
  address = 0;
  count = 0;
  used = 0;
  /** For lists: the values at which a row begins. Those before the first end an earlier row. */
  starts: Int32Array = NO_STARTS;
}

/** Decodes the pages of one column, in memory that it reuses. */
export class PageDecoder {
  readonly #workspace: Workspace;
  readonly #layout: ColumnLayout;
  readonly #memory: Record<'page' | 'values' | 'starts' | 'dictionary' | 'entries', Scratch>;
  #dictionary = 0;
  #entries = 0;

  constructor(workspace: Workspace, layout: ColumnLayout) {
    this.#workspace = workspace;
    this.#layout = layout;
    this.#memory = {
      page: new Scratch(workspace),
      values: new Scratch(workspace),
      starts: new Scratch(workspace),
      dictionary: new Scratch(workspace),
      entries: new Scratch(workspace),
    };
  }

  forgetDictionary(): void {
    this.#entries = 0;
  }

  /** The page of a dictionary has no values of its own. */
  decode(header: Struct, stored: Span, codec: Codec): Page {
    const { 1: type, 2: size } = header;
    check(isCount(size, MAX_PAGE_BYTES));
    if (type === PageType.Data) return this.#readData(header[5], stored, codec, size);
    if (type === PageType.DataV2) return this.#readDataV2(header[8], stored, codec, size);
    check(type === PageType.Dictionary);
    this.#readDictionary(header[7], stored, codec, size);
    return new Page();
  }

  #readDictionary(details: Struct, stored: Span, codec: Codec, size: number): void {
    const { 1: count, 2: encoding } = details;
    check(isCount(count) && (encoding === Encoding.Plain || encoding === Encoding.OldDictionary));
    const data = this.#inflate(stored, codec, size, this.#memory.dictionary);
    this.#dictionary = this.#plainValues(data, count, this.#memory.entries);
    this.#entries = count;
  }

  /** In the first kind of page, the levels are compressed with the values, each after its length. */
  #readData(details: Struct, stored: Span, codec: Codec, size: number): Page {
    const { 1: count, 2: encoding, 3: definitionEncoding, 4: repetitionEncoding } = details;
    const { kind, present } = this.#layout;
    const data = this.#inflate(stored, codec, size, this.#memory.page);
    const repetition = kind === 'lists' ? this.#takeLevels(data, repetitionEncoding) : undefined;
    const definition = present > 0 ? this.#takeLevels(data, definitionEncoding) : undefined;
    return this.#pageOf(count, encoding, repetition, definition, data);
  }

  #takeLevels(data: Span, encoding: Encoding): Span {
    check(encoding === Encoding.Runs);
    const length = this.#workspace.bytes(takeFront(data, 4).address, 4);
    return takeFront(data, length[0] | (length[1] << 8) | (length[2] << 16) | (length[3] << 24));
  }

  #readDataV2(details: Struct, stored: Span, codec: Codec, size: number): Page {
    const { 1: count, 4: encoding, 5: definitionSize, 6: repetitionSize, 7: compressed } = details;
    const repetition = takeFront(stored, repetitionSize);
    const definition = takeFront(stored, definitionSize);
    const dataSize = size - repetitionSize - definitionSize;
    check(dataSize >= 0);
    const dataCodec = compressed === false ? Codec.None : codec;
    const data = this.#inflate(stored, dataCodec, dataSize, this.#memory.page);
    return this.#pageOf(count, encoding, repetition, definition, data);
  }

  #inflate(stored: Span, codec: Codec, size: number, memory: Scratch): Span {
    const address = memory.reserve(size);
    if (codec === Codec.Snappy) {
      check(this.#workspace.kernels.inflateSnappy(stored.address, stored.length, address, size));
    } else {
      check(stored.length === size);
      this.#workspace.copy(address, this.#workspace.bytes(stored.address, size));
    }
    return { address, length: size };
  }

  #pageOf(
    count: number,
    encoding: Encoding,
    repetition: Span | undefined,
    definition: Span | undefined,
    data: Span,
  ): Page {
    const { kernels } = this.#workspace;
    const { kind, width, present } = this.#layout;
    check(isCount(count, MAX_PAGE_BYTES / width));
    if (definition && present > 0) {
      check(kernels.allLevelsAre(definition.address, definition.length, count, present));
    }
    const page = new Page();
    page.count = count;
    if (repetition && kind === 'lists') page.starts = this.#listStarts(repetition, count);
    page.address =
      encoding === Encoding.Plain
        ? this.#plainValues(data, count, this.#memory.values)
        : this.#lookUp(data, count, encoding);
    return page;
  }

  #listStarts({ address, length }: Span, count: number): Int32Array {
    const starts = this.#memory.starts.reserve(count * 4);
    const found = this.#workspace.kernels.findListStarts(address, length, count, starts);
    check(found >= 0);
    return this.#workspace.words(starts, found);
  }

  #plainValues({ address, length }: Span, count: number, memory: Scratch): number {
    const { kind, width } = this.#layout;
    if (kind === 'numbers' || kind === 'lists') {
      check(length === count * width);
      return address;
    }
    check(count <= length);
    const spans = memory.reserve(count * width);
    check(this.#workspace.kernels.findStrings(address, length, count, spans));
    return spans;
  }

  #lookUp({ address, length }: Span, count: number, encoding: Encoding): number {
    check(encoding === Encoding.Dictionary || encoding === Encoding.OldDictionary);
    const { width } = this.#layout;
    const { kernels } = this.#workspace;
    const values = this.#memory.values.reserve(count * width);
    check(kernels.lookUp(address, length, count, this.#dictionary, this.#entries, width, values));
    return values;
  }
}

/** Cuts the first bytes off a span. */
function takeFront(span: Span, length: number): Span {
  check(isCount(length, span.length));
  span.address += length;
  span.length -= length;
  return { address: span.address - length, length };
}
