import { expect, onTestFinished, test, vi } from 'vitest';
import { Hasher } from '../../src/predict/cache/hasher.js';
import { WorkerPool } from '../../src/providers/worker-pool.js';
import { keysOf } from '../../src/tensor/row-keys.js';

const { signal } = new AbortController();
const values = new Uint8Array(Float64Array.from({ length: 4000 }, (_, row) => row).buffer);
const sources = [{ feature: 0, column: 'x', element: 'FP64' }];

function jobOf(first, count) {
  return {
    features: [{ layout: 'fixed', rows: 4000, width: 8, values }],
    rows: Int32Array.from({ length: count }, (_, at) => first + at),
    inputs: [{ name: 'x', datatype: 'FP64', rowAxis: true, rowShape: [1], sources }],
  };
}

test.each([
  { rows: 10, trips: 0, crashes: false },
  { rows: 900, trips: 1, crashes: false },
  { rows: 900, trips: 1, crashes: true },
])('jobs of $rows rows get their own keys in $trips trips (crash: $crashes)', async (given) => {
  const workers = new WorkerPool(1);
  onTestFinished(() => workers.close());
  const run = vi.spyOn(workers, 'run');
  if (given.crashes) run.mockRejectedValue(new Error('The thread died.'));
  const hasher = new Hasher(workers, 'scope');
  const jobs = [0, 1000, 2000].map((first) => jobOf(first, given.rows));

  const keys = await Promise.all(jobs.map((job) => hasher.keysOf(job, signal)));
  expect(keys).toEqual(jobs.map((job) => keysOf(job, 'scope')));
  const outcome = given.crashes ? 'rejected' : 'fulfilled';
  expect(run.mock.settledResults.map(({ type }) => type)).toEqual(Array(given.trips).fill(outcome));
});
