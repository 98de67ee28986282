import { createReadStream, createWriteStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { InferframeError, messageOf, throwIfAborted } from '../../common/errors.js';
import type { IoContext } from '../context.js';
import { escapeGlob } from '../paths.js';
import { cannotRead } from '../read-errors.js';
import { isRemote } from '../remote.js';

export interface TextFile {
  /** As the user knows it, for messages. */
  name: string;
  path: string;
  compression: 'uncompressed' | 'gzip' | 'zstd' | 'auto_detect';
  /** Only DuckDB can read it (a URL, or zstd), so it can be neither decoded nor tidied. */
  opaque: boolean;
}

const CHUNK_BYTES = 256 * 1024;

const OTHER_FORMATS: [start: string, advice: string][] = [
  ['PK\x03\x04', 'a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook. Save the sheet as CSV'],
  ['PAR1\x15', 'a Parquet file. Use readParquet'],
  ['ARROW1\0', 'an Arrow file. Use readArrow'],
  ['\xff\xff\xff\xff', 'an Arrow stream. Use readArrow'],
  ['\xfd7zXZ', 'compressed with xz. Unpack it, or compress it with gzip'],
  ['BZh91AY', 'compressed with bzip2. Unpack it, or compress it with gzip'],
];

/** Tells a file's compression from its first bytes, whatever its extension. */
export async function openTextFile(name: string, context: IoContext): Promise<TextFile> {
  if (isRemote(name)) return { name, path: name, compression: 'auto_detect', opaque: true };
  let path = name;
  let start: string;
  try {
    // A pipe can be read only once, and we read at least twice.
    if (!(await stat(name)).isFile()) path = await writeScratch(createReadStream(name), context);
    start = await readStart(path);
  } catch (cause) {
    throwIfAborted(context.signal);
    throw unreadable(name, cause);
  }
  const other = OTHER_FORMATS.find(([magic]) => start.startsWith(magic));
  if (other) {
    throw new InferframeError('FILE_ERROR', `${name} is not text: it is ${other[1]}.`, {
      file: name,
    });
  }
  if (start.startsWith('\x28\xb5\x2f\xfd')) {
    return { name, path, compression: 'zstd', opaque: true };
  }
  return {
    name,
    path,
    compression: start.startsWith('\x1f\x8b') ? 'gzip' : 'uncompressed',
    opaque: false,
  };
}

async function readStart(path: string): Promise<string> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(8), 0, 8, 0);
    return buffer.toString('latin1', 0, bytesRead);
  } finally {
    await handle.close();
  }
}

/** The file's bytes, decompressed. */
export async function* readBytes(
  file: TextFile,
  signal: AbortSignal,
  start = 0,
): AsyncGenerator<Buffer> {
  const raw = createReadStream(file.path, { start, highWaterMark: CHUNK_BYTES });
  const gunzip = file.compression === 'gzip' ? createGunzip({ chunkSize: CHUNK_BYTES }) : undefined;
  if (gunzip) raw.on('error', (error) => gunzip.destroy(error)).pipe(gunzip);
  try {
    for await (const chunk of gunzip ?? raw) {
      throwIfAborted(signal);
      yield chunk;
    }
  } catch (cause) {
    throwIfAborted(signal);
    throw unreadable(file.name, cause);
  } finally {
    raw.destroy();
  }
}

/** The file's last bytes. A gzip file is read through for them, which proves it whole. */
export async function readTail(file: TextFile, signal: AbortSignal): Promise<Buffer> {
  const length = 1024;
  const start = file.compression === 'uncompressed' ? (await stat(file.path)).size - length : 0;
  let tail = Buffer.alloc(0);
  for await (const chunk of readBytes(file, signal, Math.max(0, start))) {
    tail = Buffer.concat([tail, chunk.subarray(-length)]).subarray(-length);
  }
  return tail;
}

export async function writeScratch(
  content: AsyncIterable<string | Buffer>,
  context: IoContext,
): Promise<string> {
  const path = join(await context.scratchFolder(), 'text');
  await pipeline(content, createWriteStream(path));
  return path;
}

/** In a glob, DuckDB takes a backslash as a folder separator on every system. */
export function hasLiteralGlob(path: string): boolean {
  return process.platform === 'win32' || !path.includes('\\') || escapeGlob(path) === path;
}

function unreadable(file: string, cause: unknown): InferframeError {
  if ((cause as NodeJS.ErrnoException).code?.startsWith('Z_')) {
    const message = `${file} is a gzip file that is cut short or damaged (${messageOf(cause)}).`;
    return new InferframeError('MALFORMED_DATA', message, { file, cause });
  }
  return cannotRead(file, cause);
}
