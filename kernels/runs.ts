import { afterVarint, loadVarint, MALFORMED } from './bytes';

// Parquet writes small integers in runs: either one value repeated, or groups of eight packed
// into as few bits as they need. The lowest bit of a run's header says which.

/** Two indexes this wide lie within the eight bytes that hold their first bit. */
const MAX_INDEX_BITS: u32 = 28;

// The run that `readRun` found.
let isPacked = false;
let runLength: u32 = 0;
let runData: usize = 0;
let runEnd: usize = 0;

/** Reads the header at `at`, and cuts the run to `wanted` values. False if it is damaged. */
function readRun(at: usize, end: usize, bits: u32, wanted: u32): bool {
  runData = afterVarint(at);
  const header = loadVarint(at, runData);
  const size = u64(header >> 1);
  isPacked = (header & 1) === 1;
  runLength = u32(min(isPacked ? size * 8 : size, u64(wanted)));
  const bytes = ((isPacked ? u64(runLength) * bits : u64(bits)) + 7) >> 3;
  runEnd = runData + usize(bytes);
  if (u64(runData) + bytes > u64(end)) return false;
  // A repeated value fills whole bytes, whose spare bits must be zero.
  return isPacked || (bits & 7) === 0 || u32(load<u8>(runEnd - 1)) >> (bits & 7) === 0;
}

function valueAt(data: usize, bit: u32, bits: u32): u32 {
  return u32(load<u64>(data + (bit >> 3)) >> (bit & 7)) & ((1 << bits) - 1);
}

/** Whether all `count` levels are the highest, `level`. For definition levels that means no NULL. */
export function allLevelsAre(source: usize, length: usize, count: u32, level: u32): bool {
  const bits = 32 - clz(level);
  for (let at = source, done: u32 = 0; done < count; at = runEnd, done += runLength) {
    if (!readRun(at, source + length, bits, count - done)) return false;
    if (!isPacked && load<u8>(runData) !== level) return false;
    for (let i: u32 = 0; isPacked && i < runLength; i++) {
      if (valueAt(runData, i * bits, bits) !== level) return false;
    }
  }
  return true;
}

/** Lists where, among `count` repetition levels of one bit, a list begins. Gives how many do. */
export function findListStarts(source: usize, length: usize, count: u32, target: usize): i32 {
  let found: u32 = 0;
  for (let at = source, done: u32 = 0; done < count; at = runEnd, done += runLength) {
    if (!readRun(at, source + length, 1, count - done)) return MALFORMED;
    if (isPacked) {
      for (let group: u32 = 0; group < runLength; group += 32) {
        for (let zeros = ~load<u32>(runData + (group >> 3)); zeros !== 0; zeros &= zeros - 1) {
          const position = group + ctz(zeros);
          if (position < runLength) store<u32>(target + 4 * found++, done + position);
        }
      }
    } else if (load<u8>(runData) === 0) {
      for (let i: u32 = 0; i < runLength; i++) store<u32>(target + 4 * found++, done + i);
    }
  }
  return found;
}

/** Looks `count` indexes up among `entries` values of 4 or 8 bytes. False if one is not there. */
export function lookUp(
  source: usize,
  length: usize,
  count: u32,
  dictionary: usize,
  entries: u32,
  width: u32,
  target: usize,
): bool {
  const bits: u32 = load<u8>(source);
  if (bits > MAX_INDEX_BITS || u64(count) * bits > u32.MAX_VALUE) return false;
  for (let at = source + 1, done: u32 = 0; done < count; at = runEnd, done += runLength) {
    if (!readRun(at, source + length, bits, count - done)) return false;
    const to = target + done * width;
    const found =
      width === 4
        ? lookUpRun<u32>(bits, dictionary, entries, to)
        : lookUpRun<u64>(bits, dictionary, entries, to);
    if (!found) return false;
  }
  return true;
}

function lookUpRun<T>(bits: u32, dictionary: usize, entries: u32, to: usize): bool {
  const width = sizeof<T>();
  const data = runData;
  const end = to + runLength * width;
  const mask: u32 = (1 << bits) - 1;
  let bit: u32 = 0;
  // Two at a time, since this is the hottest loop of a tabular run.
  for (const packed = isPacked; packed && to + width < end; to += 2 * width, bit += 2 * bits) {
    const pair = load<u64>(data + (bit >> 3)) >> (bit & 7);
    const first = u32(pair) & mask;
    const second = u32(pair >> bits) & mask;
    if (first >= entries || second >= entries) return false;
    store<T>(to, load<T>(dictionary + first * width));
    store<T>(to + width, load<T>(dictionary + second * width));
  }
  if (to === end) return true;

  // What is left is a repeated value, or the odd one at the end.
  const index = valueAt(data, bit, bits);
  if (index >= entries) return false;
  for (const value = load<T>(dictionary + index * width); to < end; to += width)
    store<T>(to, value);
  return true;
}
