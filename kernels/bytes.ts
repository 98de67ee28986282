export const MALFORMED: i32 = -1;

/** Below this many bytes, a loop is quicker than a call to `memory.copy`. */
const SHORT: usize = 256;

/** The target must not begin within the 16 bytes after the source. */
export function copyForward(target: usize, source: usize, length: usize): void {
  let done: usize = 0;
  do {
    v128.store(target + done, v128.load(source + done));
    done += 16;
  } while (done < length);
}

export function copy(target: usize, source: usize, length: usize): void {
  if (length < SHORT) inline.always(copyForward(target, source, length));
  else memory.copy(target, source, length);
}

/** Where the unsigned integer at `at`, seven bits to the byte, ends. It has at most five bytes. */
export function afterVarint(at: usize): usize {
  let last = at;
  while (last < at + 4 && load<u8>(last) >= 0x80) last++;
  return last + 1;
}

export function loadVarint(at: usize, end: usize): u32 {
  let value: u32 = 0;
  for (let byte = end; byte > at; byte--) value = (value << 7) | (load<u8>(byte - 1) & 0x7f);
  return value;
}

/** Gives the address after it. */
export function storeVarint(at: usize, value: u32): usize {
  for (; value >= 0x80; value >>= 7) store<u8>(at++, value | 0x80);
  store<u8>(at, value);
  return at + 1;
}
