import duckdb, { type Connection, type Database, type DataChunk } from '@duckdb/node-bindings';
import { viewAs } from '../../arrow/bytes.js';
import type { ColumnOf } from '../../arrow/column.js';
import { readChunk } from '../../arrow/duckdb-read.js';
import { readResult, registerReceiver } from '../../arrow/duckdb-results.js';
import type { Field } from '../../arrow/types.js';
import { toRecords } from '../../arrow/values.js';
import type { InferframeError } from '../../common/errors.js';
import { quoteText } from '../../common/sql-text.js';
import {
  attachSql,
  checkFormat,
  createIfMissing,
  damaged,
  explainFailure,
  PIECE_BYTES,
} from './file-format.js';
import type { Scope } from './scope.js';
import { ENTRY_BYTES, type SegmentData, type StoredSegment, sizeOf } from './segment.js';

const MEMORY_BYTES = 128 << 20;

const SETTINGS = {
  threads: '1',
  memory_limit: `${MEMORY_BYTES}B`,
  temp_directory: '',
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
};

const PIECE_FIELDS: Field[] = [
  { name: 'segment', type: { id: 'DOUBLE' } },
  { name: 'piece', type: { id: 'INTEGER' } },
  { name: 'bytes', type: { id: 'BLOB' } },
];

/** Takes a piece of a segment, which begins at `offset` among that segment's bytes. */
export type PieceReader = (segment: number, offset: number, bytes: Uint8Array) => void;

/**
 * The DuckDB file behind a cache: a log of segments, each committed in one transaction. It is
 * opened for reading first, and nothing more is written to it after any failure.
 */
export class CacheFile {
  readonly path: string;
  readonly #database: Database;
  readonly #connection: Connection;
  #lastCall: Promise<unknown> = Promise.resolve();
  #failure: InferframeError | undefined;
  #nextId = 0;
  #memoryBytes = MEMORY_BYTES;
  #onChunk: (chunk: DataChunk) => void = () => {};

