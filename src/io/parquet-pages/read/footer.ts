import type { FileHandle } from 'node:fs/promises';
import { type ColumnType, type Field, fixedWidth } from '../../../arrow/types.js';
import { Annotation, Codec, Encoding, MAGIC, Repetition, STORED_TYPES } from '../format.js';
import { Cursor, check, isCount } from './cursor.js';
import { readStruct, type Struct } from './thrift.js';

const MAX_FOOTER_BYTES = 16 << 20;
const STRING_WIDTH = 8;

/** One column of one row group. */
export interface Chunk {
  start: number;
  bytes: number;
  inflatedBytes: number;
  codec: Codec;
  rows: number;
  values: number;
}

/** A column that this reader can read. A list's elements are numbers. */
export interface ColumnLayout {
  kind: 'numbers' | 'lists' | 'text' | 'blobs';
  /** The bytes of a value in a decoded page, where a string is its address and its length. */
  width: number;
  /** The definition level of a value that is present. */
  present: number;
  chunks: Chunk[];
}

export interface Footer {
  bytes: Uint8Array;
  /** Undefined if the column is not in the file with this type, or needs DuckDB. */
  layoutOf(field: Field): ColumnLayout | undefined;
  /** The column's size before compression. */
  bytesOf(field: Field): number;
}

export async function readExactly(file: FileHandle, target: Uint8Array, position: number) {
  const { bytesRead } = await file.read(target, 0, target.length, position);
  check(bytesRead === target.length);
  return target;
}

/** Where the file's footer is the `known` one, it is not parsed again. */
export async function readFooter(file: FileHandle, known?: Footer): Promise<Footer> {
  const { size } = await file.stat();
  check(size >= 12);
  const tail = Buffer.from(await readExactly(file, new Uint8Array(8), size - 8));
  const length = tail.readUInt32LE();
  check(tail.toString('latin1', 4) === MAGIC && length <= Math.min(MAX_FOOTER_BYTES, size - 12));
  const bytes = await readExactly(file, new Uint8Array(length), size - 8 - length);
  return known && Buffer.compare(bytes, known.bytes) === 0 ? known : parseFooter(bytes);
}

function parseFooter(bytes: Uint8Array): Footer {
  const { 2: schema, 3: total, 4: groups, 8: encryption } = readStruct(new Cursor(bytes));
  check(!encryption);
  const columns = topLevelColumns(schema);
  const withRows = (groups as Struct[]).filter(({ 3: rows }) => rows > 0);
  check(withRows.reduce((sum, { 3: rows }) => sum + rows, 0) === total);

  return {
    bytes,
    layoutOf({ name, type }) {
      const column = columns.get(name);
      const shape = column && shapeOf(column.path, type);
      if (!shape) return undefined;
      const chunks = withRows.map(({ 1: all, 3: rows }) => chunkOf(all[column.firstLeaf], rows));
      return chunks.includes(undefined) ? undefined : { ...shape, chunks: chunks as Chunk[] };
    },
    bytesOf({ name }) {
      const { firstLeaf = 0, leaves = 0 } = columns.get(name) ?? {};
      const chunks = withRows.flatMap(({ 1: all }) => all.slice(firstLeaf, firstLeaf + leaves));
      return chunks.reduce((sum, { 3: metadata }) => sum + metadata[6], 0);
    },
  };
}

/** The schema is a tree, listed depth first. `path` is all the nodes of one column. */
function topLevelColumns([, ...nodes]: Struct[]) {
  const columns = new Map<string, { path: Struct[]; firstLeaf: number; leaves: number }>();
  const lowerCaseNames = new Set<string>();
  for (let at = 0, firstLeaf = 0; at < nodes.length; ) {
    const first = at;
    for (let open = 1; open > 0; at++) open += (nodes[at][5] ?? 0) - 1;
    const path = nodes.slice(first, at);
    const leaves = path.filter(({ 5: children }) => !children).length;
    const name = Buffer.from(path[0][4]).toString();
    // DuckDB renames columns that differ only in case, and may give one the name of another.
    check(!lowerCaseNames.has(name.toLowerCase()));
    lowerCaseNames.add(name.toLowerCase());
    columns.set(name, { path, firstLeaf, leaves });
    firstLeaf += leaves;
  }
  return columns;
}

function shapeOf(path: Struct[], type: ColumnType): Omit<ColumnLayout, 'chunks'> | undefined {
  const isList = type.id === 'LIST';
  const element = isList ? type.element : type;
  if (!holds(path[path.length - 1], element)) return undefined;
  if (!path.every(({ 3: repetition }) => repetition in Repetition)) return undefined;
  const repeats = path.map(({ 3: repetition }) => repetition === Repetition.Repeated);
  if (String(repeats) !== (isList ? 'false,true,false' : 'false')) return undefined;

  const present = path.filter(({ 3: repetition }) => repetition !== Repetition.Required).length;
  const width = fixedWidth(element);
  if (width) return { kind: isList ? 'lists' : 'numbers', width, present };
  if (isList) return undefined;
  return { kind: type.id === 'VARCHAR' ? 'text' : 'blobs', width: STRING_WIDTH, present };
}

/** Whether a leaf of the schema has this type, with no annotation that gives it another meaning. */
function holds({ 1: physical, 6: annotation, 10: logical }: Struct, type: ColumnType): boolean {
  const stored = STORED_TYPES[type.id];
  if (!stored || physical !== stored.physical) return false;
  const { 1: text, 10: integer } = logical ?? [];
  // Without the annotation it is a BLOB, whose bytes DuckDB escapes where other files have text.
  if (type.id === 'VARCHAR') return annotation === Annotation.Text && Boolean(!logical || text);
  if (annotation !== undefined && annotation !== stored.annotation) return false;
  return !logical || Boolean(integer?.[2]);
}

function chunkOf({ 1: otherFile, 3: metadata }: Struct, rows: number): Chunk | undefined {
  const { 2: encodings, 4: codec, 5: values, 6: inflatedBytes, 7: bytes } = metadata;
  const { 9: data, 11: dictionary, 12: statistics } = metadata;
  const nulls = statistics?.[3];
  const known = codec in Codec && encodings.every((encoding: number) => encoding in Encoding);
  if (otherFile || nulls || !known) return undefined;
  const start = dictionary > 0 ? Math.min(dictionary, data) : data;
  check([start, bytes, inflatedBytes, rows, values].every((count) => isCount(count)));
  return { start, bytes, inflatedBytes, codec, rows, values };
}
