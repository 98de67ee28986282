import type { RecordBatch } from 'apache-arrow';
import * as z from 'zod/mini';
import type { ArrowRows } from '../arrow/apache/index.js';
import { type Batch, nullColumn } from '../arrow/column.js';
import { sliceBatch } from '../arrow/slice.js';
import { untilAborted } from '../common/abort.js';
import { InferframeError, throwIfAborted } from '../common/errors.js';
import { parseOptions, type ShapeFor } from '../common/options.js';
import type { MapNode, OpenedStream } from '../plan/nodes.js';
import type { Source } from './actions.js';
import { badArgument } from './arguments.js';
import { conform, declaredFields, type Piece, readPiece, type Target } from './conform.js';
import type { AnyRow, ColumnsRow, RecordRow } from './row-types.js';
import { toUserBatch } from './user-batch.js';
import { type DeclaredColumns, parseSchema } from './values.js';

/** What a function of `mapBatches` returns: Arrow data, rows, or `{ name: values }`. */
export type BatchResult = ArrowRows | readonly object[] | Record<string, ArrayLike<unknown>>;

export type BatchFunction<Result = BatchResult> = (
  batch: RecordBatch,
  context: { signal: AbortSignal },
) => Result | Promise<Result>;

export type RowOfResult<Result> = Result extends ArrowRows
  ? AnyRow
  : Result extends readonly (infer Row)[]
    ? RecordRow<Row>
    : ColumnsRow<Result>;

/** Options of `mapBatches`. */
export interface MapBatchesOptions<Schema = Record<string, string>> {
  /** Every column of the result, with its SQL type. Default: those of the first result. */
  schema?: Schema;
  /** The most rows that the function gets at a time. Default: 2,048. */
  batchSize?: number;
}

const OWNER = 'mapBatches()';
const DEFAULT_BATCH_SIZE = 2048;

const mapOptions = z.object({
  schema: z.optional(z.unknown()),
  batchSize: z.optional(z.int().check(z.gte(1))),
} satisfies ShapeFor<MapBatchesOptions>);

/** One call's result, with the receipts of the rows that it was made from. */
interface Mapped {
  piece?: Piece;
  receipts?: Batch['receipts'];
}

export function mapNode(
  { engine, plan }: Source,
  map: BatchFunction,
  options: unknown = {},
): MapNode {
  if (typeof map !== 'function') throw badArgument(OWNER, 'a function', map);
  const { schema, batchSize = DEFAULT_BATCH_SIZE } = parseOptions(mapOptions, options, OWNER);
  if (Array.isArray(schema)) throw badArgument(OWNER, `as "schema" { name: 'SQL TYPE' }`, schema);
  const declared = parseSchema(schema, OWNER);
  const isDeclared = declared.size > 0;

  const open: MapNode['open'] = async (input, context) => {
    const { signal } = context;
    const results = mapEach(input, { map, declared, batchSize, signal });
    context.onEnd(() => results.return(undefined));
    const seen = isDeclared ? [] : await untilColumns(results);
    const fields = seen.at(-1)?.piece?.fields ?? (await declaredFields(engine, declared, signal));
    const target = { fields, isDeclared, engine, signal, owner: OWNER };
    async function* batches() {
      for (const result of seen.splice(0)) yield* conformed(result, target);
      for await (const result of results) yield* conformed(result, target);
    }
    return { fields, batches };
  };
  return { kind: 'map', input: plan, label: `mapBatches ${map.name}`.trim(), open };
}

interface Mapping {
  map: BatchFunction;
  declared: DeclaredColumns;
  batchSize: number;
  signal: AbortSignal;
}

async function* mapEach(input: OpenedStream, mapping: Mapping): AsyncGenerator<Mapped> {
  const { map, declared, batchSize, signal } = mapping;
  let called = false;
  async function apply(batch: Batch): Promise<Mapped> {
    throwIfAborted(signal);
    called = true;
    const rows = await toUserBatch(input.fields, batch);
    const result = await untilAborted(map(rows, { signal }), signal);
    return { piece: readPiece(result, declared, OWNER) };
  }
  for await (const batch of input.batches()) {
    for (let start = 0; start < batch.rows; start += batchSize) {
      yield await apply(sliceBatch(batch, start, Math.min(batch.rows, start + batchSize)));
    }
    if (batch.receipts?.length) yield { receipts: batch.receipts };
  }
  // With no rows and no schema, only the function can tell what its columns are.
  if (!called && declared.size === 0) {
    yield await apply({ rows: 0, columns: input.fields.map(({ type }) => nullColumn(type, 0)) });
  }
}

/** The results up to the first that shows its columns: one with rows if there is any. */
async function untilColumns(results: AsyncGenerator<Mapped>): Promise<Mapped[]> {
  const receipts: NonNullable<Batch['receipts']> = [];
  let piece: Piece | undefined;
  while (!piece?.batches.some(({ rows }) => rows > 0)) {
    const next = await results.next();
    if (next.done) break;
    receipts.push(...(next.value.receipts ?? []));
    piece = next.value.piece ?? piece;
  }
  if (piece) return [{ receipts }, { piece }];
  throw new InferframeError(
    'INVALID_OPTION',
    `${OWNER} got no rows from its function, so its columns are unknown. Declare them, as in { schema: { id: 'BIGINT' } }.`,
    { option: 'schema' },
  );
}

async function* conformed({ piece, receipts }: Mapped, target: Target): AsyncGenerator<Batch> {
  yield* await conform(piece, target);
  if (receipts?.length) {
    yield { rows: 0, columns: target.fields.map(({ type }) => nullColumn(type, 0)), receipts };
  }
}
