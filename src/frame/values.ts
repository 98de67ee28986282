import { types } from 'node:util';
import type { Batch } from '../arrow/column.js';
import { columnFromValues } from '../arrow/from-values.js';
import { getMember } from '../arrow/members.js';
import { type Field, typeText } from '../arrow/types.js';
import { InferframeError } from '../common/errors.js';
import { quoteName } from '../common/sql-text.js';
import { didYouMean } from '../common/suggest.js';
import { duckdbTypeText } from '../common/type-text.js';
import type { Plan } from '../plan/nodes.js';
import { checkUnique } from '../plan/verbs/names.js';
import { withItems } from '../plan/verbs/row-order.js';
import { badArgument, checkName, isPlainObject } from './arguments.js';

// Rows and columns of JavaScript values, as plans.

/** Column names in order, each with its SQL type if one was declared. */
export type DeclaredColumns = Map<string, string | undefined>;

export type ValueColumns = Map<string, ArrayLike<unknown>>;

export function parseSchema(schema: unknown, owner: string): DeclaredColumns {
  if (schema === undefined) return new Map();
  if (Array.isArray(schema)) {
    checkUnique(
      schema.map((name) => checkName(name, owner, 'column names in "schema"')),
      owner,
    );
    return new Map(schema.map((name) => [name, undefined]));
  }
  if (!isPlainObject(schema)) {
    throw badArgument(owner, `as "schema" a list of names or { name: 'SQL TYPE' }`, schema);
  }
  return new Map(
    Object.entries(schema).map(([name, type]) => {
      if (typeof type !== 'string') throw badArgument(owner, `a SQL type for "${name}"`, type);
      return [name, duckdbTypeText(type)];
    }),
  );
}

/** Objects or tuples, turned on their side. */
export function columnsOfRows(
  rows: readonly unknown[],
  declared: DeclaredColumns,
  owner: string,
): ValueColumns {
  if (Array.isArray(rows[0])) return columnsOfTuples(rows, [...declared.keys()], owner);
  const found = new Set<string>();
  for (const [index, row] of rows.entries()) {
    if (typeof row !== 'object' || row === null || Symbol.iterator in row) {
      throw badArgument(owner, `an object as row ${index}`, row);
    }
    for (const name of Object.keys(row)) found.add(name);
  }
  const valuesOf = (name: string) => rows.map((row) => getMember(row as object, name));
  return new Map(namesOf([...found], declared, owner).map((name) => [name, valuesOf(name)]));
}

function columnsOfTuples(rows: readonly unknown[], names: string[], owner: string): ValueColumns {
  if (names.length === 0) {
    throw new InferframeError(
      'INVALID_OPTION',
      `${owner} needs names for rows that are arrays, as in { schema: ['id', 'text'] }.`,
      { option: 'schema' },
    );
  }
  for (const [index, row] of rows.entries()) {
    if (!Array.isArray(row)) throw badArgument(owner, `an array as row ${index}`, row);
    if (row.length !== names.length) {
      throw new InferframeError(
        'SHAPE_MISMATCH',
        `${owner}: row ${index} has ${row.length} values, but the schema has ${names.length} columns. A row that holds one list is written [[1, 2, 3]].`,
        { row: index, expected: String(names.length), actual: String(row.length) },
      );
    }
  }
  return new Map(names.map((name, at) => [name, rows.map((row) => (row as unknown[])[at])]));
}

/** `{ name: values }`, checked. */
export function columnsOfObject(
  object: unknown,
  declared: DeclaredColumns,
  owner: string,
): ValueColumns {
  if (!isPlainObject(object)) throw badArgument(owner, '{ name: values }', object);
  const given = new Map<string, ArrayLike<unknown>>();
  for (const [name, values] of Object.entries(object)) {
    if (!Array.isArray(values) && !types.isTypedArray(values)) {
      throw badArgument(owner, `an array or a typed array for "${name}"`, values);
    }
    given.set(name, values);
  }
  const [firstName] = given.keys();
  const length = given.get(firstName)?.length ?? 0;
  for (const [name, values] of given) {
    if (values.length === length) continue;
    throw new InferframeError(
      'SHAPE_MISMATCH',
      `${owner} needs columns of one length, but "${firstName}" has ${length} values and "${name}" has ${values.length}.`,
      { column: name, expected: String(length), actual: String(values.length) },
    );
  }
  const names = namesOf([...given.keys()], declared, owner);
  return new Map(names.map((name) => [name, given.get(name) ?? new Array(length).fill(null)]));
}

/** A list of names picks columns. A schema with types may name only some, and drops none. */
function namesOf(found: string[], declared: DeclaredColumns, owner: string): string[] {
  const undeclared = found.filter((name) => !declared.has(name));
  const absent = [...declared.keys()].filter((name) => !found.includes(name));
  for (const name of absent) {
    const hint = didYouMean(name, undeclared);
    if (!hint) continue;
    const message = `${owner}: the schema names "${name}", which the data does not have.${hint}`;
    throw new InferframeError('UNKNOWN_COLUMN', message, { column: name });
  }
  const picks = [...declared.values()].includes(undefined);
  return picks || undeclared.length === 0 ? [...declared.keys()] : [...found, ...absent];
}

/** The values in columns from which a cast to the declared types loses nothing. */
export function batchOfValues(
  columns: ValueColumns,
  declared: DeclaredColumns,
  owner: string,
): { fields: Field[]; batch: Batch } {
  if (columns.size === 0) {
    throw new InferframeError(
      'INVALID_ARGUMENT',
      `${owner} found no columns. Where there may be no rows, declare them, as in { schema: { id: 'BIGINT' } }.`,
    );
  }
  checkUnique(
    [...columns.keys()].map((name) => checkName(name, owner)),
    owner,
  );
  const built = [...columns].map(([name, values]) => ({
    name,
    ...columnFromValues(values, declared.get(name), name),
  }));
  return {
    fields: built.map(({ name, type }) => ({ name, type })),
    batch: { rows: built[0].column.rows, columns: built.map(({ column }) => column) },
  };
}

/** These rows, with the declared columns cast to their types. */
export function dataNode(fields: Field[], batches: Batch[], declared?: DeclaredColumns): Plan {
  const data: Plan = { kind: 'data', fields, batches: batches.filter(({ rows }) => rows > 0) };
  const casts = fields.flatMap(({ name, type }) => {
    const target = declared?.get(name);
    if (target === undefined || target === typeText(type)) return [];
    return { sql: `CAST(${quoteName(name)} AS ${target})`, name };
  });
  return casts.length === 0 ? data : withItems(data, casts);
}
