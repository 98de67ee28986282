import { beforeEach, expect, test } from 'vitest';
import { Engine } from '../../src/engine/engine.js';
import { frameOf, planOf } from '../../src/frame/data-frame.js';
import { createSession, InferframeError } from '../../src/index.js';
import { retryDelay } from '../../src/predict/faults/backoff.js';
import { readRetryAfter } from '../../src/providers/reply-errors.js';
import { fakeTriton } from '../support/fake-triton.js';
import { columnOf, failureOf } from '../support/helpers.js';
import {
  doubles,
  numbers,
  QUICK,
  recordEvents,
  recordWarnings,
  score,
  written,
} from './support.js';

beforeEach(() => void recordWarnings());

const PASSING = [
  ['a 503', (call) => call.refuse(503), 'SERVER_UNAVAILABLE'],
  ['a 502 page', (call) => call.response.writeHead(502).end('<html>'), 'SERVER_UNAVAILABLE'],
  ['a 408', (call) => call.refuse(408), 'TIMEOUT'],
  ['a 500', (call) => call.refuse(500), 'MODEL_FAILED'],
  ["an old server's 400", (call) => call.refuse(400, 'Server not ready'), 'SERVER_UNAVAILABLE'],
  [
    'a model that is loading',
    (call) => call.refuse(404, "Request for unknown model: 'm' has no available versions"),
    'SERVER_UNAVAILABLE',
  ],
  [
    'a dead Python process',
    (call) => call.refuse(500, "Failed to process the request(s): Stub process 'm' is not healthy"),
    'SERVER_UNAVAILABLE',
  ],
  [
    'a reply that is cut short',
    ({ response }) =>
      response.writeHead(200, { 'content-length': 99 }).write('{', () => response.destroy()),
    'CONNECTION_FAILED',
  ],
];

test.each(PASSING)('%s is retried, but not by default', async (_, fault, code) => {
  const server = await fakeTriton({ onInfer: (c) => (c.index < 3 ? fault(c) : c.answer()) });
  expect(await failureOf(score(numbers(1), server).collect())).toMatchObject({ code, row: 0 });
  expect(server.calls).toHaveLength(1);

  const { report, y } = await written(score(numbers(5), server, { maxRetries: 2, ...QUICK }));
  expect(y).toEqual(doubles(5));
  expect(report).toMatchObject({ requests: 3, retries: 2, failedRows: 0 });
});

test.each([
  [400, "unexpected shape for input 'x'", 'REQUEST_REFUSED'],
  [400, 'x must be positive', 'MODEL_FAILED'],
  [500, 'failed to parse the request JSON buffer', 'REQUEST_REFUSED'],
  [401, 'who are you', 'UNAUTHORIZED'],
  [404, "Request for unknown model: 'm' is not found", 'MODEL_NOT_FOUND'],
  [501, 'not supported', 'REQUEST_REFUSED'],
])("a caller's mistake is never retried: %i %s", async (status, text, code) => {
  const server = await fakeTriton({ onInfer: (call) => call.refuse(status, text) });
  const error = await failureOf(score(numbers(1), server, { maxRetries: 5, ...QUICK }).collect());
  expect(error).toMatchObject({ code, status, message: expect.stringContaining(text) });
  expect(server.calls).toHaveLength(1);
});

test('an outage uses up the retries and fails the request whole', async () => {
  const server = await fakeTriton({ onInfer: (call) => call.refuse(503, 'down') });
  const options = { maxRetries: 2, errorColumn: 'why', ...QUICK };
  const { report, rows } = await written(score(numbers(500), server, options));
  expect(report).toMatchObject({ rows: 500, requests: 3, retries: 2, failedRows: 500 });
  expect(rows.every(({ y, why }) => y === null && why.includes('503: down'))).toBe(true);
});

test('waits double up to the limit, with jitter, and give way to Retry-After', () => {
  const options = { retryInitialBackoff: 100, retryMaxBackoff: 1000 };
  const delay = (earlier, retryAfterMs) =>
    retryDelay(options, earlier, new InferframeError('TIMEOUT', '', { retryAfterMs }));
  for (const [earlier, most] of [100, 200, 400, 800, 1000, 1000].entries()) {
    const delays = Array.from({ length: 200 }, () => delay(earlier));
    expect(Math.min(...delays)).toBeGreaterThanOrEqual(most / 2);
    expect(Math.max(...delays)).toBeLessThanOrEqual(most);
    expect(new Set(delays).size).toBeGreaterThan(10);
  }
  expect(delay(5000)).toBeLessThanOrEqual(1000);
  expect([delay(0, 5000), delay(0, 3_600_000)]).toEqual([5000, 1000]);
  expect(readRetryAfter(new Date(Date.now() + 60_000).toUTCString())).toBeGreaterThan(50_000);
});

