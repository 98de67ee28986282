const UNITS: [names: string[], milliseconds: number][] = [
  [['d', 'day', 'days'], 86_400_000],
  [['h', 'hour', 'hours'], 3_600_000],
  [['m', 'min', 'minute', 'minutes'], 60_000],
  [['s', 'sec', 'secs', 'second', 'seconds'], 1000],
  [['', 'ms', 'milli', 'millis', 'millisecond', 'milliseconds'], 1],
  [['µs', 'us', 'micro', 'micros', 'microsecond', 'microseconds'], 1e-3],
  [['ns', 'nano', 'nanos', 'nanosecond', 'nanoseconds'], 1e-6],
];

const WITH_UNIT = /^(\d+(?:\.\d+)?)\s*([a-zµ]*)$/;
const ISO_8601 = /^p(?=.*\d)(?:(\d+)d)?(?:t(?:(\d+)h)?(?:(\d+)m)?(?:(\d+(?:\.\d+)?)s)?)?$/;

/** Milliseconds from Flink's spellings (`30s`, `100 ms`, `10000`, `PT1.5S`), or undefined. */
export function parseDuration(text: string): number | undefined {
  const lower = text.trim().toLowerCase();
  const iso = ISO_8601.exec(lower);
  if (iso) {
    const [days, hours, minutes, seconds] = iso.slice(1).map((part) => Number(part ?? 0));
    return ((days * 24 + hours) * 60 + minutes) * 60_000 + seconds * 1000;
  }
  const match = WITH_UNIT.exec(lower);
  const unit = match && UNITS.find(([names]) => names.includes(match[2]));
  return unit ? Number(match[1]) * unit[1] : undefined;
}
