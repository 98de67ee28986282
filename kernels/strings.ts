import { copy } from './bytes';

// A span is a string's address and length, in eight bytes. Once strings are spans, their
// dictionary is one of numbers.

const SPAN: usize = 8;

/** Makes a span of each of `count` strings, which follow their lengths and fill the source. */
export function findStrings(source: usize, length: usize, count: u32, spans: usize): bool {
  const end = source + length;
  let at = source;
  for (let span = spans; span < spans + count * SPAN; span += SPAN) {
    const size = load<u32>(at);
    at += 4;
    if (at > end || size > end - at) return false;
    store<u32>(span, at);
    store<u32>(span, size, 4);
    at += size;
  }
  return at === end;
}

export function totalLength(spans: usize, count: u32): f64 {
  let total: u64 = 0;
  for (let span = spans; span < spans + count * SPAN; span += SPAN) total += load<u32>(span, 4);
  return f64(total);
}

/**
 * Copies strings end to end, and lists where each ends, counting from `firstOffset`.
 * Gives whether each begins where a character of UTF-8 can.
 */
export function gatherStrings(
  spans: usize,
  count: u32,
  target: usize,
  ends: usize,
  firstOffset: u32,
): bool {
  let beginWell = true;
  let filled: u32 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const source = load<u32>(spans + i * SPAN);
    const size = load<u32>(spans + i * SPAN, 4);
    if (size > 0 && (load<u8>(source) & 0xc0) === 0x80) beginWell = false;
    inline.always(copy(target + filled, source, size));
    filled += size;
    store<u32>(ends + i * 4, firstOffset + filled);
  }
  return beginWell;
}
