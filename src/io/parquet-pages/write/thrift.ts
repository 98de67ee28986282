import { ThriftType } from '../format.js';

/** A value, encoded but for the header that its struct or list gives it. */
export interface Value {
  type: ThriftType;
  bytes: Uint8Array;
}

/** Seven bits to the byte. */
function varint(value: number): number[] {
  const bytes = [];
  for (; value >= 0x80; value = Math.floor(value / 0x80)) bytes.push((value % 0x80) | 0x80);
  bytes.push(value);
  return bytes;
}

/** Integers are never negative here, so their zigzag form is their double. */
export function int32(value: number): Value {
  return { type: ThriftType.Int32, bytes: new Uint8Array(varint(value * 2)) };
}

export function int64(value: number): Value {
  return { type: ThriftType.Int64, bytes: new Uint8Array(varint(value * 2)) };
}

export function binary(value: string | Uint8Array): Value {
  const data = Buffer.from(value);
  return {
    type: ThriftType.Binary,
    bytes: Buffer.concat([Buffer.from(varint(data.length)), data]),
  };
}

export function list(items: readonly Value[]): Value {
  const type = items[0]?.type ?? ThriftType.Struct;
  const { length } = items;
  const header = length < 15 ? [(length << 4) | type] : [0xf0 | type, ...varint(length)];
  const parts = [Buffer.from(header), ...items.map((item) => item.bytes)];
  return { type: ThriftType.List, bytes: Buffer.concat(parts) };
}

/** The fields by their number, each at most 15 above the one before it. */
export function struct(fields: Record<number, Value | undefined>): Value {
  const parts: Uint8Array[] = [];
  let previous = 0;
  for (const [id, value] of Object.entries(fields)) {
    if (!value) continue;
    parts.push(Uint8Array.of(((Number(id) - previous) << 4) | value.type), value.bytes);
    previous = Number(id);
  }
  parts.push(Uint8Array.of(ThriftType.Stop));
  return { type: ThriftType.Struct, bytes: Buffer.concat(parts) };
}