  private constructor(path: string, database: Database, connection: Connection) {
    this.path = path;
    this.#database = database;
    this.#connection = connection;
    // A query's result is freed only by the garbage collector, so pieces leave through a function.
    registerReceiver(connection, 'receive', (chunk) => this.#onChunk(chunk));
  }

  static async open(path: string): Promise<CacheFile> {
    const config = duckdb.create_config();
    for (const [name, value] of Object.entries(SETTINGS)) duckdb.set_config(config, name, value);
    const database = await duckdb.open(undefined, config);
    const file = new CacheFile(path, database, await duckdb.connect(database));
    try {
      await file.#call(() => file.#attach());
      return file;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async #attach(): Promise<void> {
    const query = (sql: string) => this.#query(sql);
    await createIfMissing(this.path, query);
    await checkFormat(this.path, query);
    await query(`DETACH cache; ${attachSql(this.path, 'write')}`);
    const [{ id }] = await query('SELECT coalesce(max(id) + 1, 0) AS id FROM cache.segments');
    this.#nextId = Number(id);
  }

  segments(scope: Scope): Promise<StoredSegment[]> {
    return this.#call(async () => {
      const rows = await this.#query(
        `SELECT id::DOUBLE AS id, answers, value_bytes::DOUBLE AS "valueBytes"
         FROM cache.segments WHERE scope = '${scope.id}' ORDER BY id`,
      );
      return rows as unknown as StoredSegment[];
    });
  }

  /** Reads the entries of all the scope's segments. The file stays usable if `read` throws. */
  async readEntries(scope: Scope, answers: number, read: PieceReader): Promise<void> {
    const where = `segment IN (SELECT id FROM cache.segments WHERE scope = '${scope.id}')`;
    const stopped = await this.#call(() =>
      this.#readPieces('entry_pieces', where, answers * ENTRY_BYTES, read),
    );
    if (stopped) throw stopped.reason;
  }

  read({ id, answers, valueBytes }: StoredSegment): Promise<SegmentData> {
    const whole = async (table: string, size: number) => {
      const joined = new Uint8Array(size);
      const place: PieceReader = (_segment, offset, bytes) => joined.set(bytes, offset);
      if (!(await this.#readPieces(table, `segment = ${id}`, size, place))) return joined;
      throw damaged(this.path, 'a piece lies outside its segment');
    };
    return this.#call(async () => ({
      entries: await whole('entry_pieces', answers * ENTRY_BYTES),
      values: await whole('value_pieces', valueBytes),
    }));
  }

  /** Resolves once the segment would survive a crash. */
  append(scope: Scope, data: SegmentData): Promise<StoredSegment> {
    return this.#call(async () => {
      const id = this.#nextId++;
      const [answers, valueBytes] = [data.entries.length / ENTRY_BYTES, data.values.length];
      // A transaction must fit in memory a few times over, however large one answer is.
      if (sizeOf(data) * 8 > this.#memoryBytes) {
        this.#memoryBytes = sizeOf(data) * 8;
        await this.#query(`SET memory_limit = '${this.#memoryBytes}B'`);
      }
      const texts = [scope.id, scope.provider, scope.model, scope.version].map(quoteText);
      const row = [id, ...texts, answers, valueBytes].join(', ');
      await this.#query(`BEGIN; INSERT INTO cache.segments VALUES (${row})`);
      this.#appendPieces('entry_pieces', id, data.entries);
      this.#appendPieces('value_pieces', id, data.values);
      await this.#query('COMMIT');
      return { id, answers, valueBytes };
    });
  }

  async close(): Promise<void> {
    await this.#lastCall;
    // Detaching moves the log into the file, off this thread. If that fails, the log stays valid.
    const last = this.#failure ? 'PRAGMA disable_checkpoint_on_shutdown' : 'DETACH cache';
    await this.#query(last).catch(() => {});
    duckdb.disconnect_sync(this.#connection);
    duckdb.close_sync(this.#database);
  }

  #appendPieces(table: string, id: number, bytes: Uint8Array): void {
    const appender = duckdb.appender_create_ext(this.#connection, 'cache', 'main', table);
    for (let piece = 0; piece * PIECE_BYTES < bytes.length; piece++) {
      duckdb.append_int64(appender, BigInt(id));
      duckdb.append_int32(appender, piece);
      duckdb.append_blob(appender, bytes.subarray(piece * PIECE_BYTES, (piece + 1) * PIECE_BYTES));
      duckdb.appender_end_row(appender);
    }
    duckdb.appender_close_sync(appender);
  }

  /** Stops if `read` throws, and returns why. */
  async #readPieces(table: string, where: string, expectedBytes: number, read: PieceReader) {
    let stopped: { reason: unknown } | undefined;
    let found = 0;
    this.#onChunk = (chunk) => {
      const { rows, columns } = readChunk(chunk, PIECE_FIELDS);
      const [ids, numbers, { offsets, values }] = columns as ColumnOf<'bytes'>[];
      const [segments, pieces] = [
        viewAs(Float64Array, ids.values),
        viewAs(Int32Array, numbers.values),
      ];
      found += values.length;
      try {
        for (let row = 0; row < rows; row++) {
          const bytes = values.subarray(offsets[row], offsets[row + 1]);
          read(segments[row], pieces[row] * PIECE_BYTES, bytes);
        }
      } catch (reason) {
        stopped = { reason };
        throw reason;
      }
    };
    try {
      await this.#query(
        `SELECT count(receive(segment::DOUBLE, piece, bytes)) FROM cache.${table} WHERE ${where}`,
      );
    } catch (error) {
      if (stopped) return stopped;
      throw error;
    } finally {
      this.#onChunk = () => {};
    }
    if (found !== expectedBytes) throw damaged(this.path, 'pieces of a segment are missing');
  }

  async #query(sql: string): Promise<Record<string, unknown>[]> {
    const { fields, batches } = readResult(await duckdb.query(this.#connection, sql));
    return batches.flatMap((batch) => toRecords(fields, batch));
  }

  /** Calls take turns, so the file never holds more than one of libuv's threads. */
  #call<T>(work: () => Promise<T>): Promise<T> {
    const call = this.#lastCall.then(async () => {
      if (this.#failure) throw this.#failure;
      return work().catch((error) => {
        this.#failure = explainFailure(this.path, error);
        throw this.#failure;
      });
    });
    this.#lastCall = call.catch(() => {});
    return call;
  }
}
