const NANOS_PER_MILLI = 1_000_000n;
export const NANOS_PER_DAY = 86_400_000_000_000n;

/** How many nanoseconds one step of each type is. */
export const INSTANT_UNITS = {
  DATE: NANOS_PER_DAY,
  TIMESTAMP_S: 1_000_000_000n,
  TIMESTAMP_MS: NANOS_PER_MILLI,
  TIMESTAMP: 1000n,
  TIMESTAMP_TZ: 1000n,
  TIMESTAMP_NS: 1n,
} as const;

export type InstantTypeId = keyof typeof INSTANT_UNITS;

export function isInstantType(id: string): id is InstantTypeId {
  return Object.hasOwn(INSTANT_UNITS, id);
}

/** The number that DuckDB stores for infinity. Its negative is minus infinity. */
export function infinityOf(id: InstantTypeId): bigint {
  return id === 'DATE' ? 2n ** 31n - 1n : 2n ** 63n - 1n;
}

const MILLIS_PER_DAY = 86_400_000;
/** A Date reaches this many milliseconds either side of 1970. */
const DATE_LIMIT = 8.64e15;
/** The calendar repeats every 400 years. */
const DAYS_PER_ERA = 146_097;

/**
 * A Date with digits below the millisecond, which it keeps and prints.
 *
 * @example
 * const [{ at }] = await sql("SELECT TIMESTAMP '2026-01-02 03:04:05.678901' AS at").collect();
 * (at as PreciseDate).toISOString(); // '2026-01-02T03:04:05.678901Z'
 */
export class PreciseDate extends Date {
  /** Nanoseconds past the millisecond, from 1 to 999,999. */
  readonly nanoseconds: number;

  constructor(milliseconds: number, nanoseconds: number) {
    super(milliseconds);
    this.nanoseconds = nanoseconds;
  }

  override toISOString(): string {
    const digits = String(this.nanoseconds).padStart(6, '0').replace(/000$/, '');
    return `${super.toISOString().slice(0, -1)}${digits}Z`;
  }

  [Symbol.for('nodejs.util.inspect.custom')](
    _depth: number,
    options?: { stylize?(text: string, style: string): string },
  ): string {
    return options?.stylize?.(this.toISOString(), 'date') ?? this.toISOString();
  }
}

/** A date or timestamp as a Date, or as DuckDB's text where a Date cannot hold it. */
export function instantValue(steps: bigint, id: InstantTypeId): Date | string {
  // Nearly all values are near enough for plain numbers, which spare the bigint arithmetic.
  if (id === 'TIMESTAMP' || id === 'TIMESTAMP_TZ') {
    const micros = Number(steps);
    if (Number.isSafeInteger(micros) && micros % 1000 === 0) return new Date(micros / 1000);
  } else if (id === 'DATE' && Math.abs(Number(steps)) * MILLIS_PER_DAY <= DATE_LIMIT) {
    return new Date(Number(steps) * MILLIS_PER_DAY);
  }
  const infinity = infinityOf(id);
  if (steps === infinity || steps === -infinity) return instantText(steps, id);
  const [whole, rest] = divide(steps * INSTANT_UNITS[id], NANOS_PER_MILLI);
  const milliseconds = Number(whole);
  if (Math.abs(milliseconds) > DATE_LIMIT) return instantText(steps, id);
  return rest === 0n ? new Date(milliseconds) : new PreciseDate(milliseconds, Number(rest));
}

/** Nanoseconds since 1970. */
export function nanosOfDate(date: Date): bigint {
  const extra = (date as Partial<PreciseDate>).nanoseconds ?? 0;
  return BigInt(date.getTime()) * NANOS_PER_MILLI + BigInt(extra);
}

