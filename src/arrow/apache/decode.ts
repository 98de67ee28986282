import type * as Arrow from 'apache-arrow';
import { asBytes } from '../bytes.js';
import { buildValidity, type Column, type ColumnOf, isValid, nullColumn } from '../column.js';
import { concatColumns } from '../concat.js';
import { NO_ROW, takeRows } from '../take.js';
import { type ColumnType, type Field, fieldsOf, fixedWidth, typeText } from '../types.js';
import { columnValues } from '../values.js';
import {
  type Decoder,
  damaged,
  emptyNulls,
  evenOffsets,
  nullWhereNot,
  readOffsets,
  readValidity,
  TypeId,
} from './buffers.js';
import { columnError, resizeIntegers } from './convert.js';
import { scalarDecoder } from './decode-scalars.js';
import { enumLabels, intendedType } from './extensions.js';

type ArrowField = Pick<Arrow.Field, 'type'> & { metadata?: Map<string, string> };

/** A longer fixed-size list, such as an image, becomes a LIST. */
const MAX_ARRAY_SIZE = 100_000;
const DENSE = 1;
const VARIANT_STORAGE =
  'STRUCT("keys" VARCHAR[], "children" STRUCT("keys_index" UINTEGER, "values_index" UINTEGER)[], ' +
  '"values" STRUCT("type_id" UTINYINT, "byte_offset" UINTEGER)[], "data" BLOB)';

/** `path` names the field in messages. */
export function decoderOf(field: ArrowField, path: string): Decoder {
  const intended = intendedType(field.metadata);
  const { type, decode } =
    scalarDecoder(field.type, intended, path) ?? nestedDecoder(field, intended, path);
  return {
    type,
    decode(data) {
      const stored = storedRows(data, path);
      if (stored === 0) return nullColumn(type, data.length);
      if (stored === data.length) return decode(data);
      return concatColumns([decode(data.slice(0, stored)), nullColumn(type, data.length - stored)]);
    },
  };
}

/** The rows that have values. apache-arrow pads a column with NULLs without adding any. */
function storedRows(data: Arrow.Data, path: string): number {
  const { type, length, offset, nullBitmap } = data;
  if (type.typeId === TypeId.Null) return 0;
  const hasNulls = type.typeId !== TypeId.Union && data.nullCount !== 0;
  if (hasNulls && (nullBitmap?.length ?? 0) * 8 < offset + length) {
    throw damaged(path, 'its bitmap of NULLs is too short');
  }
  const room = roomOf(data);
  let rows = length;
  while (hasNulls && !(room >= length) && rows > 0 && !data.getValid(rows - 1)) rows--;
  if (rows > room) throw damaged(path, 'it has fewer values than rows');
  return rows;
}

/** How many rows its own buffers can hold. A struct or an array has none, which gives NaN. */
function roomOf({ type, values, valueOffsets, typeIds, offset, stride }: Arrow.Data): number {
  if (type.typeId === TypeId.Union) return typeIds.length;
  if (type.typeId === TypeId.Bool) return values.length * 8 - offset;
  return valueOffsets ? Math.max(0, valueOffsets.length - 1) : values?.length / stride;
}

function nestedDecoder(field: ArrowField, intended: string | undefined, path: string): Decoder {
  const { type } = field;
  switch (type.typeId) {
    case TypeId.Null:
      return {
        type: { id: 'INTEGER' },
        decode: (data) => nullColumn({ id: 'INTEGER' }, data.length),
      };
    case TypeId.Dictionary:
      return dictionaries(field, path);
    case TypeId.List:
    case TypeId.LargeList:
      return lists(decoderOf(type.children[0], path), path);
    case TypeId.FixedSizeList:
      return arrays(decoderOf(type.children[0], path), type.listSize, path);
    case TypeId.Map:
      return maps(decoderOf(type.children[0], path), path);
    case TypeId.Struct: {
      const decoder = structs(type, path);
      const isVariant = intended === 'VARIANT' && typeText(decoder.type) === VARIANT_STORAGE;
      return isVariant ? variants(decoder, path) : decoder;
    }
    case TypeId.Union:
      return unions(type, path);
  }
  throw columnError('UNSUPPORTED', path, `has type ${type}, which DuckDB has nothing like.`);
}

function childSpan(child: Decoder, data: Arrow.Data, start: number, end: number, path: string) {
  if (data.length < end) throw damaged(path, 'a part of it has too few rows');
  return child.decode(start === 0 && end === data.length ? data : data.slice(start, end - start));
}

function lists(element: Decoder, path: string): Decoder {
  const decode = (data: Arrow.Data): Column => {
    const { offsets, start, end } = readOffsets(data, data.children[0].length, path);
    const child = childSpan(element, data.children[0], start, end, path);
    const validity = readValidity(data);
    return emptyNulls({ layout: 'list', rows: data.length, validity, offsets, child });
  };
  return { type: { id: 'LIST', element: element.type }, decode };
}

function arrays(element: Decoder, size: number, path: string): Decoder {
  const isArray = size > 0 && size <= MAX_ARRAY_SIZE;
  const decode = (data: Arrow.Data): Column => {
    const [rows, validity] = [data.length, readValidity(data)];
    let child = childSpan(element, data.children[0], 0, rows * size, path);
    if (!isArray) {
      const offsets = evenOffsets(rows, size, path);
      return emptyNulls({ layout: 'list', rows, validity, offsets, child });
    }
    if (validity) child = nullWhereNot(child, (at) => isValid(validity, Math.floor(at / size)));
    return { layout: 'array', rows, validity, size, child };
  };
  const { type } = element;
  return {
    type: isArray ? { id: 'ARRAY', element: type, size } : { id: 'LIST', element: type },
    decode,
  };
}

