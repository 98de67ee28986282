import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { InferframeError } from '../common/errors.js';
import { isPlainObject } from '../common/plain-object.js';
import { quoteName } from '../common/sql-text.js';

export { isPlainObject };

/** The error for an argument of the wrong kind. `owner` is the function, such as `limit()`. */
export function badArgument(
  owner: string,
  expected: string,
  value: unknown,
  advice = '',
): InferframeError {
  const actual = describeValue(value);
  const message = `${owner} takes ${expected}, but got ${actual}.${advice}`;
  return new InferframeError('INVALID_ARGUMENT', message, { expected, actual });
}

/** Text and objects are named by their kind only, since they may hold secrets. */
function describeValue(value: unknown): string {
  if (typeof value === 'string') return value === '' ? 'an empty string' : 'a string';
  if (typeof value === 'function' || typeof value === 'symbol') return `a ${typeof value}`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return value.length === 0 ? 'an empty array' : 'an array';
  if (types.isPromise(value)) return 'a promise (is an "await" missing?)';
  if (!isPlainObject(value)) return `an instance of ${value.constructor?.name}`;
  return Object.keys(value).length === 0 ? 'an empty object' : 'an object';
}

export function checkName(name: unknown, owner: string, what = 'a column name'): string {
  if (typeof name !== 'string') throw badArgument(owner, what, name);
  quoteName(name);
  return name;
}

/** Names given one by one, in lists, or both. */
export function checkNames(names: readonly unknown[], owner: string): string[] {
  return names.flat().map((name) => checkName(name, owner, 'column names'));
}

export function checkInteger(value: unknown, owner: string, minimum = -Infinity): number {
  const number = typeof value === 'bigint' ? Number(value) : (value as number);
  if (Number.isSafeInteger(number) && number >= minimum) return number;
  const limit = minimum === -Infinity ? '' : ` of at least ${minimum}`;
  throw badArgument(owner, `a whole number${limit}`, value);
}

export function checkNotEmpty<List extends readonly unknown[]>(
  list: List,
  owner: string,
  what: string,
): List {
  if (list.length > 0) return list;
  throw new InferframeError('INVALID_ARGUMENT', `${owner} needs at least one ${what}.`);
}

/** Arguments that may end in an object of options. */
export function splitOptions(args: readonly unknown[]): [given: unknown[], options: object] {
  const last = args.at(-1);
  if (isPlainObject(last)) return [args.slice(0, -1), last];
  return [last === undefined ? args.slice(0, -1) : [...args], {}];
}

export function checkPath(path: unknown, owner: string): string {
  if (path instanceof URL) return path.protocol === 'file:' ? fileURLToPath(path) : path.href;
  if (typeof path === 'string' && path !== '') return path;
  throw badArgument(owner, 'a path', path);
}
