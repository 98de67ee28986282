import { foldName } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName, quoteText } from '../../common/sql-text.js';
import type { Token } from '../../common/sql-tokens.js';
import { ownName } from '../catalog/catalog.js';
import type { Column, Entry, Options } from '../catalog/entries.js';
import type { Cursor } from '../syntax/cursor.js';
import { notSupported } from '../syntax/refusals.js';
import type { Source } from '../syntax/source.js';
import { requireNoTransaction } from './duckdb.js';
import { TEMPORARY } from './settings.js';
import { type Outcome, query, type Script } from './statement.js';

/** `CREATE [OR REPLACE] [TEMPORARY] kind [IF NOT EXISTS] name`. */
export interface CreateHead {
  replaces: boolean;
  temporary: boolean;
  ifNotExists: boolean;
  path: Token[];
}

export function readTemporary(cursor: Cursor): boolean {
  return cursor.accept('TEMPORARY') || cursor.accept('TEMP');
}

export function readKind(cursor: Cursor): Entry['kind'] | undefined {
  return (['model', 'table', 'view'] as const).find((kind) => cursor.accept(kind.toUpperCase()));
}

export function readColumnNames(cursor: Cursor): string[] {
  return cursor.list(() => cursor.name("a column's name").value);
}

export function entryName(source: Source, path: readonly Token[]): string {
  const name = ownName(path);
  if (name !== undefined) return name;
  const feature = 'A schema for a model, a connector table or a view over them';
  throw notSupported(source, path[0], feature, 'Give the name alone.');
}

/** `('key' = 'value', ...)`. */
export function readOptions(cursor: Cursor): Options {
  const pairs = cursor.list(() => {
    const key = cursor.string("an option's name").value;
    cursor.expect('=');
    return [key, cursor.string(`the value of '${key}'`).value];
  });
  return Object.fromEntries(pairs);
}

/** A column's type and whether it may be NULL. */
export function readTyped(cursor: Cursor, name: string): Column {
  const type = cursor.type();
  if (cursor.accept('NOT NULL')) return { name, type, notNull: true };
  cursor.accept('NULL');
  return { name, type };
}

export function checkDistinct(source: Source, names: readonly Token[]): void {
  const folded = names.map(({ value }) => foldName(value));
  const repeated = names.find((_, index) => folded.indexOf(folded[index]) < index);
  if (!repeated) return;
  const column = repeated.value;
  throw source.error('INVALID_ARGUMENT', repeated, `Column "${column}" is declared twice.`, {
    column,
  });
}

/** The same columns with their types in one spelling. DuckDB refuses those that are unknown. */
export async function withKnownTypes<C extends Column>(
  script: Script,
  columns: readonly C[],
): Promise<C[]> {
  const list = columns.map(({ type }, index) => `typeof(CAST(NULL AS ${type})) AS "${index}"`);
  const [types] = await query(script, `SELECT ${list.join(', ')}`);
  return columns.map((column, index) => ({ ...column, type: String(types[index]) }));
}

/** DuckDB's own table or view that the name alone would mean. */
export async function findNative(
  script: Script,
  name: string,
): Promise<{ kind: string; temporary: boolean } | undefined> {
  const [found] = await query(
    script,
    `SELECT table_type = 'VIEW' AS is_view, table_catalog = '${TEMPORARY}' AS temporary
     FROM information_schema.tables WHERE lower(table_name) = lower(${quoteText(name)})
     AND (temporary OR (table_catalog = current_database() AND table_schema = current_schema()))`,
  );
  return found && { kind: found.is_view ? 'view' : 'table', temporary: found.temporary === true };
}

export function alreadyExists(kind: string, name: string): InferframeError {
  const advice = 'Drop it first, or choose another name.';
  return new InferframeError('INVALID_ARGUMENT', `There is a ${kind} "${name}" already. ${advice}`);
}

/** What has a name, and how to drop it. */
export interface Holder {
  kind: string;
  drop(): Promise<unknown>;
}

/** Whatever would clash with a new entry of this name. A temporary one may hide a permanent one. */
export async function holderOf(
  script: Script,
  { kind, name, temporary }: Pick<Entry, 'kind' | 'name' | 'temporary'>,
): Promise<Holder | undefined> {
  const { catalog, engine } = script;
  const entry = catalog.find(kind, name, temporary);
  if (entry) return { kind: entry.kind, drop: () => catalog.replace(entry, undefined) };
  if (kind === 'model') return undefined;
  if (engine.views.has(foldName(name))) {
    return { kind: 'view', drop: async () => engine.views.delete(foldName(name)) };
  }
  const native = await findNative(script, name);
  if (!native || (temporary && !native.temporary)) return undefined;
  return { kind: native.kind, drop: () => query(script, `DROP ${native.kind} ${quoteName(name)}`) };
}

/** Whether a CREATE should go on. It throws if the name is taken and nothing allows for that. */
export function mayCreate(
  head: CreateHead,
  kind: string,
  name: string,
  holder: Holder | undefined,
): boolean {
  if (!holder) return true;
  if (head.ifNotExists) return false;
  if (head.replaces && holder.kind === kind) return true;
  throw alreadyExists(holder.kind, name);
}

/**
 * Adds an entry under the rules of its CREATE, and has `fill` write its first rows. What it
 * replaces is dropped last, since `fill` may read that, or fail.
 */
export async function createEntry(
  script: Script,
  head: CreateHead,
  entry: Entry,
  fill?: () => Promise<Outcome>,
): Promise<Outcome | undefined> {
  requireNoTransaction(script);
  const { catalog } = script;
  const { kind, name, temporary } = entry;
  const holder = await holderOf(script, entry);
  if (!mayCreate(head, kind, name, holder)) return undefined;
  const old = catalog.find(kind, name, temporary);
  await catalog.replace(old, entry);
  const outcome = await fill?.().catch(async (error) => {
    await catalog.replace(entry, old).catch(() => {});
    throw error;
  });
  if (!old) await holder?.drop();
  return outcome;
}
