import { quoteText } from '../../common/sql-text.js';
import type { IoContext } from '../context.js';
import { escapeGlob } from '../paths.js';
import type { TextFile } from '../text/file.js';
import { countLineEnds, DEFAULT_MAX_LINE_BYTES, lineTooLong } from '../text/lines.js';
import { type Head, SAMPLE_RECORDS } from './layout.js';
import type { ReadCsvOptions } from './options.js';

/** With long lines, a few are enough. */
const ENOUGH_CHARACTERS = 1024 * 1024;

export async function readHead(
  file: string,
  chunks: AsyncIterable<string>,
  { skipLines = 0, maxLineBytes = DEFAULT_MAX_LINE_BYTES }: ReadCsvOptions,
): Promise<Head> {
  let text = '';
  let lines = 0;
  let lineLength = 0;
  let hasValue = false;
  for await (const chunk of chunks) {
    const isEnough = lines - skipLines > (text.length > ENOUGH_CHARACTERS ? 2 : SAMPLE_RECORDS);
    if (isEnough && hasValue) return { text, isWhole: false };
    const ends = countLineEnds(chunk);
    text += chunk;
    lines += ends;
    lineLength = ends > 0 ? 0 : lineLength + chunk.length;
    hasValue ||= /\S/.test(chunk);
    if (lineLength > maxLineBytes) throw lineTooLong(file, lines + 1, maxLineBytes);
  }
  return { text, isWhole: true };
}

/** The first lines of a file that only DuckDB can read. */
export async function queryHead(
  file: TextFile,
  options: ReadCsvOptions,
  context: IoContext,
): Promise<Head> {
  const limit = SAMPLE_RECORDS + (options.skipLines ?? 0);
  const rows = await context.query(`
    SELECT line FROM read_csv(${quoteText(escapeGlob(file.path))},
      compression = '${file.compression}', hive_partitioning = false, auto_detect = false,
      header = false, columns = {line: 'VARCHAR'}, delim = '\x01', quote = '', escape = '',
      strict_mode = false, ${sizeArguments(options)})
    LIMIT ${limit}`);
  return { text: rows.map(({ line }) => `${line ?? ''}\n`).join(''), isWhole: rows.length < limit };
}

/** Left alone, DuckDB would take buffers of sixteen times the longest line. */
export function sizeArguments({ maxLineBytes = DEFAULT_MAX_LINE_BYTES }: ReadCsvOptions): string {
  const bufferBytes = 2 * Math.max(maxLineBytes, DEFAULT_MAX_LINE_BYTES);
  return `max_line_size = ${maxLineBytes}, buffer_size = ${bufferBytes}`;
}
