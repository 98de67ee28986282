import { types } from 'node:util';
import { isNull } from './cells.js';

/** Like `JSON.stringify`, but a bigint keeps its digits, and Maps and typed arrays their contents. */
export function jsonText(value: unknown, tooDeep: () => Error, depthLeft: number): string {
  if (depthLeft === 0) throw tooDeep();
  if (isNull(value)) return 'null';
  // DuckDB reads NaN and Infinity in JSON.
  if (typeof value === 'bigint' || typeof value === 'number') return String(value);
  if (typeof value !== 'object') return JSON.stringify(value) ?? 'null';
  const text = (inner: unknown) => jsonText(inner, tooDeep, depthLeft - 1);
  if (Array.isArray(value) || types.isTypedArray(value) || types.isSet(value)) {
    return `[${Array.from(value as Iterable<unknown>, text).join(',')}]`;
  }
  if ('toJSON' in value) return JSON.stringify(value) ?? 'null';
  const members = (types.isMap(value) ? [...value] : Object.entries(value))
    .filter(([, inner]) => inner !== undefined)
    .map(([name, inner]) => `${JSON.stringify(String(name))}:${text(inner)}`);
  return `{${members.join(',')}}`;
}
