import * as z from 'zod/mini';
import { type Field, findField, fixedWidth, typeText } from '../arrow/types.js';
import { InferframeError } from '../common/errors.js';
import { quoteName, quoteText } from '../common/sql-text.js';
import { didYouMean, listNames } from '../common/suggest.js';
import { NULL_FOLDER } from './partition-folders.js';

export const partitionShape = {
  /** Makes the path a folder, with a `column=value` folder in it for each value of these. */
  partitionBy: z.optional(
    z.union([z.string(), z.array(z.string())], 'must be the name of a column, or a list of names'),
  ),
  /**
   * Which files of earlier partitioned writes to this folder are replaced: `'all'` (the default),
   * or only those in the `'partitions'` that get new rows. Other files are never touched.
   */
  overwrite: z.optional(z.enum(['all', 'partitions'])),
};

/**
 * The options of every file write that split it into folders.
 *
 * @example
 * await scored.writeParquet('scores', { partitionBy: 'country' }); // scores/country=NO/...
 */
export interface PartitionOptions extends z.input<z.ZodMiniObject<typeof partitionShape>> {}

/** The fields that `partitionBy` names, in its order. */
export function partitionKeys(fields: readonly Field[], names: readonly string[]): Field[] {
  const invalid = (problem: string) =>
    new InferframeError('INVALID_OPTION', `partitionBy ${problem}.`, { option: 'partitionBy' });
  const keys = names.map((column) => {
    const field = findField(fields, column);
    if (!field) {
      const known = fields.map(({ name }) => name);
      const hint = `${didYouMean(column, known)} The columns are ${listNames(known)}.`;
      throw new InferframeError(
        'UNKNOWN_COLUMN',
        `partitionBy: there is no column "${column}".${hint}`,
        { column },
      );
    }
    if (field.type.id !== 'VARCHAR' && !fixedWidth(field.type)) {
      throw invalid(`cannot name folders after "${field.name}", which is ${typeText(field.type)}`);
    }
    return field;
  });
  if (new Set(keys).size < keys.length) throw invalid('names a column twice');
  if (keys.length === fields.length) throw invalid('must leave at least one column for the files');
  return keys;
}

/**
 * SQL for a key's value. Text that readers would take for NULL is refused: DuckDB would also put
 * it in the folder of the real NULLs, and overwrite their file.
 */
export function keySql({ name, type }: Field): string {
  const column = quoteName(name);
  if (type.id !== 'VARCHAR' && type.id !== 'ENUM') return column;
  const text = `CAST(${column} AS VARCHAR)`;
  const [before, after] = [
    `partitionBy: column "${name}" holds the text "`,
    '", whose folder would be read back as NULL. Replace that value first.',
  ].map(quoteText);
  const isReserved = `upper(${text}) IN ('NULL', '${NULL_FOLDER}')`;
  return `CASE WHEN ${isReserved} THEN error(${before} || ${text} || ${after}) ELSE ${text} END`;
}

/** SQL for the path of a row's folder, spelled as DuckDB spells it. */
export function folderSql(keys: readonly Field[]): string {
  const folders = keys.map((key) => {
    const value = `coalesce(url_encode(CAST(${keySql(key)} AS VARCHAR)), '${NULL_FOLDER}')`;
    return `url_encode(${quoteText(key.name)}) || '=' || ${value}`;
  });
  return folders.join(` || '/' || `);
}