function maps(entry: Decoder, path: string): Decoder {
  const fields = fieldsOf(entry.type).map(({ type }, i) => ({ name: i ? 'value' : 'key', type }));
  const entries = lists(entry, path);
  const decode = (data: Arrow.Data) => {
    const column = entries.decode(data) as ColumnOf<'list'>;
    const [keys] = (column.child as ColumnOf<'struct'>).children;
    if (keys.validity) throw damaged(path, 'a map has a null key');
    return column;
  };
  return { type: { id: 'MAP', element: { id: 'STRUCT', fields } }, decode };
}

function membersOf(type: Arrow.DataType, path: string): { fields: Field[]; members: Decoder[] } {
  if (type.children.length === 0) {
    throw columnError(
      'UNSUPPORTED',
      path,
      'has a struct without fields, which DuckDB cannot hold.',
    );
  }
  const names = type.children.map(({ name }) => name);
  // Fields without names are read by position.
  const repeated = names[0] && names.find((name, index) => names.indexOf(name) < index);
  if (repeated) {
    throw columnError('UNSUPPORTED', path, `has two fields called "${repeated}". Rename one.`);
  }
  const members = type.children.map((child) => decoderOf(child, `${path}.${child.name}`));
  const fields = type.children.map(({ name }, index) => ({ name, type: members[index].type }));
  return { fields, members };
}

function structs(type: Arrow.DataType, path: string): Decoder {
  const { fields, members } = membersOf(type, path);
  const decode = (data: Arrow.Data): Column => {
    const validity = readValidity(data);
    const children = members.map((member, index) => {
      const child = childSpan(member, data.children[index], 0, data.length, path);
      return validity ? nullWhereNot(child, (row) => isValid(validity, row)) : child;
    });
    return { layout: 'struct', rows: data.length, validity, children };
  };
  return { type: { id: 'STRUCT', fields }, decode };
}

function variants(storage: Decoder, path: string): Decoder {
  const type: ColumnType = { id: 'VARIANT', fields: fieldsOf(storage.type) };
  const decode = (data: Arrow.Data) => {
    const column = storage.decode(data);
    try {
      columnValues(column, type);
    } catch {
      throw damaged(path, 'it is marked as VARIANT and holds something else');
    }
    return column;
  };
  return { type, decode };
}

function unions(type: Arrow.Union, path: string): Decoder {
  const { fields, members } = membersOf(type, path);
  const decode = (data: Arrow.Data): Column => {
    const rows = data.length;
    const placeOf = (row: number) => (type.mode === DENSE ? Number(data.valueOffsets[row]) : row);
    const tags = new Uint8Array(rows).map((_, row) => {
      const tag = type.typeIdToChildIndex[data.typeIds[row]];
      if (placeOf(row) >= 0 && placeOf(row) < data.children[tag]?.length) return tag;
      throw damaged(path, 'a row of a union points at no member');
    });
    const children = members.map((member, tag) => {
      const picks = new Int32Array(rows).map((_, row) =>
        tags[row] === tag ? placeOf(row) : NO_ROW,
      );
      return takeRows(member.decode(data.children[tag]), picks);
    });
    const validity = buildValidity(rows, (row) => isValid(children[tags[row]].validity, row));
    children.unshift({ layout: 'fixed', rows, validity, width: 1, values: tags });
    return { layout: 'struct', rows, validity, children };
  };
  return {
    type: { id: 'UNION', fields: [{ name: '', type: { id: 'UTINYINT' } }, ...fields] },
    decode,
  };
}

/** The values themselves, since each batch may have its own dictionary; or an ENUM of ours. */
function dictionaries({ type, metadata }: ArrowField, path: string): Decoder {
  const values = decoderOf({ type: type.dictionary }, path);
  const labels = values.type.id === 'VARCHAR' ? enumLabels(metadata) : undefined;
  const decoded = new WeakMap<Arrow.Vector, Column>();

  function entriesOf(dictionary: Arrow.Vector | undefined): Column {
    if (!dictionary) throw damaged(path, 'its dictionary is missing');
    let entries = decoded.get(dictionary);
    if (!entries) {
      entries = concatColumns(dictionary.data.map((chunk) => values.decode(chunk)));
      if (labels) entries = enumCodes(columnValues(entries, values.type), labels, path);
      decoded.set(dictionary, entries);
    }
    return entries;
  }

  const decode = (data: Arrow.Data) => {
    const [entries, validity] = [entriesOf(data.dictionary), readValidity(data)];
    const picks = new Int32Array(data.length).map((_, row) => {
      if (!isValid(validity, row)) return NO_ROW;
      const index = Number(data.values[row]);
      if (index >= 0 && index < entries.rows) return index;
      throw damaged(path, 'an index lies outside its dictionary');
    });
    return takeRows(entries, picks);
  };
  return { type: labels ? { id: 'ENUM', labels } : values.type, decode };
}

function enumCodes(entries: unknown[], labels: string[], path: string): Column {
  const codes = new Map<unknown, number>(labels.map((label, code) => [label, code]));
  if (entries.some((entry) => entry !== null && !codes.has(entry))) {
    throw damaged(path, 'it is marked as an ENUM and holds other labels');
  }
  const values = asBytes(Uint32Array.from(entries, (entry) => codes.get(entry) ?? 0));
  const [rows, width] = [entries.length, fixedWidth({ id: 'ENUM', labels }) as number];
  const validity = buildValidity(rows, (row) => entries[row] !== null);
  return resizeIntegers(
    { layout: 'fixed', rows, validity, width: 4, values },
    width,
    false,
  ) as Column;
}
