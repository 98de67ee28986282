import { isUtf8 } from 'node:buffer';
import type { Column } from '../../../arrow/column.js';
import { notUtf8Error } from '../../../arrow/duckdb-strings.js';
import type { ColumnType } from '../../../arrow/types.js';
import { InferframeError } from '../../../common/errors.js';
import { prefixStrings } from '../../../tensor/bytes.js';
import { Codec } from '../format.js';
import { Scratch, type Workspace } from '../workspace.js';
import { type Leaf, Shredder } from './levels.js';
import { pageHeader, type WrittenChunk } from './metadata.js';

const SNAPPY_TABLE_BYTES = 16 << 10;

const BOUNDED = {
  INTEGER: { kernel: 'boundsOfInt32', Numbers: Int32Array },
  BIGINT: { kernel: 'boundsOfInt64', Numbers: BigInt64Array },
  FLOAT: { kernel: 'boundsOfFloat', Numbers: Float32Array },
  DOUBLE: { kernel: 'boundsOfDouble', Numbers: Float64Array },
} as const;

type NumberId = keyof typeof BOUNDED;

export interface EncodedPage {
  header: Uint8Array;
  /** Valid until the next page is encoded. */
  body: Uint8Array;
  inflatedBytes: number;
  values: number;
  nulls: number;
  /** The least and the greatest of a column of numbers: nothing if it has none, or has a NaN. */
  extremes: Uint8Array | 'none' | 'unordered';
}

/** Lays pages out plainly, and compresses them, in memory that it reuses. */
export class PageEncoder {
  readonly #workspace: Workspace;
  readonly #codec: Codec;
  readonly #plain: Scratch;
  readonly #compressed: Scratch;
  readonly #table: number;

  constructor(workspace: Workspace, codec: Codec) {
    this.#workspace = workspace;
    this.#codec = codec;
    this.#plain = new Scratch(workspace);
    this.#compressed = new Scratch(workspace);
    this.#table = workspace.allocate(SNAPPY_TABLE_BYTES);
  }

  encode(type: ColumnType, pieces: readonly Column[]): EncodedPage {
    const shredder = new Shredder();
    for (const piece of pieces) shredder.add(piece);
    const { count, leaves } = shredder;
    const levels = shredder.levels();
    const plain = this.#join([...levels, ...leaves.map((leaf) => plainValues(type, leaf))]);
    const extremes = this.#extremes(type, plain.subarray(lengthOf(levels)));
    const body = this.#codec === Codec.Snappy ? this.#deflate(plain) : plain;
    return {
      header: pageHeader(count, plain.length, body.length),
      body,
      inflatedBytes: plain.length,
      values: count,
      nulls: leaves.reduce((left, leaf) => left - leaf.rows, count),
      extremes,
    };
  }

  /** The bounds of a chunk, from the extremes of its pages. */
  boundsOf(type: ColumnType, pages: EncodedPage['extremes'][]): WrittenChunk['bounds'] {
    if (pages.includes('unordered')) return undefined;
    const both = this.#extremes(type, this.#join(pages.filter((page) => typeof page !== 'string')));
    if (typeof both === 'string') return undefined;
    // The two zeros are equal, so a bound of zero must be the one that takes in both.
    const numbers = new BOUNDED[type.id as NumberId].Numbers(both.buffer as ArrayBuffer);
    if (numbers[0] === 0) numbers[0] = -0;
    if (numbers[1] === 0) numbers[1] = 0;
    return { least: both.subarray(0, both.length / 2), greatest: both.subarray(both.length / 2) };
  }

  #join(parts: readonly Uint8Array[]): Uint8Array {
    const length = lengthOf(parts);
    const address = reserve(this.#plain, length);
    let at = address;
    for (const part of parts) {
      this.#workspace.copy(at, part);
      at += part.length;
    }
    return this.#workspace.bytes(address, length);
  }

  #extremes({ id }: ColumnType, values: Uint8Array): EncodedPage['extremes'] {
    if (!(id in BOUNDED) || values.length === 0) return 'none';
    const { kernel, Numbers } = BOUNDED[id as NumberId];
    const ordered = this.#workspace.kernels[kernel](values.byteOffset, values.length, this.#table);
    if (!ordered) return 'unordered';
    return this.#workspace.bytes(this.#table, 2 * Numbers.BYTES_PER_ELEMENT).slice();
  }

  #deflate({ byteOffset, length }: Uint8Array): Uint8Array {
    const target = reserve(this.#compressed, Math.ceil((length * 7) / 6) + 32);
    const size = this.#workspace.kernels.deflateSnappy(byteOffset, length, target, this.#table);
    return this.#workspace.bytes(target, size);
  }
}

/** Only a page that is one enormous value can outgrow the workspace. */
function reserve(memory: Scratch, length: number): number {
  try {
    return memory.reserve(length);
  } catch (cause) {
    const message =
      `writeParquet: one value needs ${Math.ceil(length / 2 ** 20)} MiB, which is too much for a ` +
      "page. Split it over several rows, or set compression to 'zstd'.";
    throw new InferframeError('UNSUPPORTED', message, { cause });
  }
}

function lengthOf(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}

/** Parquet's plain strings are laid out as a BYTES tensor is. */
function plainValues(type: ColumnType, leaf: Leaf): Uint8Array {
  if (leaf.layout === 'fixed') return leaf.values;
  if (type.id === 'VARCHAR' && !isUtf8(leaf.values)) throw notUtf8Error();
  return prefixStrings(leaf);
}