/** A date or timestamp as DuckDB prints it in UTC. */
export function instantText(steps: bigint, id: InstantTypeId): string {
  const infinity = infinityOf(id);
  if (steps === infinity) return 'infinity';
  if (steps === -infinity) return '-infinity';
  const [days, nanos] = divide(steps * INSTANT_UNITS[id], NANOS_PER_DAY);
  if (id === 'DATE') return dayText(Number(days));
  return `${dayText(Number(days))} ${timeText(nanos)}${id === 'TIMESTAMP_TZ' ? '+00' : ''}`;
}

const FAR_INSTANT =
  /^(\d{6,7})-(\d\d)-(\d\d)( \(BC\))?(?: (\d\d):(\d\d):(\d\d)(?:\.(\d{1,9}))?(?:\+00)?)?$/;

/** Nanoseconds since 1970, if this is `instantText` of a year that a Date cannot hold. */
export function parseFarInstant(text: string): bigint | undefined {
  const match = FAR_INSTANT.exec(text);
  if (!match) return undefined;
  const [, written, month, day, bc, hours = 0, minutes = 0, seconds = 0, fraction = ''] = match;
  const year = bc ? 1 - Number(written) : Number(written);
  const eras = Math.floor((year - 2000) / 400);
  const near = Date.UTC(year - eras * 400, +month - 1, +day, +hours, +minutes, +seconds);
  const shift = BigInt(eras * DAYS_PER_ERA) * NANOS_PER_DAY;
  return BigInt(near) * NANOS_PER_MILLI + shift + BigInt(fraction.padEnd(9, '0'));
}

function dayText(days: number): string {
  const eras = Math.floor(days / DAYS_PER_ERA);
  const date = new Date((days - eras * DAYS_PER_ERA) * MILLIS_PER_DAY);
  const year = date.getUTCFullYear() + eras * 400;
  const monthAndDay = `${pad(date.getUTCMonth() + 1)}-${pad(date.getUTCDate())}`;
  return year > 0 ? `${pad(year, 4)}-${monthAndDay}` : `${pad(1 - year, 4)}-${monthAndDay} (BC)`;
}

/** A time of day, or a length of time, with only the decimals it needs. */
export function timeText(nanos: bigint): string {
  const [seconds, rest] = divide(nanos, 1_000_000_000n);
  const fraction = rest === 0n ? '' : `.${pad(rest, 9).replace(/0+$/, '')}`;
  return `${pad(seconds / 3600n)}:${pad((seconds / 60n) % 60n)}:${pad(seconds % 60n)}${fraction}`;
}

/** DuckDB packs microseconds above 24 bits that count down from the largest offset. */
export function zonedTimeText(bits: bigint): string {
  const offset = 57_599 - Number(bits & 0xff_ffffn);
  const zone = timeText(BigInt(Math.abs(offset)) * 1_000_000_000n).replace(/(:00)+$/, '');
  return `${timeText((bits >> 24n) * 1000n)}${offset < 0 ? '-' : '+'}${zone}`;
}

/** An INTERVAL. Its three parts are separate because months and days vary in length. */
export interface Interval {
  months: number;
  days: number;
  microseconds: bigint;
}

export function intervalText({ months, days, microseconds }: Interval): string {
  const counts = { year: Math.trunc(months / 12), month: months % 12, day: days };
  const parts = Object.entries(counts)
    .filter(([, count]) => count !== 0)
    .map(([unit, count]) => `${count} ${unit}${Math.abs(count) === 1 ? '' : 's'}`);
  if (microseconds < 0n) parts.push(`-${timeText(-microseconds * 1000n)}`);
  else if (microseconds > 0n || parts.length === 0) parts.push(timeText(microseconds * 1000n));
  return parts.join(' ');
}

/** Quotient and remainder, rounding down rather than towards zero. */
function divide(value: bigint, by: bigint): [bigint, bigint] {
  const rest = ((value % by) + by) % by;
  return [(value - rest) / by, rest];
}

function pad(value: number | bigint, digits = 2): string {
  return String(value).padStart(digits, '0');
}
