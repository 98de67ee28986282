import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, expect, test, vi } from 'vitest';
import { fakeTriton } from '../support/fake-triton.js';
import { failureOf } from '../support/helpers.js';
import {
  doubles,
  drain,
  numbers,
  QUICK,
  recordEvents,
  recordWarnings,
  score,
  streamOf,
  written,
} from './support.js';

let warnings: string[];
beforeEach(() => {
  warnings = recordWarnings();
});

const BREAKER = {
  ...QUICK,
  batchSize: 1,
  defaultValue: -1,
  circuitBreakerEnabled: true,
  circuitBreakerTimeout: 300,
};
const statesOf = (events) => events.of('breaker').map((event) => event.state);
const until = (condition) => vi.waitUntil(condition, { timeout: 30_000, interval: 5 });

test('a bounded frame waits out an outage, and no row takes the fallback', async () => {
  const events = recordEvents();
  const server = await fakeTriton({
    onInfer: (call) =>
      call.index < 30 || statesOf(events).includes('half-open') ? call.answer() : call.refuse(503),
  });
  const options = { ...BREAKER, maxConcurrentOperations: 1, circuitBreakerHalfOpenRequests: 5 };
  const { report, y } = await written(score(numbers(100), server, options));
  expect(y).toEqual(doubles(100));
  expect(report.failedRows).toBe(0);
  expect(statesOf(events)).toEqual(['open', 'half-open', 'closed']);
  const [, halfOpen, closed] = events.of('breaker').map((event) => events.all.indexOf(event));
  expect(events.all.slice(halfOpen, closed).filter((e) => e.type === 'request')).toHaveLength(5);
});

test.each([
  ['an outage', 503, 3],
  ['an outage', 503, 5000],
  ['a broken model', 500, 5000],
])('%s (%i) on %i bounded rows ends the run when the probe fails', async (_, status, rows) => {
  const server = await fakeTriton({ onInfer: (call) => call.refuse(status, 'gone') });
  const error = await failureOf(score(numbers(rows), server, BREAKER).collect());
  expect(error).toMatchObject({
    code: 'CIRCUIT_OPEN',
    message: expect.stringMatching(/probe.*gone/),
  });
  expect(server.calls.length).toBeLessThan(48);
});

test('an unbounded frame takes the fallback while it is open, and then recovers', async () => {
  const events = recordEvents();
  let healthy = false;
  const server = await fakeTriton({ onInfer: (c) => (healthy ? c.answer() : c.refuse(503)) });
  const rows = (count) => Array.from({ length: count }, () => ({ x: 1 }));
  const stream = streamOf({ x: 'FLOAT' }, async function* () {
    yield rows(200);
    await until(() => events.of('rowsFailed').reduce((sum, { rows }) => sum + rows, 0) === 200);
    expect(server.calls.length).toBeLessThan(100);
    healthy = true;
    await until(() => statesOf(events).at(-1) === 'half-open');
    yield rows(10);
  });
  const scored = await drain(score(stream, server, { ...BREAKER, errorColumn: 'why' }));
  expect(scored.map((row) => row.y)).toEqual([...Array(200).fill(-1), ...Array(10).fill(2)]);
  expect(scored.some((row) => row.why?.includes('circuit breaker'))).toBe(true);
  expect(statesOf(events).at(-1)).toBe('closed');
});

test.each([
  [0.2, true],
  [0.5, false],
])('at a threshold of %f, a quarter failing opens it: %s', async (threshold, opens) => {
  const events = recordEvents();
  const server = await fakeTriton({ onInfer: (c) => (c.index % 4 ? c.answer() : c.refuse(503)) });
  const stream = streamOf({ x: 'FLOAT' }, () => [Array(40).fill({ x: 1 })]);
  await drain(score(stream, server, { ...BREAKER, circuitBreakerFailureThreshold: threshold }));
  expect(statesOf(events).includes('open')).toBe(opens);
});

test.each([400, 500])('bad rows (%i) do not open it', async (status) => {
  const events = recordEvents();
  const isPoison = (x) => x % 3 > 0;
  const server = await fakeTriton({
    onInfer: (call) => (call.x.some(isPoison) ? call.refuse(status) : call.answer()),
  });
  const { report } = await written(score(numbers(120), server, { ...BREAKER, batchSize: 4 }));
  expect(report.failedRows).toBe(80);
  expect(statesOf(events)).toEqual([]);
});

test('health checks ask about the model, with the credentials, and stop with the run', async () => {
  const probes = () => server.seen.filter(({ url }) => url.endsWith('/ready'));
  const server = await fakeTriton({
    ready: false,
    onInfer: (call) => until(() => probes().length >= 3).then(() => call.answer()),
  });
  const credentials = { authToken: 'sesame', customHeaders: 'x-team:a' };
  const options = { ...credentials, healthCheckEnabled: true, healthCheckInterval: 20 };
  expect((await written(score(numbers(3), server, options))).y).toEqual(doubles(3));
  expect(probes()[2]).toMatchObject({
    url: '/v2/models/m/versions/1/ready',
    headers: { authorization: 'Bearer sesame', 'x-team': 'a' },
  });
  expect(warnings).toEqual([expect.stringContaining('not ready')]);
  const count = probes().length;
  await sleep(200);
  expect(probes().length).toBeLessThanOrEqual(count + 1);
});

test('a health check opens the breaker, and ends its wait when the model is back', async () => {
  const events = recordEvents();
  const server = await fakeTriton({ ready: false });
  const stream = streamOf({ x: 'FLOAT' }, async function* () {
    await until(() => statesOf(events).includes('open'));
    yield [{ x: 1 }];
    await until(() => events.of('rowsFailed').length > 0);
    server.ready = true;
    await until(() => statesOf(events).includes('half-open'));
    yield [{ x: 2 }];
  });
  const health = { healthCheckEnabled: true, healthCheckInterval: 20, circuitBreakerTimeout: '1h' };
  const scored = await drain(score(stream, server, { ...BREAKER, ...health }));
  expect(scored.map((row) => row.y)).toEqual([-1, 4]);
  expect(server.calls).toHaveLength(1);
});
