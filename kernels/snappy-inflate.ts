import { afterVarint, copy, copyForward, loadVarint } from './bytes';

/** Inflates a Snappy block. False unless it is sound, and gives exactly `size` bytes. */
export function inflateSnappy(source: usize, length: usize, target: usize, size: usize): bool {
  const sourceEnd = source + length;
  const targetEnd = target + size;
  let from = afterVarint(source);
  if (loadVarint(source, from) !== size) return false;

  let to = target;
  while (from < sourceEnd) {
    const tag: u32 = load<u8>(from++);
    const kind = tag & 3;
    let count: usize = (tag >> 2) + 1;

    if (kind === 0) {
      if (count > 60) {
        const countBytes = count - 60;
        count = (load<u32>(from) & (u32.MAX_VALUE >> (32 - u32(countBytes) * 8))) + 1;
        from += countBytes;
        if (count === 0 || from > sourceEnd) return false;
      }
      if (count > sourceEnd - from || count > targetEnd - to) return false;
      inline.always(copy(to, from, count));
      from += count;
    } else {
      let distance: usize;
      if (kind === 1) {
        count = ((tag >> 2) & 7) + 4;
        distance = ((tag >> 5) << 8) | load<u8>(from++);
      } else {
        distance = kind === 2 ? load<u16>(from) : load<u32>(from);
        from += kind === 2 ? 2 : 4;
      }
      if (distance === 0 || distance > to - target || count > targetEnd - to) return false;
      inline.always(repeat(to, distance, count));
    }
    to += count;
  }
  return from === sourceEnd && to === targetEnd;
}

/** Copies from `distance` bytes back. Where that overlaps, the bytes repeat. */
function repeat(to: usize, distance: usize, count: usize): void {
  if (distance >= count && count <= 8) store<u64>(to, load<u64>(to - distance));
  else if (distance >= 16) inline.always(copyForward(to, to - distance, count));
  else for (let at = to; at < to + count; at++) store<u8>(at, load<u8>(at - distance));
}
