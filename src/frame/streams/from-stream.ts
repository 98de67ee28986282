import * as z from 'zod/mini';
import { type ArrowRows, isArrowRows } from '../../arrow/apache/index.js';
import { type Batch, byteSize } from '../../arrow/column.js';
import { InferframeError } from '../../common/errors.js';
import { parseOptions, type ShapeFor } from '../../common/options.js';
import type { Engine } from '../../engine/engine.js';
import type { Plan, StreamNode } from '../../plan/nodes.js';
import { badArgument } from '../arguments.js';
import { conform, declaredFields, type Piece, readPiece } from '../conform.js';
import type { AnyRow, RecordRow } from '../row-types.js';
import { type DeclaredColumns, parseSchema } from '../values.js';
import { ReadAhead } from './read-ahead.js';

type Items<Item> = AsyncIterable<Item> | Iterable<Item>;

/** Items, or a function that gives them anew for each action. */
export type StreamSource<Item = object> = Items<Item> | (() => Items<Item>);

export type StreamRow<Item> = Item extends ArrowRows
  ? AnyRow
  : RecordRow<Item extends readonly (infer Row)[] ? Row : Item>;

/**
 * The options of `fromStream`.
 *
 * @example
 * fromStream(lines(), { schema: { id: 'BIGINT', text: 'VARCHAR' }, bounded: true });
 */
export interface FromStreamOptions<Schema = Record<string, string>> {
  /** Every column, with its type. By default they are those of the first rows. */
  schema?: Schema;
  /** Promises that the source ends, which allows sorts and aggregates. */
  bounded?: boolean;
}

const OWNER = 'fromStream()';
const FIRST_ROWS = 64;
const MAX_ROWS = 2048;
const BATCH_BYTES = 4 << 20;

const streamOptions = z.object({
  schema: z.optional(z.unknown()),
  bounded: z.optional(z.boolean()),
} satisfies ShapeFor<FromStreamOptions>);

export function streamNode(engine: Engine, source: unknown, options: unknown = {}): Plan {
  const { schema, bounded = false } = parseOptions(streamOptions, options, OWNER);
  if (Array.isArray(schema)) throw badArgument(OWNER, `as "schema" { name: 'SQL TYPE' }`, schema);
  const declared = parseSchema(schema, OWNER);
  const isDeclared = declared.size > 0;
  // One iterable serves all actions, so that schema() does not lose the rows that it looked at.
  const shared = typeof source === 'function' ? undefined : new Pieces(checked(source), declared);

  const open: StreamNode['open'] = async ({ signal, onEnd }) => {
    const pieces = shared ?? new Pieces(checked((source as () => unknown)()), declared);
    if (!shared) onEnd(() => pieces.close());
    const fields = isDeclared
      ? await declaredFields(engine, declared, signal)
      : await pieces.firstFields(signal);
    async function* batches(): AsyncGenerator<Batch> {
      pieces.claim();
      onEnd(() => pieces.close());
      const target = { fields, isDeclared, engine, signal, owner: OWNER };
      for (let piece = await pieces.next(signal); piece; piece = await pieces.next(signal)) {
        yield* await conform(piece, target);
      }
    }
    return { fields, batches };
  };
  return { kind: 'stream', label: 'stream', unbounded: !bounded, mayEnd: true, open };
}

function checked(source: unknown): Items<unknown> {
  const isObject = typeof source === 'object' && source !== null;
  if (isObject && (Symbol.asyncIterator in source || Symbol.iterator in source)) {
    return source as Items<unknown>;
  }
  throw badArgument(OWNER, 'an async iterable, or a function that gives one', source);
}

function rowsIn(item: unknown): number {
  if (Array.isArray(item)) return item.length;
  return isArrowRows(item) ? MAX_ROWS : 1;
}

/** A source's items, with the rows that came together made into one piece. */
class Pieces {
  readonly #source: Items<unknown>;
  readonly #declared: DeclaredColumns;
  readonly #ready: Piece[] = [];
  #items: ReadAhead<unknown> | undefined;
  #firstFields: Piece['fields'] | undefined;
  #isClaimed = false;

  constructor(source: Items<unknown>, declared: DeclaredColumns) {
    this.#source = source;
    this.#declared = declared;
  }

  claim(): void {
    if (this.#isClaimed) {
      throw new InferframeError(
        'STREAM_FAILED',
        `${OWNER} was given an iterable that an earlier action has used up. Pass a function that makes a new one, as in fromStream(() => rows()).`,
      );
    }
    this.#isClaimed = true;
  }

  async firstFields(signal: AbortSignal): Promise<Piece['fields']> {
    if (!this.#firstFields) await this.#fill(signal);
    if (this.#firstFields) return this.#firstFields;
    throw new InferframeError(
      'INVALID_OPTION',
      `${OWNER} got no rows, so its columns are unknown. Declare them, as in { schema: { id: 'BIGINT' } }.`,
      { option: 'schema' },
    );
  }

  async next(signal: AbortSignal): Promise<Piece | undefined> {
    await this.#fill(signal);
    return this.#ready.shift();
  }

  async #fill(signal: AbortSignal): Promise<void> {
    this.#items ??= new ReadAhead(this.#source, rowsIn, FIRST_ROWS);
    while (this.#ready.length === 0) {
      const items = await this.#items.take(signal);
      if (items.length === 0) return;
      let rows: unknown[] = [];
      for (const item of items) {
        if (isArrowRows(item)) {
          this.#add(rows, this.#items);
          this.#add(item, this.#items);
          rows = [];
        } else if (Array.isArray(item)) {
          for (const row of item) rows.push(row);
        } else if (typeof item === 'object' && item !== null && !ArrayBuffer.isView(item)) {
          rows.push(item);
        } else {
          throw badArgument(OWNER, 'row objects, arrays of them or Arrow data as items', item);
        }
      }
      this.#add(rows, this.#items);
    }
  }

  #add(data: unknown, items: ReadAhead<unknown>): void {
    const piece = readPiece(data, this.#declared, OWNER);
    if (!piece) return;
    this.#firstFields ??= piece.fields;
    this.#ready.push(piece);
    const [batch] = piece.batches;
    if (!batch?.rows) return;
    const fitting = Math.ceil((BATCH_BYTES * batch.rows) / byteSize(batch.columns));
    items.limit = Math.min(MAX_ROWS, fitting);
  }

  close(): void {
    this.#items?.close();
  }
}
