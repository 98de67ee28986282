import { copy, storeVarint } from './bytes';

/** No copy reaches out of its block, so that a position fits 16 bits. */
const BLOCK: usize = 1 << 16;
const TABLE_BITS: u32 = 13;
const SHORTEST_MATCH: usize = 4;
/** Each time this many searches fail, the step grows by a byte: floats then cost little. */
const MISSES_PER_STEP: usize = 32;

/**
 * Compresses to a Snappy block, and gives its size: at most `length * 7 / 6 + 32`.
 * `table` is 16 KiB to work in.
 */
export function deflateSnappy(source: usize, length: usize, target: usize, table: usize): usize {
  let to = storeVarint(target, u32(length));
  for (let done: usize = 0; done < length; done += BLOCK) {
    memory.fill(table, 0, 2 << TABLE_BITS);
    to = deflateBlock(source + done, source + min(length, done + BLOCK), to, table);
  }
  return to - target;
}

/** The table holds, by a hash of four bytes, where they were last seen. */
function deflateBlock(start: usize, end: usize, to: usize, table: usize): usize {
  let written = start;
  let patience = MISSES_PER_STEP;
  for (let at = start + 1; at + SHORTEST_MATCH <= end; ) {
    const word = load<u32>(at);
    const slot = table + (((word * 0x9e3779b1) >> (32 - TABLE_BITS)) << 1);
    const earlier = start + load<u16>(slot);
    store<u16>(slot, at - start);
    if (load<u32>(earlier) !== word) {
      const step = patience / MISSES_PER_STEP;
      at += step;
      patience += step;
      continue;
    }
    const count = inline.always(commonLength(earlier, at, end));
    to = inline.always(putLiteral(to, written, at - written));
    to = inline.always(putCopy(to, at - earlier, count));
    at += count;
    written = at;
    patience = MISSES_PER_STEP;
  }
  return putLiteral(to, written, end - written);
}

function commonLength(earlier: usize, at: usize, end: usize): usize {
  let count: usize = 0;
  let difference: u64 = 0;
  while (difference === 0 && at + count < end) {
    difference = load<u64>(earlier + count) ^ load<u64>(at + count);
    count += usize(ctz(difference)) >> 3;
  }
  return min(count, end - at);
}

function putLiteral(to: usize, source: usize, count: usize): usize {
  if (count === 0) return to;
  if (count <= 60) {
    store<u8>(to++, (count - 1) << 2);
  } else {
    store<u8>(to, 61 << 2);
    store<u16>(to + 1, count - 1);
    to += 3;
  }
  inline.always(copy(to, source, count));
  return to + count;
}

function putCopy(to: usize, distance: usize, count: usize): usize {
  if (count < 12 && distance < 2048) {
    store<u8>(to, 1 | ((count - 4) << 2) | ((distance >> 8) << 5));
    store<u8>(to + 1, distance);
    return to + 2;
  }
  for (; count > 0; to += 3) {
    const part = min(count, 64);
    store<u8>(to, 2 | ((part - 1) << 2));
    store<u16>(to + 1, distance);
    count -= part;
  }
  return to;
}
