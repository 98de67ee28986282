/** The file has something that this reader leaves to DuckDB: a NULL, a rare encoding, or damage. */
export class LeftToDuckDb extends Error {}

export function check(condition: unknown): asserts condition {
  if (!condition) throw new LeftToDuckDb();
}

/** Damage can give a field of the metadata any type, or leave it out. */
export function isCount(value: unknown, most = Infinity): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0 && (value as number) <= most;
}

/** Reads bytes in order, and never past their end. */
export class Cursor {
  readonly bytes: Uint8Array;
  at: number;

  constructor(bytes: Uint8Array, at = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  byte(): number {
    check(this.at < this.bytes.length);
    return this.bytes[this.at++];
  }

  /** An unsigned integer, seven bits to the byte. */
  varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  take(length: number): Uint8Array {
    check(length >= 0 && this.at + length <= this.bytes.length);
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }
}
