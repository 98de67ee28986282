import { randomUUID } from 'node:crypto';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import duckdb, { type Database as Handle } from '@duckdb/node-bindings';
import { fromLogicalType } from '../../arrow/duckdb-types.js';
import { canonicalPath } from '../../common/canonical-path.js';
import { InferframeError, messageOf } from '../../common/errors.js';
import { registerFeed } from './feed.js';
import { registerTap } from './tap.js';

/** An in-memory catalog that every connection sees, for tables that must not reach the file. */
export const SCRATCH = 'inferframe_scratch';

export interface DatabaseOptions {
  database?: string;
  memoryLimit?: string | number;
  threads?: number;
}

export interface Database {
  handle: Handle;
  close(): void;
}

// A file's lock keeps other processes out, but not this one, with its ESM and CommonJS builds.
const OPEN_FILES = Symbol.for('inferframe.database.files');
const holder = globalThis as { [OPEN_FILES]?: Set<string> };
holder[OPEN_FILES] ??= new Set();
const openFiles = holder[OPEN_FILES];

export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { database = ':memory:', memoryLimit, threads } = options;
  const file =
    database === ':memory:'
      ? undefined
      : await canonicalPath(database).catch(() => resolve(database));
  if (file && openFiles.has(file)) {
    const message = `The database "${database}" is open in another session. Close that one first.`;
    throw new InferframeError('FILE_ERROR', message, { file: database });
  }
  if (file) openFiles.add(file);
  try {
    const config = duckdb.create_config();
    const settings = {
      // One core is left to JavaScript, which DuckDB's threads spin waiting for.
      threads: threads ?? Math.max(1, availableParallelism() - 1),
      memory_limit: typeof memoryLimit === 'number' ? `${memoryLimit}B` : memoryLimit,
      temp_directory: join(tmpdir(), `inferframe-spill-${randomUUID()}`),
      // It would keep every file that streams through in memory.
      enable_external_file_cache: false,
      // Lets a query's own thread take a long task back, where it would spin beside it.
      scheduler_process_partial: true,
    };
    for (const [name, value] of Object.entries(settings)) {
      if (value !== undefined) duckdb.set_config(config, name, String(value));
    }
    const handle = await duckdb.open(file, config);
    const connection = await duckdb.connect(handle);
    registerFeed(connection);
    registerTap(connection);
    const setUp = await duckdb.query(
      connection,
      `SET GLOBAL TimeZone = 'UTC'; ATTACH ':memory:' AS ${SCRATCH}; SELECT NULL::VARIANT`,
    );
    // This is the only way to get hold of that type, which rows from Arrow may need.
    fromLogicalType(duckdb.column_logical_type(setUp, 0));
    duckdb.disconnect_sync(connection);
    const close = () => {
      duckdb.close_sync(handle);
      if (file) openFiles.delete(file);
    };
    return { handle, close };
  } catch (error) {
    if (file) openFiles.delete(file);
    const message = `Cannot open the database "${database}": ${messageOf(error)}`;
    throw new InferframeError('FILE_ERROR', message, { file: database });
  }
}
