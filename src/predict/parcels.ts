import type { BatchQueue } from '../arrow/batch-queue.js';
import { type Batch, buffersOf, byteSize, type Column, rowsThatFit } from '../arrow/column.js';
import { concatEach } from '../arrow/concat.js';
import { BufferPool, discard } from '../arrow/memory.js';
import { sliceBatch } from '../arrow/slice.js';

/** Consecutive rows that are scored together and come out together. One request, or a few. */
export interface Parcel {
  rows: number;
  /** How many times the rows of its limits it holds, rounded up. */
  multiple: number;
  /** The position of its first row among all that reach the prediction. */
  firstRow: number;
  /** In shared memory, and valid until `release`. Empty when there are no rows. */
  features: Column[];
  /** The columns that pass through, in the pieces that they came in. */
  kept: Batch[];
  release(): void;
}

/** Positions among the columns of an incoming batch. */
export interface ColumnRoles {
  features: number[];
  kept: number[];
}

export interface ParcelLimits {
  rows: number;
  /** It may hold up to this many times `rows`, if they are there already. */
  multiple: number;
  featureBytes: number;
  /** How long the first row may wait for the others. */
  delayMs: number;
}

const MAX_KEPT_BYTES = 32 << 20;
/** Room to align each buffer. */
const BUFFER_PADDING = 16;

const sharedMemory = new BufferPool((bytes) => new SharedArrayBuffer(bytes));

const pick = (batch: Batch, positions: number[]) => positions.map((at) => batch.columns[at]);

/** Regroups batches of any size into parcels as full as the limits allow. */
export async function* makeParcels(
  queue: BatchQueue,
  roles: ColumnRoles,
  currentLimits: () => ParcelLimits,
): AsyncGenerator<Parcel> {
  let firstRow = 0;
  /** How many rows of the batch at the head of the queue are in earlier parcels. */
  let used = 0;

  while (await queue.peek()) {
    const limits = currentLimits();
    const deadline = performance.now() + limits.delayMs;
    const pieces: Batch[] = [];
    const finished: Batch[] = [];
    const ready = Math.floor((queue.rows - used) / limits.rows);
    const wanted = limits.rows * Math.max(1, Math.min(ready, limits.multiple));
    const room = { rows: wanted, featureBytes: limits.featureBytes, keptBytes: MAX_KEPT_BYTES };

    while (room.rows > 0) {
      const batch = await queue.peek(deadline - performance.now());
      if (!batch) break;
      const left = batch.rows - used;
      let rows = Math.min(left, room.rows);
      rows = rowsThatFit(pick(batch, roles.features), used, rows, room.featureBytes);
      rows = rowsThatFit(pick(batch, roles.kept), used, rows, room.keptBytes);
      if (room.rows === wanted) rows = Math.max(rows, Math.min(1, left));
      if (rows === 0 && left > 0) break;

      const piece = sliceBatch(batch, used, used + rows);
      pieces.push(piece);
      room.rows -= rows;
      used += rows;
      if (used < batch.rows) break;
      room.featureBytes -= byteSize(pick(piece, roles.features));
      room.keptBytes -= byteSize(pick(piece, roles.kept));
      finished.push(queue.take() as Batch);
      used = 0;
    }

    const parcel = pack(pieces, roles, firstRow, limits);
    for (const batch of finished) discardFeatures(batch, roles);
    firstRow += parcel.rows;
    yield parcel;
  }
}

function pack(pieces: Batch[], roles: ColumnRoles, firstRow: number, limits: ParcelLimits): Parcel {
  const parts = pieces.filter((piece) => piece.rows > 0).map((p) => pick(p, roles.features));
  const padding = (parts[0] ?? []).flatMap(buffersOf).length * BUFFER_PADDING;
  const lease = sharedMemory.lease(byteSize(parts.flat()) + padding);
  const rows = pieces.reduce((sum, piece) => sum + piece.rows, 0);
  return {
    rows,
    multiple: Math.ceil(rows / limits.rows) || 1,
    firstRow,
    features: parts.length > 0 ? concatEach(parts, lease.allocate) : [],
    kept: pieces.map((piece) => ({ ...piece, columns: pick(piece, roles.kept) })),
    release: lease.release,
  };
}

function discardFeatures(batch: Batch, roles: ColumnRoles): void {
  if (!batch.disposable) return;
  const kept = pick(batch, roles.kept);
  discard(pick(batch, roles.features).filter((column) => !kept.includes(column)));
}
