import { ThriftType as Type } from '../format.js';
import { type Cursor, check } from './cursor.js';

/** A struct's fields by their number. Parquet's specification says what each one is. */
// biome-ignore lint/suspicious/noExplicitAny: the type of a field depends on its number.
export type Struct = any[];

const MAX_DEPTH = 16;
/** More would make a struct a vast array, which hangs whatever takes it for a list. */
const MAX_FIELD_ID = 2 ** 15 - 1;

export function readStruct(cursor: Cursor, depth = 0): Struct {
  const fields: Struct = [];
  let id = 0;
  for (let header = cursor.byte(); header !== Type.Stop; header = cursor.byte()) {
    const type = header & 0x0f;
    id = header >> 4 ? id + (header >> 4) : readInteger(cursor);
    check(id <= MAX_FIELD_ID);
    const isFlag = type === Type.True || type === Type.False;
    fields[id] = isFlag ? type === Type.True : readValue(cursor, type, depth + 1);
  }
  return fields;
}

function readInteger(cursor: Cursor): number {
  const zigzag = cursor.varint();
  return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
}

function readValue(cursor: Cursor, type: Type, depth: number): unknown {
  check(depth < MAX_DEPTH);
  if (type === Type.Struct) return readStruct(cursor, depth);
  if (type === Type.Binary) return cursor.take(cursor.varint());
  if (type === Type.Double) return cursor.take(8);
  if (type >= Type.Int16 && type <= Type.Int64) return readInteger(cursor);
  if (type >= Type.True && type <= Type.Byte) return cursor.byte();
  check(type === Type.List || type === Type.Set);
  const header = cursor.byte();
  const length = header >> 4 === 15 ? cursor.varint() : header >> 4;
  check(length <= cursor.bytes.length - cursor.at);
  const items: unknown[] = [];
  while (items.length < length) items.push(readValue(cursor, header & 0x0f, depth + 1));
  return items;
}
