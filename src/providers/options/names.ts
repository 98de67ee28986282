import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { isPlainObject } from '../../common/plain-object.js';

export type OptionValues = Record<string, unknown>;

export function toKebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function toCamelCase(name: string): string {
  return name.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

/** The options under other names, without those that are undefined. */
export function renameOptions(options: object, rename: (name: string) => string): OptionValues {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [rename(name), value]));
}

/** A deep copy, which later changes to the caller's objects do not reach. */
export function copyOptions(options: object): OptionValues {
  return renameOptions(mapStrings({ ...options }, String) as object, String);
}

/** An option's value as SQL would give it. */
export function optionText(value: unknown): string {
  if (typeof value !== 'object') return String(value);
  return JSON.stringify(
    mapStrings(value, (text) => text),
    (_key, member) => (typeof member === 'bigint' ? String(member) : member),
  );
}

/** A deep copy with each string mapped. A URL counts as one, and so does a PEM file's bytes. */
export function mapStrings(value: unknown, map: (text: string) => string): unknown {
  if (typeof value === 'string') return map(value);
  if (value instanceof URL) return map(value.href);
  if (types.isUint8Array(value) && isUtf8(value)) return map(Buffer.from(value).toString());
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, map));
  if (!isPlainObject(value)) return value;
  const members = Object.entries(value);
  return Object.fromEntries(members.map(([key, member]) => [key, mapStrings(member, map)]));
}
