import { type Field, findField, foldName } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName } from '../../common/sql-text.js';
import { didYouMean, listNames } from '../../common/suggest.js';
import type { Item } from '../nodes.js';

/** The field of that name. `whose` tells the two sides of a join apart. */
export function requireField(
  fields: readonly Field[],
  name: string,
  verb: string,
  whose = 'the frame',
): Field {
  const field = findField(fields, name);
  if (field) return field;
  const names = fields.map((other) => other.name);
  throw new InferframeError(
    'UNKNOWN_COLUMN',
    `${verb}(): ${whose} has no column "${name}".${didYouMean(name, names)} Its columns are ${listNames(names)}.`,
    { column: name },
  );
}

/** The named fields, each once, or all of them when no names are given. */
export function requireFields(
  fields: readonly Field[],
  names: readonly string[] | undefined,
  verb: string,
): readonly Field[] {
  return names ? [...new Set(names.map((name) => requireField(fields, name, verb)))] : fields;
}

/** Refuses names that DuckDB would take for the same, and tell apart by a suffix of its own. */
export function checkUnique(names: Iterable<string | undefined>, owner: string, advice = ''): void {
  const seen = new Map<string, string>();
  for (const name of names) {
    if (name === undefined) continue;
    const first = seen.get(foldName(name));
    if (first !== undefined) {
      const clash = first === name ? '' : ` ("${first}" is the same name: case is ignored)`;
      const message = `${owner} would make two columns called "${name}"${clash}. ${advice}`;
      throw new InferframeError('INVALID_ARGUMENT', message.trim(), { column: name });
    }
    seen.set(foldName(name), name);
  }
}

/** The SELECT list of those items that are `wanted`. With none, rows can still be counted. */
export function listOf(items: readonly Required<Item>[], wanted: readonly string[]): string {
  const list = items
    .filter(({ name }) => wanted.includes(name))
    .map(({ sql, name }) => (sql === quoteName(name) ? sql : `${sql} AS ${quoteName(name)}`));
  return list.join(', ') || 'NULL';
}

export function columnList(fields: readonly Field[]): string {
  return fields.map(({ name }) => quoteName(name)).join(', ');
}
