import { type FileHandle, open } from 'node:fs/promises';
import { type Batch, byteSize, type Column } from '../../../arrow/column.js';
import { type ColumnType, type Field, fixedWidth } from '../../../arrow/types.js';
import { type Codec, MAGIC, STORED_TYPES } from '../format.js';
import { Workspace } from '../workspace.js';
import { type Cut, type CutLimits, Cutter } from './cutter.js';
import { footer, rowGroup, type WrittenChunk } from './metadata.js';
import { type EncodedPage, PageEncoder } from './page-encoder.js';
import type { Value } from './thrift.js';

// Predictions are mostly numbers or lists of numbers, which a Parquet page holds just as Arrow
// does. DuckDB takes them 2,048 rows at a time, and writes lists value by value. This writes just
// such frames, by block copies.

const PAGE_BYTES = 1 << 20;
/** As a share of the bytes. */
const MOST_STRINGS = 1 / 3;

export interface PagesSetup {
  fields: readonly Field[];
  codec: Codec;
  group: CutLimits;
}

const isStored = (type: ColumnType) => type.id in STORED_TYPES && !type.alias;
const isNumber = (type: ColumnType) => isStored(type) && fixedWidth(type) !== undefined;
const isVector = (type: ColumnType) =>
  (type.id === 'LIST' || type.id === 'ARRAY') && isNumber(type.element);

export function canWritePages(fields: readonly Field[]): boolean {
  const types = fields.map((field) => field.type);
  const isScalar = types.some(isVector) ? isStored : isNumber;
  const areKnown = types.every((type) => isVector(type) || isScalar(type));
  return types.length > 0 && areKnown && Workspace.canBorrow();
}

/** Strings get no dictionary or bounds here, so they are taken only where numbers outweigh them. */
export function suitsPages({ columns }: Batch): boolean {
  const strings = columns.filter((column) => column.layout === 'bytes');
  return byteSize(strings) <= byteSize(columns) * MOST_STRINGS;
}

/** Writes the batches to a Parquet file, and says how many rows they held. */
export async function writePages(
  path: string,
  { fields, codec, group }: PagesSetup,
  batches: AsyncIterable<Batch>,
): Promise<number> {
  const file = await open(path, 'w');
  let workspace: Workspace | undefined;
  try {
    workspace = Workspace.borrow();
    const writer = new ChunkWriter(file, new PageEncoder(workspace, codec), codec);
    await writer.append([Buffer.from(MAGIC)]);
    const groups: Value[] = [];
    let total = 0;
    for await (const { rows, pieces } of rowGroups(batches, group)) {
      const chunks = [];
      for (const [index, field] of fields.entries()) {
        const columns = pieces.map((piece) => piece[index]);
        chunks.push(await writer.write(field, columns));
      }
      groups.push(rowGroup(rows, chunks));
      total += rows;
    }
    await writer.append([footer(fields, total, groups)]);
    return total;
  } finally {
    await file.close();
    workspace?.giveBack();
  }
}

class ChunkWriter {
  readonly #file: FileHandle;
  readonly #encoder: PageEncoder;
  readonly #codec: Codec;
  #position = 0;

  constructor(file: FileHandle, encoder: PageEncoder, codec: Codec) {
    this.#file = file;
    this.#encoder = encoder;
    this.#codec = codec;
  }

  async write(field: Field, columns: Column[]): Promise<WrittenChunk> {
    const start = this.#position;
    const totals = { inflatedBytes: 0, values: 0, nulls: 0 };
    const extremes: EncodedPage['extremes'][] = [];
    const cutter = new Cutter({ rows: Infinity, bytes: PAGE_BYTES });
    const cuts = [...columns.flatMap((column) => cutter.add([column])), ...cutter.end()];
    for (const { pieces } of cuts) {
      const page = this.#encoder.encode(field.type, pieces.flat());
      totals.inflatedBytes += page.header.length + page.inflatedBytes;
      totals.values += page.values;
      totals.nulls += page.nulls;
      extremes.push(page.extremes);
      await this.append([page.header, page.body]);
    }
    const bounds = this.#encoder.boundsOf(field.type, extremes);
    return { field, codec: this.#codec, start, bytes: this.#position - start, bounds, ...totals };
  }

  async append(parts: Uint8Array[]): Promise<void> {
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    const { bytesWritten } = await this.#file.writev(parts);
    // A short write does not say why, but the attempt at the rest does.
    if (bytesWritten < length)
      await this.#file.writeFile(Buffer.concat(parts).subarray(bytesWritten));
    this.#position += length;
  }
}

async function* rowGroups(batches: AsyncIterable<Batch>, limits: CutLimits): AsyncGenerator<Cut> {
  const groups = new Cutter(limits);
  for await (const { columns } of batches) yield* groups.add(columns);
  yield* groups.end();
}
