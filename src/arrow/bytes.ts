export function dataView(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** The same memory as plain bytes. */
export function asBytes(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/** The same memory with the methods of a Buffer. */
export function asBuffer(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

const BULK_COPY = 4096;

/** Like `target.set(source, at)`, which moves a word at a time if either is in shared memory. */
export function copyBlock(source: Uint8Array, target: Uint8Array, at: number): void {
  if (source.length < BULK_COPY) target.set(source, at);
  // A fill of the pattern's own length is one memcpy.
  else Buffer.prototype.fill.call(target, source, at, at + source.length);
}

interface ArrayKind<View> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): View;
  BYTES_PER_ELEMENT: number;
}

/** Bytes as wider elements: a view where their alignment allows, else a copy. */
export function viewAs<View>(Kind: ArrayKind<View>, bytes: Uint8Array): View {
  const size = Kind.BYTES_PER_ELEMENT;
  const aligned = bytes.byteOffset % size === 0 ? bytes : new Uint8Array(bytes);
  return new Kind(aligned.buffer as ArrayBuffer, aligned.byteOffset, aligned.length / size);
}

export function getInt128(view: DataView, at: number): bigint {
  return (view.getBigInt64(at + 8, true) << 64n) | view.getBigUint64(at, true);
}

/** Writes the low 128 bits, so it serves signed and unsigned numbers alike. */
export function setInt128(view: DataView, at: number, value: bigint): void {
  view.setBigUint64(at, value, true);
  view.setBigUint64(at + 8, value >> 64n, true);
}

/** A signed integer of 2, 4, 8 or 16 bytes. */
export function getSigned(view: DataView, at: number, width: number): bigint {
  if (width === 16) return getInt128(view, at);
  if (width === 8) return view.getBigInt64(at, true);
  return BigInt(width === 4 ? view.getInt32(at, true) : view.getInt16(at, true));
}
