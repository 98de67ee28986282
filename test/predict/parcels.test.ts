import { afterEach, expect, test, vi } from 'vitest';
import { BatchQueue } from '../../src/arrow/batch-queue.js';
import { range } from '../../src/index.js';
import { ParcelPace } from '../../src/predict/parcel-pace.js';
import { makeParcels } from '../../src/predict/parcels.js';
import { FunctionProvider } from '../support/function-provider.js';

afterEach(() => vi.restoreAllMocks());

/** The requests of 100 rows that a parcel may hold, after each of these periods. */
function requestsAfter(...periods) {
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const pace = new ParcelPace();
  return periods.map(({ ms, rows, bytes = rows }) => {
    now += ms;
    pace.finished(rows, bytes);
    return pace.requests(100);
  });
}

test('a parcel holds 20 ms of work, within limits, and follows the model as it slows', () => {
  expect(
    requestsAfter(
      { ms: 1, rows: 100 },
      { ms: 39, rows: 900 },
      { ms: 40, rows: 1e6 },
      { ms: 40, rows: 1000, bytes: 10 << 20 },
      { ms: 5000, rows: 1000 },
    ),
  ).toEqual([1, 5, 16, 2, 1]);
});

test('a parcel takes further requests only whole, and never waits for them', async () => {
  let end;
  const ended = new Promise((resolve) => {
    end = resolve;
  });
  async function* source() {
    const values = new Uint8Array(1050);
    yield { rows: 1050, columns: [{ layout: 'fixed', rows: 1050, width: 1, values }] };
    await ended;
  }
  const limits = { rows: 100, multiple: 4, featureBytes: Infinity, delayMs: 1e9 };
  const queue = new BatchQueue(source(), Infinity);
  const sizes = [];
  for await (const parcel of makeParcels(queue, { features: [0], kept: [] }, () => limits)) {
    if (sizes.push(parcel.rows) === 3) end();
  }
  expect(sizes).toEqual([400, 400, 200, 50]);
});

test('with several requests to a parcel, each is full and each row has its own answer', async () => {
  vi.spyOn(ParcelPace.prototype, 'requests').mockReturnValue(7);
  const isBad = (x) => x % 1777 === 1776;
  const provider = new FunctionProvider(undefined, {
    maxBatchSize: 64,
    before: async (values) => {
      await new Promise((resolve) => setTimeout(resolve, values[0] % 3));
      if (values.some(isBad)) throw new Error('Bad row.');
    },
  });
  const rows = await range(6400).llm.predict('id', { provider, defaultValue: -1 }).collect();
  expect(rows.map((row) => row.y)).toEqual(rows.map((_, id) => (isBad(id) ? -1 : id * 2)));
  expect(Math.max(...provider.requests.map((request) => request.length))).toBe(64);
  expect(provider.requests.filter((request) => request.length === 64)).toHaveLength(100);
});
