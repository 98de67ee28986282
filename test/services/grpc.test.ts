import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/services/ports.js';
import { fromColumns, range, TritonProvider } from '../../src/index.js';
import { settleOptions } from '../../src/providers/options/check.js';
import { tritonDriver } from '../../src/providers/triton/driver.js';
import { WorkerPool } from '../../src/providers/worker-pool.js';
import { columnOf, failureOf } from '../support/helpers.js';
import { useTriton } from './triton.js';

const DOUBLE = {
  name: 'double',
  inputs: { x: 'FP32[-1]' },
  outputs: { y: 'FP32[-1]' },
  body: `
    time.sleep(parameters.get("sleep", 0))
    if (x < 0).any():
        raise ValueError("negative input")
    return { "y": x * 2 }`,
};

/** Answers with how many of its requests have been cancelled. */
const WATCHER = {
  ...DOUBLE,
  name: 'watcher',
  setup: 'self.cancelled = 0',
  body: `
    time.sleep(parameters.get("sleep", 0))
    self.cancelled += request.is_cancelled()
    return { "y": x * 0 + self.cancelled }`,
};

const COUNTER = {
  name: 'counter',
  maxBatchSize: 4,
  inputs: { x: 'INT32[1]' },
  outputs: { total: 'INT32[1]' },
  config: `sequence_batching {
    max_sequence_idle_microseconds: 60000000
    oldest { max_candidate_sequences: 7 }
    control_input { name: "ID" control { kind: CONTROL_SEQUENCE_CORRID data_type: TYPE_STRING } }
  }`,
  setup: 'self.totals = {}',
  body: `
    key = request.correlation_id()
    starts = request.flags() & pb_utils.TRITONSERVER_REQUEST_FLAG_SEQUENCE_START
    self.totals[key] = (0 if starts else self.totals[key]) + x
    return { "total": self.totals[key] }`,
};

const doubled = (options, x = [[1, 2]]) =>
  fromColumns({ x }).llm.predict('x', {
    provider: new TritonProvider({ modelName: 'double', ...options }),
  });

/** The driver's own client, for what no frame shows. */
async function connect(options) {
  const workers = new WorkerPool(1);
  onTestFinished(() => workers.close());
  const context = { workers, signal: new AbortController().signal, columns: { inputs: [] } };
  return tritonDriver.connect(settleOptions(tritonDriver, options, {}), context);
}

