import { foldName } from '../arrow/types.js';
import { quoteText } from '../common/sql-text.js';

/** The value in the name of the folder for NULLs. A plain `NULL` is read as one too. */
export const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';

/** The columns that folders such as `country=NO/` give to all the files, but for `taken` ones. */
export function partitionNames(files: string[], taken: string[]): string[] {
  const folded = new Set(taken.map(foldName));
  const all = files.map(partitionsOf);
  return [...all[0].keys()].filter(
    (name) => !folded.has(foldName(name)) && all.every((partitions) => partitions.has(name)),
  );
}

/** The text in the file's `name=value` folder. */
export function partitionValue(file: string, name: string): string | null {
  const value = partitionsOf(file).get(name) as string;
  return value === 'NULL' || value === NULL_FOLDER ? null : unescaped(value);
}

/** SQL for a partition's value as text, in a scan of `files`. */
export function partitionSql(files: string[], name: string): string {
  const values = files.map((file) => {
    const value = partitionValue(file, name);
    return value === null ? 'NULL' : quoteText(value);
  });
  return `([${values.join(', ')}]::VARCHAR[])[file_index::BIGINT + 1]`;
}

function partitionsOf(file: string): Map<string, string> {
  const folders = file.split(/[/\\]/).slice(0, -1);
  const matches = folders.map((folder) => /^([^=?]+)=([^=?]*)$/.exec(folder));
  return new Map(matches.flatMap((match) => (match ? [[unescaped(match[1]), match[2]]] : [])));
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
