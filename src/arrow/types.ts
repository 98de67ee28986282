import { quoteName, quoteText } from '../common/sql-text.js';

/** Bytes per value of each type that has a fixed size and no parameters. */
const WIDTHS = {
  BOOLEAN: 1,
  TINYINT: 1,
  SMALLINT: 2,
  INTEGER: 4,
  BIGINT: 8,
  HUGEINT: 16,
  UTINYINT: 1,
  USMALLINT: 2,
  UINTEGER: 4,
  UBIGINT: 8,
  UHUGEINT: 16,
  FLOAT: 4,
  DOUBLE: 8,
  DATE: 4,
  TIME: 8,
  TIME_NS: 8,
  TIME_TZ: 8,
  TIMESTAMP: 8,
  TIMESTAMP_S: 8,
  TIMESTAMP_MS: 8,
  TIMESTAMP_NS: 8,
  TIMESTAMP_TZ: 8,
  INTERVAL: 16,
  UUID: 16,
} as const;

export type FixedTypeId = keyof typeof WIDTHS;
export type BytesTypeId = 'VARCHAR' | 'BLOB' | 'BIT' | 'BIGNUM' | 'GEOMETRY';

/** A DuckDB type. */
export type ColumnType = {
  /** A name, such as JSON, that stands for it. */
  alias?: string;
  /** The type of a bare NULL, which is stored as INTEGER but takes any type that it meets. */
  untyped?: boolean;
} & (
  | { id: FixedTypeId | BytesTypeId }
  | { id: 'DECIMAL'; precision: number; scale: number }
  | { id: 'ENUM'; labels: string[] }
  /** A MAP is a list of `key`, `value` structs. */
  | { id: 'LIST' | 'MAP'; element: ColumnType }
  | { id: 'ARRAY'; element: ColumnType; size: number }
  /** The first field of a UNION is its tag. A VARIANT has DuckDB's internal fields. */
  | { id: 'STRUCT' | 'UNION' | 'VARIANT'; fields: Field[] }
);

export interface Field {
  name: string;
  type: ColumnType;
}

/** Bytes per value, or undefined for a type that has no fixed size. */
export function fixedWidth(type: ColumnType): number | undefined {
  if (type.id === 'DECIMAL') {
    if (type.precision <= 9) return type.precision <= 4 ? 2 : 4;
    return type.precision <= 18 ? 8 : 16;
  }
  if (type.id === 'ENUM') {
    if (type.labels.length <= 0xff) return 1;
    return type.labels.length <= 0xffff ? 2 : 4;
  }
  return WIDTHS[type.id as FixedTypeId];
}

/** The type as DuckDB spells it, fit for a CAST. */
export function typeText(type: ColumnType): string {
  if (type.alias === 'JSON') return type.alias;
  const members = (fields: Field[]) =>
    fields.map((field) => `${field.name && quoteName(field.name)} ${typeText(field.type)}`.trim());
  switch (type.id) {
    case 'TIME_TZ':
      return 'TIME WITH TIME ZONE';
    case 'TIMESTAMP_TZ':
      return 'TIMESTAMP WITH TIME ZONE';
    case 'DECIMAL':
      return `DECIMAL(${type.precision},${type.scale})`;
    case 'ENUM':
      return `ENUM(${type.labels.map(quoteText).join(', ')})`;
    case 'LIST':
      return `${typeText(type.element)}[]`;
    case 'ARRAY':
      return `${typeText(type.element)}[${type.size}]`;
    case 'MAP': {
      const [key, value] = fieldsOf(type.element);
      return `MAP(${typeText(key.type)}, ${typeText(value.type)})`;
    }
    case 'STRUCT':
      return `STRUCT(${members(type.fields).join(', ')})`;
    case 'UNION':
      return `UNION(${members(type.fields.slice(1)).join(', ')})`;
    default:
      return type.id;
  }
}

export function fieldsOf(type: ColumnType): Field[] {
  return 'fields' in type ? type.fields : [];
}

/** The type inside any lists and arrays, and the size of each level: -1 where it is open. */
export function unwrapLists(type: ColumnType): { leaf: ColumnType; sizes: number[] } {
  if (type.id !== 'LIST' && type.id !== 'ARRAY') return { leaf: type, sizes: [] };
  const { leaf, sizes } = unwrapLists(type.element);
  return { leaf, sizes: [type.id === 'ARRAY' ? type.size : -1, ...sizes] };
}

export function wrapInLists(leaf: ColumnType, depth: number): ColumnType {
  return depth === 0 ? leaf : { id: 'LIST', element: wrapInLists(leaf, depth - 1) };
}

/** Names are compared as DuckDB does it: ignoring the case of ASCII letters only. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

export function findField(fields: readonly Field[], name: string): Field | undefined {
  const folded = foldName(name);
  return fields.find((field) => foldName(field.name) === folded);
}
