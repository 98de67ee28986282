import { type ColumnType, type Field, unwrapLists } from '../../../arrow/types.js';
import {
  Annotation,
  type Codec,
  Encoding,
  MAGIC,
  PageType,
  Repetition,
  STORED_TYPES,
  type StoredType,
} from '../format.js';
import { binary, int32, int64, list, struct, type Value } from './thrift.js';

/** What was written of one column of one row group. */
export interface WrittenChunk {
  field: Field;
  codec: Codec;
  start: number;
  bytes: number;
  inflatedBytes: number;
  /** NULLs and empty lists count as values. */
  values: number;
  nulls: number;
  bounds?: { least: Uint8Array; greatest: Uint8Array };
}

const isList = (type: ColumnType) => 'element' in type;
const storedTypeOf = (type: ColumnType) => STORED_TYPES[unwrapLists(type).leaf.id] as StoredType;

export function pageHeader(values: number, inflatedBytes: number, bytes: number): Uint8Array {
  const levels = int32(Encoding.Runs);
  const details = struct({ 1: int32(values), 2: int32(Encoding.Plain), 3: levels, 4: levels });
  return struct({ 1: int32(PageType.Data), 2: int32(inflatedBytes), 3: int32(bytes), 5: details })
    .bytes;
}

export function rowGroup(rows: number, chunks: readonly WrittenChunk[]): Value {
  const total = (size: 'bytes' | 'inflatedBytes') =>
    int64(chunks.reduce((sum, chunk) => sum + chunk[size], 0));
  return struct({
    1: list(chunks.map(columnChunk)),
    2: total('inflatedBytes'),
    3: int64(rows),
    5: int64(chunks[0].start),
    6: total('bytes'),
  });
}

function columnChunk(chunk: WrittenChunk): Value {
  const { field, bounds } = chunk;
  const path = isList(field.type) ? [field.name, 'list', 'element'] : [field.name];
  const statistics = struct({
    3: int64(chunk.nulls),
    5: bounds && binary(bounds.greatest),
    6: bounds && binary(bounds.least),
  });
  const metadata = struct({
    1: int32(storedTypeOf(field.type).physical),
    2: list([Encoding.Plain, Encoding.Runs].map(int32)),
    3: list(path.map(binary)),
    4: int32(chunk.codec),
    5: int64(chunk.values),
    6: int64(chunk.inflatedBytes),
    7: int64(chunk.bytes),
    9: int64(chunk.start),
    12: statistics,
  });
  return struct({ 2: int64(0), 3: metadata });
}

/** All that follows the last row group. */
export function footer(fields: readonly Field[], rows: number, groups: Value[]): Uint8Array {
  const root = struct({ 4: binary('schema'), 5: int32(fields.length) });
  const orderedByType = struct({ 1: struct({}) });
  const { bytes } = struct({
    1: int32(1),
    2: list([root, ...fields.flatMap(schemaNodes)]),
    3: int64(rows),
    4: list(groups),
    6: binary('inferframe'),
    7: list(fields.map(() => orderedByType)),
  });
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return Buffer.concat([bytes, length, Buffer.from(MAGIC)]);
}

/** The same nodes as DuckDB writes, so that its files and these can be read as one table. */
function schemaNodes({ name, type }: Field): Value[] {
  const { physical, annotation } = storedTypeOf(type);
  const optional = int32(Repetition.Optional);
  const leaf = struct({
    1: int32(physical),
    3: optional,
    4: binary(isList(type) ? 'element' : name),
    6: annotation === undefined ? undefined : int32(annotation),
  });
  if (!isList(type)) return [leaf];
  return [
    struct({ 3: optional, 4: binary(name), 5: int32(1), 6: int32(Annotation.List) }),
    struct({ 3: int32(Repetition.Repeated), 4: binary('list'), 5: int32(1) }),
    leaf,
  ];
}
