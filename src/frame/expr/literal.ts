import { types } from 'node:util';
import { elementTypeOf } from '../../arrow/build/scalars.js';
import { instantText, nanosOfDate } from '../../arrow/temporal.js';
import { quoteName, quoteText } from '../../common/sql-text.js';
import { badArgument, isPlainObject } from '../arguments.js';

const MAX_NESTING = 64;
/** DuckDB turns a decimal number of up to this many digits into the nearest double. */
const EXACT_DIGITS = 15;

/** A JavaScript value as SQL that `collect()` reads back as the same value. */
export function literal(value: unknown, depth = 0): string {
  if (value === null) return 'NULL';
  if (typeof value === 'string') return quoteText(value);
  if (typeof value === 'boolean') return String(value);
  if (typeof value === 'number') return isInt32(value) ? signed(String(value)) : double(value);
  if (typeof value === 'bigint') return bigInteger(value);
  if (types.isDate(value)) return timestamp(value);
  if (types.isUint8Array(value)) return `from_hex('${Buffer.from(value).toString('hex')}')`;
  if (depth >= MAX_NESTING)
    throw badArgument('SQL', `values nested under ${MAX_NESTING} deep`, value);
  return nested(value, (member) => literal(member, depth + 1));
}

/**
 * As `literal`, but a number is written in plain digits where that loses nothing, so that it
 * takes the type of the other side: 0.1 then equals a FLOAT's 0.1, and a BIGINT stays exact.
 */
export function adaptiveLiteral(value: unknown): string {
  if (typeof value !== 'number' && typeof value !== 'bigint') return literal(value);
  const text = String(value);
  const isShort = /^-?[\d.]+$/.test(text) && text.replace(/\D/g, '').length <= EXACT_DIGITS;
  return isShort || Number.isSafeInteger(value) ? signed(text) : literal(value);
}

function isInt32(value: number): boolean {
  return Object.is(value | 0, value) && value !== -(2 ** 31);
}

/** In brackets, since two minus signs in a row start a comment. */
function signed(digits: string): string {
  return digits.startsWith('-') ? `(${digits})` : digits;
}

function numberText(value: number | bigint): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

function double(value: number): string {
  return `CAST('${numberText(value)}' AS DOUBLE)`;
}

function bigInteger(value: bigint): string {
  let type = 'BIGNUM';
  if (BigInt.asIntN(128, value) === value) type = 'HUGEINT';
  if (BigInt.asIntN(64, value) === value) type = 'BIGINT';
  return `CAST('${value}' AS ${type})`;
}

function timestamp(date: Date): string {
  if (Number.isNaN(date.getTime())) throw badArgument('SQL', 'a valid Date', Number.NaN);
  const nanos = nanosOfDate(date);
  if (nanos % 1000n !== 0n) return `CAST('${instantText(nanos, 'TIMESTAMP_NS')}' AS TIMESTAMP_NS)`;
  return `CAST('${instantText(nanos / 1000n, 'TIMESTAMP')}' AS TIMESTAMP)`;
}

function nested(value: unknown, write: (member: unknown) => string): string {
  if (Array.isArray(value)) {
    // One cast is far quicker to parse than one per element of an embedding.
    const isVector = value.every((item) => typeof item === 'number') && !value.every(isInt32);
    return isVector ? vector(value, 'DOUBLE') : `[${Array.from(value, write).join(', ')}]`;
  }
  const elementType = elementTypeOf(value as ArrayLike<unknown>);
  if (elementType) return vector(value as Float64Array, elementType);
  if (types.isMap(value)) {
    return `map(${nested([...value.keys()], write)}, ${nested([...value.values()], write)})`;
  }
  if (isPlainObject(value) && Object.keys(value).length > 0) {
    const members = Object.entries(value).map(
      ([name, item]) => `${quoteName(name)} := ${write(item)}`,
    );
    return `struct_pack(${members.join(', ')})`;
  }
  const kinds = 'null, a boolean, number, bigint, string, Date, array, Map or object with members';
  throw badArgument('SQL', `as a value ${kinds}`, value);
}

function vector(values: Iterable<number | bigint>, type: string): string {
  return `CAST('[${Array.from(values, numberText).join(',')}]' AS ${type}[])`;
}
