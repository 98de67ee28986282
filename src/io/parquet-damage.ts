import { type InferframeError, messageOf } from '../common/errors.js';
import { quoteText } from '../common/sql-text.js';
import type { Probe } from './context.js';
import { escapeGlob } from './paths.js';
import { notOfFormat } from './read-errors.js';

/** How DuckDB says that a file is not Parquet, or is damaged. Many do not say which file. */
const DAMAGE = [
  /too small to be a Parquet file|No magic bytes found at end of file/,
  /^Invalid Error: (don't know what type|TProtocolException|Out of buffer|Decode bit width)/,
  /^Invalid Error: (Parquet file is likely corrupted|Prefetch registered for bytes outside|.*GZIP)/,
  /^Invalid Input Error: (Failed to read file .*compression failure|Mismatch in parquet read)/,
  /^IO Error: Could not read enough bytes from file/,
];

const tellsOfDamage = (message: string) => DAMAGE.some((pattern) => pattern.test(message));

/** DuckDB's message as one of ours, if it is about damage in one of these files. */
export async function explainDamage(
  message: string,
  files: string[],
  probe: Probe,
): Promise<InferframeError | undefined> {
  if (!tellsOfDamage(message)) return undefined;
  const named = files.find((file) => [`'${file}'`, `"${file}"`].some((q) => message.includes(q)));
  const damaged = named ?? (await firstDamaged(files, probe));
  return damaged === undefined ? undefined : notOfFormat(damaged, 'a Parquet file');
}

/** Even a lone file is read again, since the query may have read others too. */
async function firstDamaged(files: string[], probe: Probe): Promise<string | undefined> {
  for (const file of files) {
    const sql = `SELECT max(hash(COLUMNS(*))) FROM read_parquet(${quoteText(escapeGlob(file))})`;
    if (tellsOfDamage(await probe(sql).then(() => '', messageOf))) return file;
  }
  return undefined;
}
