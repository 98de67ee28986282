import { randomUUID } from 'node:crypto';
import { link, lstat, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { canonicalPath } from '../../common/canonical-path.js';
import { InferframeError, messageOf } from '../../common/errors.js';
import { quoteText } from '../../common/sql-text.js';
import { ENTRY_BYTES } from './segment.js';

export const FORMAT_VERSION = 1;

/**
 * A segment's bytes are stored in pieces of this size, a whole number of entries. DuckDB rewrites
 * its last row group at each checkpoint, so large values would make writing quadratic.
 */
export const PIECE_BYTES = 200 * ENTRY_BYTES;

const PIECES = 'segment BIGINT, piece INTEGER, bytes BLOB USING COMPRESSION uncompressed';

const TABLES = `
  CREATE TABLE cache.inferframe_cache AS SELECT ${FORMAT_VERSION} AS format_version;
  CREATE TABLE cache.segments (id BIGINT, scope VARCHAR, provider VARCHAR, model VARCHAR,
    version VARCHAR, answers INTEGER, value_bytes BIGINT);
  CREATE TABLE cache.entry_pieces (${PIECES});
  CREATE TABLE cache.value_pieces (${PIECES});`;

const WRITING = "ROW_GROUP_SIZE 2048, STORAGE_VERSION 'v1.2.0'";

export type Query = (sql: string) => Promise<Record<string, unknown>[]>;

export function attachSql(path: string, mode: 'read' | 'write'): string {
  return `ATTACH ${quoteText(path)} AS cache (TYPE duckdb, ${mode === 'read' ? 'READ_ONLY' : WRITING})`;
}

export function cachePath(path: string): Promise<string> {
  return canonicalPath(path).catch(() => {
    throw unusable(path, 'cannot be made: its folder does not exist', 'Create the folder first');
  });
}

/** Makes an empty cache unless something is there. It appears whole or not at all. */
export async function createIfMissing(path: string, query: Query): Promise<void> {
  if (await lstat(path).catch(() => undefined)) return;
  const temporary = join(dirname(path), `.inferframe-cache-${randomUUID()}.tmp`);
  try {
    await query(`${attachSql(temporary, 'write')}; BEGIN; ${TABLES} COMMIT; DETACH cache`);
    if (await lstat(path).catch(() => undefined)) return;
    // The log of a cache that was deleted after a crash must not be replayed into this one.
    await rm(`${path}.wal`, { force: true });
    // Unlike a rename, a link cannot replace a file that another process has just made.
    await link(temporary, path).catch((error) =>
      error.code === 'EEXIST' ? undefined : rename(temporary, path),
    );
  } finally {
    await Promise.all([temporary, `${temporary}.wal`].map((file) => rm(file, { force: true })));
  }
}

/** Reads the file without writing to it, and throws unless it is a cache that we can use. */
export async function checkFormat(path: string, query: Query): Promise<void> {
  if (!(await isDuckdbFile(path))) throw foreign(path);
  await query(attachSql(path, 'read'));
  const marks = await query(
    "FROM duckdb_tables() SELECT 1 WHERE database_name = 'cache' AND table_name = 'inferframe_cache'",
  );
  if (marks.length === 0) throw foreign(path);
  const [mark] = await query('SELECT format_version FROM cache.inferframe_cache');
  const version = Number(mark?.format_version);
  if (version > FORMAT_VERSION) {
    throw newer(path, `has format ${version}, and this release reads up to ${FORMAT_VERSION}`);
  }
  if (version !== FORMAT_VERSION) throw damaged(path, 'it has no format version');
}

async function isDuckdbFile(path: string): Promise<boolean> {
  if (!(await stat(path)).isFile()) return false;
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(4), 0, 4, 8).finally(() => file.close());
  return buffer.toString() === 'DUCK';
}

/** What DuckDB or the system said, as advice. */
export function explainFailure(path: string, error: unknown): InferframeError {
  if (error instanceof InferframeError) return error;
  const reason = messageOf(error).split('\n')[0].replace(/\.$/, '');
  if (/Could not set lock|used by another process|already open/i.test(reason)) {
    const holder = /\(PID (\d+)\)/.exec(reason)?.[1];
    return unusable(
      path,
      `is locked by ${holder ? `process ${holder}` : 'another process'}`,
      'Wait for it to end, or give each process a file of its own',
    );
  }
  if (/version number|newer version/i.test(reason)) {
    return newer(path, 'was written by a newer DuckDB');
  }
  if (/Cannot open file|Could not write|Out of Memory|fsync|^E[A-Z]+:/.test(reason)) {
    return unusable(path, `cannot be used (${reason})`, 'Check its permissions and free space');
  }
  return damaged(path, reason);
}

export function damaged(path: string, reason: string): InferframeError {
  return unusable(path, `is damaged (${reason})`, 'Restore it, or delete it to start anew');
}

function foreign(path: string): InferframeError {
  return unusable(path, 'is not a cache of inferframe', 'Name another file, which need not exist');
}

function newer(path: string, problem: string): InferframeError {
  return unusable(path, problem, 'Upgrade inferframe, or name another file');
}

function unusable(file: string, problem: string, advice: string): InferframeError {
  const message = `The cache file "${file}" ${problem}. ${advice}.`;
  return new InferframeError('CACHE_UNUSABLE', message, { file });
}
