import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { inspect } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { Field, FixedSizeList, Float32, makeData, makeVector, Table } from 'apache-arrow';
import { expect, onTestFinished, test } from 'vitest';
import { createSession, fromArrow, range, TritonProvider } from '../../src/index.js';
import { settleOptions } from '../../src/providers/options/check.js';
import { tritonDriver } from '../../src/providers/triton/driver.js';
import { JSON_LENGTH_HEADER, packMessage, unpackMessage } from '../../src/providers/triton/wire.js';
import { WorkerPool } from '../../src/providers/worker-pool.js';
import { encodeJob } from '../../src/tensor/encode.js';
import { columnOf, failureOf } from '../support/helpers.js';

/** Echoes `x` as `y` and records what arrives, which a real Triton cannot be asked for. */
async function recordingServer({ dims = [1], beforeBody, tls } = {}) {
  const seen = { requests: [], connections: 0 };
  const tensor = (name) => [{ name, datatype: 'FP32', shape: [-1, ...dims] }];
  const handle = async (request, response) => {
    const { url, headers } = request;
    if (headers.authorization?.includes('wrong')) {
      return response
        .writeHead(401)
        .end(JSON.stringify({ error: `refused ${headers.authorization}` }));
    }
    if (request.method === 'GET') {
      seen.requests.push({ url, headers });
      const metadata = { versions: ['9', '10'], inputs: tensor('x'), outputs: tensor('y') };
      return response.end(
        JSON.stringify(url.includes('/config') ? { max_batch_size: 100 } : metadata),
      );
    }
    await beforeBody?.();
    const raw = Buffer.concat(await request.toArray());
    const body = headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw;
    const { fields, tensors } = unpackMessage(body, headers[JSON_LENGTH_HEADER], 'inputs');
    seen.requests.push({ url, headers, fields, tensors });
    const { parts, jsonLength } = packMessage(
      {},
      'outputs',
      [{ ...tensors[0], name: 'y' }],
      () => true,
    );
    response.writeHead(200, { [JSON_LENGTH_HEADER]: jsonLength }).end(Buffer.concat(parts));
  };
  const server = tls ? createTlsServer(tls, handle) : createServer(handle);
  server.on('connection', () => seen.connections++).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { endpoint: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`, seen };
}

const predictOn = (options, frame = range(3), column = 'id') =>
  frame.llm.predict(column, { provider: new TritonProvider({ modelName: 'm', ...options }) });

function jobOver(floats) {
  const values = new Uint8Array(floats.buffer);
  const child = { layout: 'fixed', rows: floats.length, width: 4, values };
  const size = floats.length / 4;
  const shared = { datatype: 'FP32', rowAxis: true };
  return {
    model: 'm',
    features: [
      {
        layout: 'list',
        rows: 4,
        offsets: Int32Array.from([0, 1, 2, 3, 4], (i) => i * size),
        child,
      },
    ],
    rows: Int32Array.of(1, 2, 3),
    inputs: [
      {
        ...shared,
        name: 'x',
        rowShape: [size],
        sources: [{ feature: 0, column: 'x', element: 'FP32' }],
      },
    ],
    outputs: [{ ...shared, name: 'y', dims: [size], column: 'y', depth: 1, element: 'FP32' }],
  };
}

test("a column of the model's type becomes a request body without a copy", () => {
  const floats = new Float32Array(new SharedArrayBuffer(64));
  const noMemory = () => expect.unreachable('nothing should be allocated');
  const { parts } = packMessage(
    {},
    'inputs',
    encodeJob(jobOver(floats), noMemory).tensors,
    () => true,
  );
  expect(parts[1].buffer).toBe(floats.buffer);
  expect([parts[1].byteOffset, parts[1].length]).toEqual([16, 48]);
});

test("the worker's socket reads the column's own memory", async () => {
  // The body is larger than the kernel's buffers, so its end is unsent when the server sees its
  // start. A value that is changed at that moment arrives only if nobody made a copy.
  const floats = new Float32Array(new SharedArrayBuffer(64 << 20));
  const beforeBody = () => floats.fill(42, -1);
  const { endpoint, seen } = await recordingServer({ dims: [-1], beforeBody });
  const workers = new WorkerPool(1);
  onTestFinished(() => workers.close());
  const options = settleOptions(tritonDriver, { endpoint, modelName: 'm' }, {});
  const { signal } = new AbortController();
  const client = await tritonDriver.connect(options, { workers, signal, columns: { inputs: [] } });
  await client.run(jobOver(floats), signal);
  const { data } = seen.requests.at(-1).tensors[0];
  expect(Buffer.from(data.subarray(-4)).readFloatLE()).toBe(42);
});

test("a user's Arrow buffers are neither detached nor changed", async () => {
  const { endpoint } = await recordingServer({ dims: [100] });
  const floats = Float32Array.from({ length: 100_000 }, (_, i) => i);
  const type = new FixedSizeList(100, new Field('item', new Float32()));
  const child = makeData({ type: new Float32(), data: floats });
  const table = new Table({ x: makeVector(makeData({ type, length: 1000, child })) });
  const scored = predictOn({ endpoint }, fromArrow(table), 'x').select('y');
  expect(await scored.collect()).toEqual(await scored.collect());
  expect((await columnOf(scored, 'y')).flat()).toEqual([...floats]);
  expect([floats.length, floats[99_999]]).toEqual([100_000, 99_999]);
});

test('connections are reused, within a run and between runs', async () => {
  const { endpoint, seen } = await recordingServer();
  const session = createSession({ workers: 1 });
  onTestFinished(() => session.close());
  const scored = predictOn({ endpoint, maxConcurrentOperations: 2 }, session.range(5000));
  await scored.collect();
  await scored.collect();
  expect(seen.requests.length).toBe(104);
  expect(seen.connections).toBeLessThanOrEqual(5);
});

test.each(['abc', 'Bearer abc'])(
  'the token %j, headers and options go with each request',
  async (authToken) => {
    const { endpoint, seen } = await recordingServer();
    const options = { authToken, customHeaders: 'X-Trace:7', priority: 2, compression: 'gzip' };
    await predictOn({
      ...options,
      endpoint: `${endpoint}/proxy/v2/models`,
      modelName: 'a b?#',
    }).collect();
    const base = '/proxy/v2/models/a%20b%3F%23';
    expect(seen.requests.map((request) => request.url)).toEqual([
      base,
      `${base}/versions/10/config`,
      `${base}/versions/10/infer`,
    ]);
    for (const { headers } of seen.requests) {
      expect(headers).toMatchObject({ authorization: 'Bearer abc', 'x-trace': '7' });
    }
    const { headers, fields } = seen.requests.at(-1);
    expect(headers).toMatchObject({
      'content-encoding': 'gzip',
      'content-length': expect.any(String),
    });
    expect(fields.parameters).toEqual({ priority: 2 });
  },
);

test('a token stays out of explain(), and out of an error even when the server echoes it', async () => {
  const { endpoint } = await recordingServer();
  expect(await predictOn({ endpoint, authToken: 's3cret' }).explain()).not.toContain('s3cret');
  const error = await failureOf(predictOn({ endpoint, authToken: 'wrong-s3cret' }).collect());
  expect(error).toMatchObject({ code: 'UNAUTHORIZED', status: 401 });
  expect(inspect(error)).not.toContain('s3cret');
});

test('tls.ca makes a private certificate trusted', async () => {
  const [cert, key] = ['cert', 'key'].map((name) =>
    readFileSync(`test/fixtures/loopback-tls/${name}.pem`),
  );
  const { endpoint } = await recordingServer({ tls: { cert, key } });
  await expect(predictOn({ endpoint }).collect()).rejects.toThrow(/pass that one as tls\.ca/);
  expect(await columnOf(predictOn({ endpoint, tls: { ca: cert } }), 'y')).toEqual([0, 1, 2]);
});

test('a port with no server is an error that names it, without its password', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const address = `127.0.0.1:${server.address().port}`;
  await once(server.close(), 'close');
  const error = await failureOf(predictOn({ endpoint: `http://me:s3cret@${address}` }).collect());
  expect(error).toMatchObject({
    code: 'CONNECTION_FAILED',
    message: expect.stringContaining(address),
  });
  expect(inspect(error)).not.toContain('s3cret');
});
