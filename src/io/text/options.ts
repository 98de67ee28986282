import * as z from 'zod/mini';
import { documented } from '../../common/options.js';
import { isEncoding } from './encoding.js';

const text = z.string().check(z.minLength(1));

// Not z.record, which would lose a column named __proto__.
const columnTypes = z.custom<Record<string, string>>(
  (value) =>
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    Object.values(value).every((type) => typeof type === 'string'),
  "must map column names to types, as in { id: 'BIGINT' }",
);

export const readTextOptions = documented({
  /**
   * Settles the types of these columns; the others are inferred.
   *
   * @example
   * { schema: { zip: 'VARCHAR', price: 'DECIMAL(10, 2)', embedding: 'FLOAT[]' } }
   */
  schema: z.optional(columnTypes),
  /**
   * The encoding of a file that has no byte-order mark, such as `'shift_jis'`. UTF-8, UTF-16 and
   * Windows-1252 are detected.
   */
  encoding: z.optional(
    z.string().check(z.refine(isEncoding, "must name an encoding, such as 'windows-1251'")),
  ),
  /** Settles dates such as `01/02/2026`. By default the rest of the file decides. */
  dateOrder: z.optional(z.enum(['day-first', 'month-first'])),
  /** Further spellings of dates and timestamps, as `strptime` formats such as `'%d/%m/%y'`. */
  dateFormat: z.optional(
    z.union([text, z.array(text)], "must be a format such as '%d/%m/%y', or a list of them"),
  ),
  /**
   * Leaves out malformed rows, and reads a value that does not fit its type in `schema` as NULL.
   * By default both are errors.
   */
  ignoreErrors: z.optional(z.boolean()),
  /** The longest row, in bytes. Default: 16 MiB. */
  maxLineBytes: z.optional(z.int().check(z.gte(1024), z.lte(256 * 1024 * 1024))),
});

/** The options that `readCsv` and `readJson` share. */
export interface ReadTextOptions extends z.input<typeof readTextOptions> {}
