import { byteSizeOfRows } from '../../arrow/column.js';
import { throwIfAborted } from '../../common/errors.js';
import type { WorkerPool } from '../../providers/worker-pool.js';
import type { Job } from '../../tensor/job.js';
import { type Keys, keysOf } from '../../tensor/row-keys.js';

/** Hashing less than this takes less time than the trip to a worker. */
const WORTH_A_TRIP_BYTES = 512 << 10;
/** Starting and ending a hash costs about as much as hashing this many bytes. */
const ROW_OVERHEAD_BYTES = 512;

/** Makes the keys of rows. Jobs that come together go to a worker together, if they are large. */
export class Hasher {
  readonly #workers: WorkerPool;
  readonly #scopeId: string;
  #gathering: { jobs: Job[]; keys: Promise<Keys[]> } | undefined;

  constructor(workers: WorkerPool, scopeId: string) {
    this.#workers = workers;
    this.#scopeId = scopeId;
  }

  async keysOf(job: Job, signal: AbortSignal): Promise<Keys> {
    if (!this.#gathering) {
      const jobs: Job[] = [];
      this.#gathering = { jobs, keys: Promise.resolve().then(() => this.#hash(jobs, signal)) };
    }
    const { jobs, keys } = this.#gathering;
    const index = jobs.push(job) - 1;
    return (await keys)[index];
  }

  async #hash(jobs: Job[], signal: AbortSignal): Promise<Keys[]> {
    this.#gathering = undefined;
    const scopeId = this.#scopeId;
    const here = () => jobs.map((job) => keysOf(job, scopeId));
    if (jobs.reduce((sum, job) => sum + costOf(job), 0) < WORTH_A_TRIP_BYTES) return here();
    return this.#workers.run('cache.keys', { jobs, scopeId }, signal).catch(() => {
      // A worker that has died need not end the run.
      throwIfAborted(signal);
      return here();
    });
  }
}

function costOf({ features, rows }: Job): number {
  const [first, end] = [rows[0], rows[rows.length - 1] + 1];
  const spanned = features.reduce((sum, column) => sum + byteSizeOfRows(column, first, end), 0);
  return rows.length * (ROW_OVERHEAD_BYTES + spanned / (end - first));
}
