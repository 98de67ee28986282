import { byteSize, byteSizeOfRows } from '../../arrow/column.js';
import { concatEach } from '../../arrow/concat.js';
import { BufferPool } from '../../arrow/memory.js';
import { sliceColumn } from '../../arrow/slice.js';
import { firstRows, takeRows } from '../../arrow/take.js';
import type { Job, Outcome } from '../../tensor/job.js';
import { layoutOf } from '../../tensor/row-keys.js';
import { joinOutcomes } from '../faults/jobs.js';
import type { Scorer } from '../scorer.js';

/** With no new job for this long, the source is dry or the pipeline waits for these very rows. */
const QUIET_MS = 10;
const USUAL_DELAY_MS = 100;
/** The size of a request is learnt from the last one or two rounds of this many jobs. */
const ROUND_JOBS = 256;

const sharedMemory = new BufferPool((bytes) => new SharedArrayBuffer(bytes));

/** Some rows of one job, waiting for others to fill their request. */
interface Part {
  job: Job;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

interface Request {
  parts: Part[];
  rows: number;
  bytes: number;
  since: number;
  signal: AbortSignal;
}

/** Gathers the rows that several jobs missed into requests as large as those jobs were. */
export class MissBatcher {
  readonly #scorer: Scorer;
  readonly #delayMs: number;
  /** By layout, since rows of different shapes cannot share a request. */
  readonly #filling = new Map<string, Request>();
  #largest = { rows: 1, bytes: 0 };
  #round = { rows: 1, bytes: 0, jobs: 0 };
  #lastJobAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(scorer: Scorer, delayMs = USUAL_DELAY_MS) {
    this.#scorer = scorer;
    this.#delayMs = delayMs;
  }

  /** Takes note of a job as it came, which is known to fit in a request. */
  observe({ rows, features }: Job): void {
    this.#lastJobAt = performance.now();
    const bytes = byteSize(features);
    for (const size of [this.#largest, this.#round]) {
      size.rows = Math.max(size.rows, rows.length);
      size.bytes = Math.max(size.bytes, bytes);
    }
    if (++this.#round.jobs < ROUND_JOBS) return;
    this.#largest = this.#round;
    this.#round = { rows: 1, bytes: 0, jobs: 0 };
  }

  /** Scores `rows`, which are some or all of the job's. */
  score(job: Job, rows: Int32Array, signal: AbortSignal): Promise<Outcome> {
    const layout = layoutOf(job);
    const needsNoHelp = rows.length === job.rows.length && !this.#filling.has(layout);
    if (needsNoHelp || this.#delayMs === 0) return this.#scorer.score({ ...job, rows }, signal);

    const outcomes: Promise<Outcome>[] = [];
    for (let start = 0; start < rows.length; ) {
      const fresh = { parts: [], rows: 0, bytes: 0, since: performance.now(), signal };
      const request: Request = this.#filling.get(layout) ?? fresh;
      this.#filling.set(layout, request);
      const part = { ...job, rows: this.#makeRoom(request, job, rows.subarray(start)) };
      if (part.rows.length > 0) {
        outcomes.push(
          new Promise((resolve, reject) => request.parts.push({ job: part, resolve, reject })),
        );
      }
      start += part.rows.length;
      if (start < rows.length || request.rows >= this.#largest.rows) this.#send(layout, request);
    }
    this.#timer ??= setInterval(() => this.#sendOverdue(), Math.min(QUIET_MS, this.#delayMs));
    return joinOutcomes(outcomes);
  }

  /** Counts into the request the first of these rows that fit, and gives those. */
  #makeRoom(request: Request, { features }: Job, rows: Int32Array): Int32Array {
    let count = 0;
    for (const row of rows) {
      let { bytes } = request;
      for (const column of features) bytes += byteSizeOfRows(column, row, row + 1);
      const isFull = request.rows >= this.#largest.rows || bytes > this.#largest.bytes;
      if (isFull && request.rows > 0) break;
      request.bytes = bytes;
      request.rows++;
      count++;
    }
    return rows.slice(0, count);
  }

  #sendOverdue(): void {
    const now = performance.now();
    // While others wait for the window, a request that left now would only wait with them.
    const isQuiet = now - this.#lastJobAt >= QUIET_MS && this.#scorer.window.waiting === 0;
    for (const [layout, request] of this.#filling) {
      const isLate = now - request.since >= this.#delayMs;
      if (isQuiet || isLate || request.signal.aborted) this.#send(layout, request);
    }
    if (this.#filling.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #send(layout: string, request: Request): void {
    this.#filling.delete(layout);
    const { parts } = request;
    this.#scoreTogether(request).then(
      (outcomes) => {
        for (const [index, part] of parts.entries()) part.resolve(outcomes[index]);
      },
      (error) => {
        for (const part of parts) part.reject(error);
      },
    );
  }

  async #scoreTogether({ parts, rows, bytes, signal }: Request): Promise<Outcome[]> {
    const jobs = parts.map((part) => part.job);
    const [first] = jobs;
    if (jobs.length === 1) return [await this.#scorer.score(first, signal)];

    const lease = sharedMemory.lease(bytes + first.features.length * 64);
    try {
      const taken = jobs.map((job) => job.features.map((column) => takeRows(column, job.rows)));
      const merged: Job = {
        ...first,
        features: concatEach(taken, lease.allocate),
        rows: firstRows(rows),
      };
      const outcome = await this.#scorer.score(merged, signal);
      let end = 0;
      return jobs.map((job) => {
        end += job.rows.length;
        return shareOf(outcome, job.rows, end - job.rows.length);
      });
    } finally {
      lease.release();
    }
  }
}

/** What came of `rows`, which were the merged job's from `start` on. */
function shareOf({ answers, failures }: Outcome, rows: Int32Array, start: number): Outcome {
  const end = start + rows.length;
  return {
    answers: answers.flatMap((answer) => {
      const [from, to] = [countBelow(answer.rows, start), countBelow(answer.rows, end)];
      if (from === to) return [];
      return {
        rows: answer.rows.slice(from, to).map((row) => rows[row - start]),
        columns: answer.columns.map((column) => sliceColumn(column, from, to)),
      };
    }),
    failures: failures
      .filter(({ row }) => row >= start && row < end)
      .map(({ row, error }) => ({ row: rows[row - start], error })),
  };
}

/** How many of the ascending rows are below `limit`. */
export function countBelow(rows: Int32Array, limit: number): number {
  let low = 0;
  let high = rows.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rows[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
