import { copyBytes } from './take.js';

/** Bytes that grow at the end. Only the first `length` of `bytes` count. */
export class ByteBuffer {
  bytes = new Uint8Array(256);
  length = 0;
  #words = new DataView(this.bytes.buffer);

  append(source: Uint8Array, from: number, length: number): void {
    if (this.length + length > this.bytes.length) this.#grow(length);
    copyBytes(source, from, this.bytes, this.length, length);
    this.length += length;
  }

  appendByte(byte: number): void {
    if (this.length === this.bytes.length) this.#grow(1);
    this.bytes[this.length++] = byte;
  }

  appendWord(word: number): void {
    if (this.length + 4 > this.bytes.length) this.#grow(4);
    this.#words.setInt32(this.length, word, true);
    this.length += 4;
  }

  /** Valid until the next change. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  #grow(more: number): void {
    const larger = new Uint8Array(Math.max(this.length + more, this.bytes.length * 2));
    larger.set(this.view());
    this.bytes = larger;
    this.#words = new DataView(larger.buffer);
  }
}

/** The 32-bit little-endian number at any alignment. Words are signed, which V8 need not box. */
export function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}