describe('gRPC', () => {
  const triton = useTriton([DOUBLE, WATCHER, COUNTER]);
  const on = (options, x) => doubled({ endpoint: triton.grpcEndpoint, ...options }, x);

  test.each([undefined, 'deflate'])('a row of 12 MB, with compression %s', async (compression) => {
    const scored = range(1)
      .withColumn('x', 'list_transform(range(3000000), lambda i: (i % 1000)::FLOAT)')
      .llm.predict('x', {
        provider: new TritonProvider({ endpoint: triton.grpcEndpoint, compression }),
        model: 'double',
      });
    expect(await columnOf(scored.withColumn('sum', 'list_sum(y)').select('sum'), 'sum')).toEqual([
      3000 * 999_000,
    ]);
  });

  test('a model is described as it is over HTTP', async () => {
    for (const modelName of ['double', 'counter']) {
      const overGrpc = await connect({ endpoint: triton.grpcEndpoint, modelName });
      const overHttp = await connect({ endpoint: triton.endpoint, modelName });
      expect(overGrpc.signature).toEqual(overHttp.signature);
    }
    const { signature } = await connect({ endpoint: triton.grpcEndpoint, modelName: 'counter' });
    expect(signature.sequences).toEqual({ slots: 7, idleMs: 60_000, idType: 'string' });
  });

  test("a model's error keeps its words", async () => {
    const error = await failureOf(on({}, [[-1]]).collect());
    expect(error).toMatchObject({ code: 'MODEL_FAILED', model: 'double' });
    expect(error.message).toMatch(/INTERNAL: .*negative input/);
  });

  test('the timeout is a deadline, and an abort cancels the call', async () => {
    const slow = { parameters: { sleep: 1.5 } };
    expect(await failureOf(on({ ...slow, timeout: 700 }).collect())).toMatchObject({
      code: 'TIMEOUT',
    });
    const signal = AbortSignal.timeout(300);
    expect(await failureOf(on(slow).collect({ signal }))).toMatchObject({ code: 'ABORTED' });
  });

  test('an unwanted call is cancelled only if it is slow, since that can crash Triton', async () => {
    async function cancelledAfterAborting(sleep) {
      const stop = new AbortController();
      const onProgress = ({ requests }) => requests > 0 && setTimeout(() => stop.abort(), 200);
      const frame = on({ modelName: 'watcher', parameters: { sleep } });
      const error = await failureOf(frame.collect({ signal: stop.signal, onProgress }));
      expect(error.code).toBe('ABORTED');
      return (await columnOf(on({ modelName: 'watcher' }), 'y'))[0][0];
    }
    expect(await cancelledAfterAborting(0.8)).toBe(0);
    expect(await cancelledAfterAborting(3)).toBe(1);
  });

  test('a port that is closed, or speaks HTTP, gets advice', async () => {
    for (const port of [await freePort(), triton.httpPort]) {
      const error = await failureOf(doubled({ endpoint: `grpc://127.0.0.1:${port}` }).collect());
      expect(error.code).toBe('CONNECTION_FAILED');
      expect(error.message).toMatch(/Cannot reach grpc:\/\/127.0.0.1:\d+ .*gRPC port/);
    }
  });

  test('the health check follows the server, and the first call after a restart works', async () => {
    const client = await connect({ endpoint: triton.grpcEndpoint, modelName: 'double' });
    const isReady = () => client.isReady(new AbortController().signal);
    expect(await isReady()).toBe(true);
    await triton.kill();
    for (let probe = 0; probe < 3; probe++) expect(await isReady()).toBe(false);
    await triton.restart();
    expect(await isReady()).toBe(true);
  });
});

describe('gRPC with mutual TLS and a key', () => {
  const folder = mkdtempSync(join(tmpdir(), 'inferframe-tls-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=models.test';
  const names = ['-addext', 'subjectAltName=DNS:models.test'];
  execFileSync('openssl', [...request.split(' '), ...names, '-out', certFile, '-keyout', keyFile], {
    stdio: 'ignore',
  });
  const [cert, key] = [readFileSync(certFile), readFileSync(keyFile)];
  const triton = useTriton([DOUBLE], {
    args: [
      '--grpc-use-ssl-mutual=1',
      `--grpc-server-cert=${certFile}`,
      `--grpc-server-key=${keyFile}`,
      `--grpc-root-cert=${certFile}`,
      '--grpc-restricted-protocol=inference:key=open-sesame',
    ],
  });
  const tls = { ca: cert, cert, key, servername: 'models.test' };
  const customHeaders = { 'triton-grpc-protocol-key': 'open-sesame' };
  const on = (options) =>
    doubled({ endpoint: `grpcs://127.0.0.1:${triton.grpcPort}`, tls, customHeaders, ...options });

  test('the right certificates and header get an answer', async () => {
    expect(await columnOf(on({}), 'y')).toEqual([[2, 4]]);
    const trusting = { cert, key, servername: 'other.test', rejectUnauthorized: false };
    expect(await columnOf(on({ tls: trusting }), 'y')).toEqual([[2, 4]]);
  });

  test('an unknown authority, or no certificate of ours, gets none', async () => {
    const untrusted = await failureOf(on({ tls: { ...tls, ca: undefined } }).collect());
    expect(untrusted.message).toMatch(/Cannot reach .*tls\.ca/);
    const anonymous = on({ tls: { ca: cert, servername: 'models.test' } });
    expect(await failureOf(anonymous.collect())).toMatchObject({ code: 'CONNECTION_FAILED' });
  });

  test('a wrong key is UNAUTHORIZED, not an outage', async () => {
    const wrong = on({ customHeaders: { 'triton-grpc-protocol-key': 'open-barley' } });
    const error = await failureOf(wrong.collect());
    expect(error.code).toBe('UNAUTHORIZED');
    expect(error.message).not.toContain('barley');
  });
});
