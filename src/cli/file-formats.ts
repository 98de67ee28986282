import { createReadStream, createWriteStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { redactUrl } from '../common/redact-url.js';
import { visibleFiles } from '../connectors/filesystem/listing.js';
import { FILE_ENDINGS } from '../io/file-endings.js';
import { UsageError } from './command.js';

export const FILE_FORMATS = ['parquet', 'csv', 'json', 'arrow'] as const;

export type FileFormat = (typeof FILE_FORMATS)[number];

/** What a file starts with, read as Latin-1. Any other is taken for CSV. */
const BEGINNINGS: [FileFormat, RegExp][] = [
  ['parquet', /^PAR1/],
  ['arrow', /^(ARROW1|\xff{4})/],
  ['json', /^(\xef\xbb\xbf)?\s*[[{]/],
];

export function formatByName(path: string): FileFormat | undefined {
  const name = redactUrl(path).replace(/^(\w+:\/\/.*)\?.*/, '$1');
  return FILE_FORMATS.find((format) => FILE_ENDINGS[format].names.test(name));
}

/** By its name, by the names of the files in it if it is a folder, or by its first bytes. */
export async function formatOfInput(path: string): Promise<FileFormat> {
  const named = formatByName(path);
  const found = await stat(path).catch(() => undefined);
  const format = found?.isDirectory() ? visibleFiles(path)?.map(formatByName).find(Boolean) : named;
  if (format) return format;
  if (!found?.isFile()) {
    const problem = found ? 'has no file of a known format' : 'is not a file of a known format';
    throw new UsageError(`"${redactUrl(path)}" ${problem}. Check it, or give --input-format.`);
  }
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(256)).finally(() => file.close());
  return BEGINNINGS.find(([, start]) => start.test(buffer.toString('latin1')))?.[0] ?? 'csv';
}

/** The readers go over a file more than once, so standard input or a pipe is saved to one first. */
export async function asFile(path: string, folder: () => Promise<string>, signal: AbortSignal) {
  const isPipe = path === '-' || (await stat(path).catch(() => undefined))?.isFIFO();
  if (!isPipe) return path;
  const copy = join(await folder(), 'stdin');
  const source = path === '-' ? process.stdin : createReadStream(path);
  await pipeline(source, createWriteStream(copy), { signal });
  return copy;
}