test.each([429, 503])('Retry-After on a %i is waited out', async (status) => {
  const server = await fakeTriton({
    onInfer: (c) =>
      c.index === 0 ? c.refuse(status, 'later', { 'retry-after': '1' }) : c.answer(),
  });
  await score(numbers(1), server, { maxRetries: 1, ...QUICK }).collect();
  expect(server.calls[1].at - server.calls[0].at).toBeGreaterThan(990);
});

test('a first wait that is longer than the longest is refused', async () => {
  const options = { maxRetries: 1, retryInitialBackoff: '2s', retryMaxBackoff: '1s' };
  const error = await failureOf(score(numbers(1), await fakeTriton(), options).collect());
  expect(error).toMatchObject({ code: 'INVALID_OPTION', option: 'retryInitialBackoff' });
});

test('the timeout fires while a reply trickles in', async () => {
  const server = await fakeTriton({
    onInfer({ response }) {
      const timer = setInterval(() => response.write(' '), 20);
      response.on('close', () => clearInterval(timer));
    },
  });
  const error = await failureOf(score(numbers(1), server, { timeout: 1000 }).collect());
  expect(error).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining('1000 ms') });
});

test('a deadline over all attempts ends the run, whatever retries and fallback are left', async () => {
  const server = await fakeTriton({ onInfer: (call) => call.refuse(503) });
  const scored = score(numbers(1), server, { maxRetries: 1e6, defaultValue: -1, ...QUICK });
  const engine = new Engine();
  const frame = frameOf(engine, { ...planOf(scored), totalTimeoutMs: 300 });
  const error = await failureOf(frame.collect()).finally(() => engine.close());
  expect(error).toMatchObject({
    code: 'TIMEOUT',
    message: expect.stringContaining('all attempts'),
  });
});

test('an abort cuts a wait short', async () => {
  const controller = new AbortController();
  const server = await fakeTriton({
    onInfer(call) {
      call.refuse(503);
      setTimeout(() => controller.abort(), 200);
    },
  });
  const options = { maxRetries: 1, retryInitialBackoff: '1h', retryMaxBackoff: '1h' };
  const collected = score(numbers(1), server, options).collect({ signal: controller.signal });
  expect((await failureOf(collected)).code).toBe('ABORTED');
});

test('retries also wait for a server that is not up yet', async () => {
  const server = await fakeTriton();
  await server.stop();
  expect((await failureOf(score(numbers(3), server).collect())).code).toBe('CONNECTION_FAILED');
  setTimeout(server.start, 300);
  expect(await columnOf(score(numbers(3), server, { maxRetries: 9 }), 'y')).toEqual(doubles(3));
});

test('a kept connection that turns out to be closed costs no retry', async () => {
  const used = new WeakSet();
  const server = await fakeTriton({
    onInfer(call) {
      const { socket } = call.response;
      if (used.has(socket)) return call.index % 2 ? call.reset() : socket.end();
      used.add(socket);
      call.answer();
    },
  });
  const options = { batchSize: 1, maxConcurrentOperations: 1 };
  const { report, y } = await written(score(numbers(10), server, options));
  expect(y).toEqual(doubles(10));
  expect(report.retries).toBe(0);
  expect(report.requests).toBeGreaterThan(10);
});

test('a server that resets every connection fails the run', async () => {
  const server = await fakeTriton({ onInfer: (call) => call.reset() });
  expect((await failureOf(score(numbers(1), server).collect())).code).toBe('CONNECTION_FAILED');
  expect(server.calls.length).toBeLessThanOrEqual(4);
});

test('a worker that dies is replaced, and its requests are sent again', async () => {
  const workers = [];
  const remember = (worker) => workers.push(worker);
  process.on('worker', remember);
  const events = recordEvents();
  const session = createSession({ workers: 1 });
  const server = await fakeTriton({
    onInfer: (call) => (call.index === 3 ? workers[0].terminate() : call.answer()),
  });
  const frame = session.range(100).select({ x: 'CAST(id AS FLOAT)' });
  const y = await columnOf(score(frame, server, { batchSize: 10 }), 'y');
  process.off('worker', remember);
  await session.close();
  expect(y).toEqual(doubles(100));
  expect(workers).toHaveLength(2);
  expect(events.of('resend')[0].code).toBe('WORKER_CRASHED');
});
