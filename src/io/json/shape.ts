import { foldName } from '../../arrow/types.js';
import { quoteName } from '../../common/sql-text.js';

type Plain = 'null' | 'boolean' | 'integer' | 'real' | 'text' | 'mixed';

/** What all the values at one place in the rows have in common. `mixed` is read as text. */
export type Shape =
  { kind: Plain } | { kind: 'list'; item: Shape } | { kind: 'object'; members: Map<string, Shape> };

/** Stands in for an empty object, which DuckDB's structures have no way to show. */
export const EMPTY_OBJECT_KEY = '(an empty object, 7c1e)';

/** An object with more keys than this is a dictionary, not a record. */
const MAX_MEMBERS = 1000;
const MAX_TYPED_DEPTH = 32;

const KINDS: Record<string, Plain> = {
  NULL: 'null',
  BOOLEAN: 'boolean',
  UBIGINT: 'integer',
  BIGINT: 'integer',
  HUGEINT: 'integer',
  DOUBLE: 'real',
  VARCHAR: 'text',
};

const SQL_TYPES = { boolean: 'BOOLEAN', integer: 'BIGINT', real: 'DOUBLE' } as Record<
  string,
  string
>;

/** Reads what DuckDB's json_structure gives. */
export function parseShape(structure: string): Shape {
  // Without a prefix, keys that look like integers would move to the front.
  const prefixed = structure.replace(/"((?:[^"\\]|\\.)*)"/g, '"_$1"');
  return toShape(JSON.parse(prefixed), 0);
}

function toShape(node: unknown, depth: number): Shape {
  if (typeof node === 'string') return { kind: KINDS[node.slice(1)] ?? 'mixed' };
  if (depth > MAX_TYPED_DEPTH) return { kind: 'mixed' };
  if (Array.isArray(node)) return { kind: 'list', item: toShape(node[0], depth + 1) };
  const members = new Map<string, Shape>();
  for (const [key, member] of Object.entries(node as object)) {
    if (key.slice(1) !== EMPTY_OBJECT_KEY) members.set(key.slice(1), toShape(member, depth + 1));
  }
  return { kind: 'object', members };
}

/** The shape that holds the values of both. It may reuse either. */
export function mergeShapes(a: Shape, b: Shape): Shape {
  if (a.kind === 'null') return b;
  if (b.kind === 'null') return a;
  if (a.kind === 'list' && b.kind === 'list') {
    return { kind: 'list', item: mergeShapes(a.item, b.item) };
  }
  if (a.kind === 'object' && b.kind === 'object') {
    for (const [key, member] of b.members) {
      a.members.set(key, mergeShapes(a.members.get(key) ?? { kind: 'null' }, member));
    }
    return a;
  }
  if (a.kind === b.kind) return a;
  return { kind: isNumber(a) && isNumber(b) ? 'real' : 'mixed' };
}

export function isNumber({ kind }: Shape): boolean {
  return kind === 'integer' || kind === 'real';
}

/** Whether these keys can be the names of columns, or of a struct's fields, as they are. */
export function areNames(keys: string[]): boolean {
  const isName = (key: string) => key !== '' && !key.includes('\0');
  return keys.every(isName) && new Set(keys.map(foldName)).size === keys.length;
}

export function isStruct(members: Map<string, Shape>): boolean {
  return members.size > 0 && members.size <= MAX_MEMBERS && areNames([...members.keys()]);
}

/** The shape's DuckDB type, with text in place of the numbers that `isText` picks. */
export function typeOf(shape: Shape, isText: (number: Shape) => boolean): string {
  if (shape.kind === 'list') return `${typeOf(shape.item, isText)}[]`;
  if (shape.kind === 'object' && isStruct(shape.members)) {
    const fields = [...shape.members].map(
      ([key, member]) => `${quoteName(key)} ${typeOf(member, isText)}`,
    );
    return `STRUCT(${fields.join(', ')})`;
  }
  return isNumber(shape) && isText(shape) ? 'VARCHAR' : (SQL_TYPES[shape.kind] ?? 'VARCHAR');
}
