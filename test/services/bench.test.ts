import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { checkOutput, makeInput } from '../../benchmarks/harness/inputs.js';
import { dataScript, peerScript, runProgram } from '../../benchmarks/harness/programs.js';
import { runJob } from '../../benchmarks/harness/run-job.js';
import { modelOf, WORKLOADS } from '../../benchmarks/harness/workloads.js';
import { writeModelRepository } from '../../scripts/services/model-repository.js';
import { startTriton } from '../../scripts/services/triton.js';

const TINY = ['--scale', '0.003', '--runs', '1', '--no-sweep'];
const vectors = { ...WORKLOADS.find(({ name }) => name === 'vectors'), rows: 100 };

let folder: string;
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'bench-test-'));
  // Installs the peers, before any test's clock runs.
  await peerScript('tuned_python.py')();
});
afterAll(() => rm(folder, { recursive: true, force: true }));

async function bench(...args) {
  const out = await mkdtemp(join(folder, 'out-'));
  const command = ['--import', 'tsx', 'benchmarks/run.ts', '--out', out, ...args];
  const { code, printed } = await new Promise((resolve) =>
    execFile(process.execPath, command, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, printed: stdout + stderr }),
    ),
  );
  const read = (name) => readFile(join(out, name), 'utf8').catch(() => expect.fail(printed));
  const results = JSON.parse(await read('results.json'));
  return { code, printed, svg: await read('chart.svg'), ...results };
}

test('the peers score every workload rightly, and a slower run is flagged', async () => {
  const baseline = join(folder, 'baseline.json');
  const rowsPerSecond = { median: 1e15, min: 1e15, max: 1e15 };
  const measurements = [{ workload: 'text', contender: 'Daft', metrics: { rowsPerSecond } }];
  await writeFile(baseline, JSON.stringify({ scale: 0.003, measurements }));

  const run = await bench(...TINY, '--contenders=server,python,daft,json', '--baseline', baseline);
  expect(run.code, run.printed).toBe(0);
  expect(run.measurements).toHaveLength(WORKLOADS.length * 4);
  for (const { metrics } of run.measurements) {
    for (const name of ['rowsPerSecond', 'cpuSeconds', 'peakMegabytes', 'latencyP99Ms']) {
      expect(metrics[name].median).toBeGreaterThan(0);
    }
  }
  expect(run.printed).toMatch(/text +\| Daft .* SLOWER/);
  expect(run.svg.match(/>tuned Python</g)).toHaveLength(WORKLOADS.length);
});

test('inferframe scores every workload rightly, and its targets are measured', async () => {
  const run = await bench(
    ...TINY,
    '--suites=throughput,one-row',
    '--contenders=inferframe,delayed,filtered,ten-times',
  );
  expect(run.code, run.printed).toBe(0);
  expect(run.measurements).toHaveLength(WORKLOADS.length * 3 + 2);
  expect(run.targets).toHaveLength(WORKLOADS.length * 4 + 1);
});

describe('on a server with other models', () => {
  let triton: Awaited<ReturnType<typeof startTriton>>;
  beforeAll(async () => {
    const repository = join(folder, 'models');
    const model = modelOf(vectors);
    await writeModelRepository(repository, [
      { ...model, source: model.source.replace('.reshape(-1, 1)', '[::-1].reshape(-1, 1).copy()') },
      {
        name: 'own',
        maxBatchSize: 16,
        inputs: { ids: 'INT64[-1]', image: 'FP16[2, 3]', label: 'BYTES[1]', flag: 'BOOL[1]' },
        outputs: { total: 'INT64[1]' },
        body: 'return { "total": ids.sum(axis=1, keepdims=True) }',
      },
      {
        name: 'broken',
        inputs: { x: 'FP32[1]' },
        outputs: { y: 'FP32[1]' },
        body: 'raise ValueError("out of order")',
      },
    ]);
    triton = await startTriton({ repository });
  });
  afterAll(() => triton?.stop());

  test('a job whose predictions land on the wrong rows gets no figures', async () => {
    const input = await makeInput(vectors);
    const address = { endpoint: triton.endpoint, model: 'vectors' };
    const files = { inputs: [input.path], output: join(folder, 'reversed.parquet') };
    const tensor = { columns: ['features'], datatype: 'FP32', dims: [128], batchSize: 50 };
    const job = { ...address, ...files, ...tensor };
    const result = runJob({ program: peerScript('tuned_python.py'), job, input, address });
    await expect(result).rejects.toThrow('Wrong prediction in 100 of 100 rows');
  });

  const sweep = (model, ...args) =>
    bench('--endpoint', triton.endpoint, '--model', model, '--runs=1', '--rows=40', ...args);

  test("--endpoint makes inputs from a model's metadata, and sweeps the options", async () => {
    const run = await sweep('own', '--batch-sizes=4,10', '--concurrency=2');
    expect(run.code, run.printed).toBe(0);
    const [defaults, ...swept] = run.measurements;
    expect(defaults.samples[0].rows).toBe(40);
    expect(swept.map(({ samples }) => samples[0].requests)).toEqual([10, 4]);
  });

  test('a contender that fails is reported, and fails the run', async () => {
    const run = await sweep('broken', '--batch-sizes=40', '--concurrency=1');
    expect(run.code).toBe(1);
    expect(run.printed).toMatch(/FAILED: broken, default options[\s\S]*out of order/);
  });
});

test.each([
  ['one value is a little off', 'scores[57] += 0.01', 'Wrong prediction in 1 of 100 rows. Row 57'],
  ['one value is NaN', 'scores[3] = np.nan', 'Row 3 has nan'],
  ['one value is NULL', 'scores = [None, *scores[1:]]', 'prediction is NULL in 1 rows'],
  ['a row is missing', 'ids, scores = ids[1:], scores[1:]', 'has 99 rows, expected 100'],
  ['a row stands in for another', 'ids[1], scores[1] = ids[0], scores[0]', 'Wrong id in 1 of'],
  ['the rows are out of order', 'ids, scores = ids[::-1], scores[::-1]', 'Wrong id in 100 of'],
])('an output is refused when %s', async (_, damage, message) => {
  const input = await makeInput(vectors);
  const output = join(folder, 'damaged.parquet');
  const [python] = await dataScript('check_output.py')();
  const script = [
    'import sys, numpy as np, pyarrow as pa, pyarrow.parquet as pq',
    'ids, scores = np.arange(100), np.load(sys.argv[1])',
    damage,
    'pq.write_table(pa.table({"id": ids, "prediction": scores}), sys.argv[2])',
  ];
  await runProgram(async () => [python, '-c', script.join('\n')], input.expected, output);
  await expect(checkOutput(output, input)).rejects.toThrow(message);
});
