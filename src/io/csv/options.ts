import * as z from 'zod/mini';
import { InferframeError } from '../../common/errors.js';
import { documented } from '../../common/options.js';
import { readTextOptions } from '../text/options.js';

const isOnOneLine = (text: string) => !/[\r\n\0]/.test(text);

const delimiter = z
  .string()
  .check(
    z.refine(
      (text) => text !== '' && Buffer.byteLength(text) <= 4 && isOnOneLine(text),
      'must be one to four bytes long, without a line end',
    ),
  );
const character = z.string().check(z.regex(/^[!-~]$/, 'must be one ASCII character'));
const nullText = z.string().check(z.refine(isOnOneLine, 'must not hold a line end'));

const layoutOptions = {
  /** Whether the table's first row holds names. Default: detected, or false with `columns`. */
  header: z.optional(z.boolean()),
  /** The names of all the columns, in order. With `header: true` they replace the file's. */
  columns: z.optional(z.array(z.string().check(z.minLength(1))).check(z.minLength(1))),
  /** What stands between fields. Comma, semicolon, tab and `|` are detected. */
  delimiter: z.optional(delimiter),
  /** The character around fields that hold a delimiter, or `''` for none. Default: `"`. */
  quote: z.optional(z.string().check(z.regex(/^[!-~]?$/, "must be one ASCII character, or ''"))),
  /** The character before a quote inside a quoted field. Default: the quote, doubled. */
  escape: z.optional(character),
  /** Lines that start with this are left out. */
  comment: z.optional(z.string().check(z.minLength(1))),
  /** The number of lines above the table. By default a title is detected. */
  skipLines: z.optional(z.int().check(z.gte(0))),
  /** Unquoted texts that mean NULL, such as `'NA'`. An empty field always does. */
  nullText: z.optional(z.union([nullText, z.array(nullText)], 'must be a text or a list of texts')),
  /** Settles numbers such as `1,234`. By default the rest of the file decides. */
  decimalSeparator: z.optional(z.enum(['.', ','])),
  /** Reads a row of bare delimiters as a row of NULLs. Default: only with `nullText`. */
  keepEmptyRows: z.optional(z.boolean()),
};

export const readCsvOptions: z.ZodMiniObject<typeof readTextOptions.shape & typeof layoutOptions> =
  documented({ ...readTextOptions.shape, ...layoutOptions });

/**
 * Options of `readCsv`. Each settles something that is otherwise detected.
 *
 * @example
 * readCsv('orders.csv', { dateOrder: 'day-first', nullText: 'NA', schema: { zip: 'VARCHAR' } });
 */
export interface ReadCsvOptions extends z.input<typeof readCsvOptions> {}

export const writeCsvOptions = documented({
  /** Whether to write the names as the first row. Default: true. */
  header: z.optional(z.boolean()),
  /** What stands between fields. Default: a comma. */
  delimiter: z.optional(delimiter),
  /** The character around fields that need it. Default: `"`. */
  quote: z.optional(character),
  /** What is written for NULL. Default: nothing, while empty text is `""`. */
  nullText: z.optional(nullText),
  /**
   * For files that people will open in a spreadsheet: text that would run as a formula gets a
   * leading `'`, and a byte-order mark tells Excel that the file is UTF-8.
   */
  spreadsheet: z.optional(z.boolean()),
});

/**
 * Options of `writeCsv`.
 *
 * @example
 * await frame.writeCsv('report.csv', { spreadsheet: true });
 */
export interface WriteCsvOptions extends z.input<typeof writeCsvOptions> {}

export function refuseClashes(
  owner: string,
  marks: { delimiter: string; quote: string; nullText?: string | string[] },
): void {
  const nullTexts = [marks.nullText ?? []].flat();
  const hold = (texts: string[], mark: string) =>
    mark !== '' && texts.some((text) => text.includes(mark));
  if (hold([marks.delimiter, ...nullTexts], marks.quote) || hold(nullTexts, marks.delimiter)) {
    throw new InferframeError(
      'INVALID_OPTION',
      `${owner}: the options "delimiter", "quote" and "nullText" must not hold one another.`,
    );
  }
}
