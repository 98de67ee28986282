import { type Batch, byteSize } from '../arrow/column.js';
import type { Parcel } from './parcels.js';
import type { RequestWindow } from './window.js';

/** The rows between the reader and the consumer of a prediction hold about this much at most. */
const MAX_BYTES = 128 << 20;
/** How many windows' worth of requests may pass one that is slow. */
const WINDOWS_AHEAD = 4;
/** Requests kept ready, so that a free place in the window is filled at once. */
const READY_REQUESTS = 2;

interface Task {
  bytes: number;
  requests: number;
  settled: Promise<void>;
  /** Those of later parcels that left first, which must not vouch for this one's rows. */
  receipts: NonNullable<Batch['receipts']>;
  result?: { batches: Batch[] } | { error: unknown };
}

export interface PipelineOptions {
  window: Pick<RequestWindow, 'changes' | 'limit' | 'waiting'>;
  ordered: boolean;
  outputBytesPerRow(): number;
  score(parcel: Parcel): Promise<Batch[]>;
  /** Cancels the reading and scoring that are under way. */
  stop(): void;
}

/** Scores many parcels at once, in bounded memory, and yields their rows. */
export async function* scoreConcurrently(
  parcels: AsyncIterable<Parcel>,
  options: PipelineOptions,
): AsyncGenerator<Batch> {
  const { window, ordered } = options;
  const { changes } = window;
  const tasks: Task[] = [];
  let bytes = 0;
  let requests = 0;
  let stopping = false;
  let sourceEnd: { error?: unknown } | undefined;

  const hasRoom = () =>
    tasks.length < 2 ||
    (bytes < MAX_BYTES &&
      window.waiting < READY_REQUESTS &&
      requests < (window.limit + 1) * WINDOWS_AHEAD);

  function start(parcel: Parcel): void {
    const columns = [...parcel.features, ...parcel.kept.flatMap((piece) => piece.columns)];
    const finish = (result: Task['result']) => {
      parcel.release();
      task.result = result;
      if (result && 'error' in result) stopping = true;
      changes.notify();
    };
    const task: Task = {
      bytes: byteSize(columns) + parcel.rows * options.outputBytesPerRow(),
      requests: parcel.multiple,
      receipts: [],
      settled: options.score(parcel).then(
        (batches) => finish({ batches }),
        (error) => finish({ error }),
      ),
    };
    tasks.push(task);
    bytes += task.bytes;
    requests += task.requests;
  }

  async function feed(): Promise<void> {
    try {
      for await (const parcel of parcels) {
        start(parcel);
        await changes.until(() => stopping || hasRoom());
        if (stopping) break;
      }
      sourceEnd = {};
    } catch (error) {
      sourceEnd = { error };
    }
    changes.notify();
  }

  const nextDone = () => (ordered ? (tasks[0]?.result ? 0 : -1) : tasks.findIndex((t) => t.result));
  const feeding = feed();
  try {
    for (;;) {
      await changes.until(() => nextDone() >= 0 || (sourceEnd !== undefined && tasks.length === 0));
      if (tasks.length === 0) break;
      const position = nextDone();
      const [task] = tasks.splice(position, 1);
      bytes -= task.bytes;
      requests -= task.requests;
      changes.notify();
      yield* rowsOf(task, tasks[position - 1]);
    }
    if (sourceEnd && 'error' in sourceEnd) throw sourceEnd.error;
  } finally {
    stopping = true;
    options.stop();
    changes.notify();
    await feeding;
    await Promise.all(tasks.map((task) => task.settled));
  }
}

/** The rows of a finished task. If it has passed an `earlier` one, its receipts wait for that. */
function rowsOf({ result, receipts: carried }: Task, earlier: Task | undefined): Batch[] {
  if (result && 'error' in result) throw result.error;
  const batches = result?.batches ?? [];
  const receipts = [...batches.flatMap((batch) => batch.receipts ?? []), ...carried];
  if (receipts.length === 0) return batches;
  earlier?.receipts.push(...receipts);
  const last = earlier ? undefined : batches.at(-1);
  return batches.map((batch) => ({ ...batch, receipts: batch === last ? receipts : undefined }));
}
