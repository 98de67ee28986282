import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Bench, Suite } from '../harness/bench.js';
import { barOf } from '../harness/chart.js';
import { ADDED_DELAY_MS, CONTENDERS, type Contender } from '../harness/contenders.js';
import { startDelayProxy } from '../harness/delay-proxy.js';
import { type Expectation, type Input, makeInput } from '../harness/inputs.js';
import { interleave, type Trial } from '../harness/interleave.js';
import { runJob } from '../harness/run-job.js';
import { bestBatchSize } from '../harness/sweep.js';
import { formatNumber } from '../harness/tables.js';
import { throughputTargets } from '../harness/throughput-targets.js';
import { WORKLOADS, type Workload } from '../harness/workloads.js';

const SWEEP_SHARE = 0.25;
const WARM_UP_BATCHES = 8;

interface Arena {
  bench: Bench;
  workload: Workload;
  endpoints: Record<'http' | 'grpc' | 'delayed', string>;
}

/** Each contender on each workload: from Parquet, through Triton, to Parquet. */
export const throughput: Suite = async (bench) => {
  const { options } = bench;
  const everyone: readonly Contender[] = CONTENDERS;
  const contenders = everyone.filter(({ id }) => options.contenders.includes(id));
  const workloads = WORKLOADS.filter(({ name }) => options.workloads.includes(name)).map(
    (workload) => ({ ...workload, rows: Math.ceil(workload.rows * options.scale) }),
  );
  const triton = await bench.triton();
  const proxy = await startDelayProxy(triton.httpPort, ADDED_DELAY_MS);
  const endpoints = { http: triton.endpoint, grpc: triton.grpcEndpoint, delayed: proxy.endpoint };
  try {
    const trials: Trial[] = [];
    for (const workload of workloads) {
      trials.push(...(await prepare({ bench, workload, endpoints }, contenders)));
    }
    const measurements = await interleave(trials, options.runs);
    const panels = workloads.map(({ name, rows, description }) => ({
      title: `${name}: ${formatNumber(rows)} rows, ${description}`,
      bars: measurements.flatMap((measurement) => {
        const colour = contenders.find((each) => each.name === measurement.contender)?.colour;
        return measurement.workload === name && colour ? barOf(measurement, colour) : [];
      }),
    }));
    const targets = throughputTargets(measurements);
    return { measurements, targets, panels, notes: notesOn(contenders, options.sweep) };
  } finally {
    await proxy.close();
  }
};

async function prepare(arena: Arena, contenders: readonly Contender[]): Promise<Trial[]> {
  const { workload } = arena;
  const input = await makeInput(workload);
  // The server grows its buffers on the first requests, which no contender should pay for.
  const warmUpRows = Math.min(input.rows, workload.limit * WARM_UP_BATCHES);
  await score(arena, CONTENDERS[0], { ...input, rows: warmUpRows }, workload.limit);

  const trials: Trial[] = [];
  for (const contender of contenders) {
    if (contender.workloads && !contender.workloads.includes(workload.name)) continue;
    const trial = { workload: workload.name, contender: contender.name, once: !!contender.repeat };
    try {
      const batchSize = await chooseBatchSize(arena, contender);
      trials.push({ ...trial, batchSize, run: () => score(arena, contender, input, batchSize) });
    } catch (error) {
      trials.push({ ...trial, run: () => Promise.reject(error) });
    }
  }
  return trials;
}

async function chooseBatchSize(arena: Arena, contender: Contender): Promise<number | undefined> {
  const { workload, bench } = arena;
  if (!contender.swept) return undefined;
  if (!bench.options.sweep) return workload.limit;
  const smaller = { ...workload, rows: Math.ceil(workload.rows * SWEEP_SHARE) };
  // Contenders that run one program share its best size.
  const { name } = CONTENDERS.find(({ program }) => program === contender.program) ?? contender;
  const label = `best batch size of ${name} on ${workload.name}`;
  return bestBatchSize(label, smaller, workload.batchSizes, async (size) =>
    score(arena, contender, await makeInput(smaller), size),
  );
}

async function score(arena: Arena, contender: Contender, input: Input, batchSize?: number) {
  const { bench, workload, endpoints } = arena;
  const expectation = expectationOf(contender, workload, input.rows, batchSize);
  const cache = contender.cache && (await prepareCache(arena, contender, input));
  return runJob({
    program: contender.program,
    input,
    expectation,
    address: { endpoint: endpoints.http, model: workload.name },
    job: {
      endpoint: endpoints[contender.route ?? 'http'],
      model: workload.name,
      inputs: Array(contender.repeat ?? 1).fill(input.path),
      output: join(bench.scratch, 'output.parquet'),
      columns: workload.columns.map(({ name }) => name),
      rows: contender.scores === 'a sample' ? expectation.rows : input.rows,
      datatype: workload.datatype,
      dims: workload.dims,
      batchSize,
      filter: contender.filter,
      options: { ...contender.options, cache },
    },
  });
}

function expectationOf(
  contender: Contender,
  workload: Workload,
  rows: number,
  batchSize = rows,
): Expectation {
  switch (contender.scores) {
    case 'first batch, repeatedly':
      return { rows: Math.min(batchSize, rows), repeat: Math.ceil(rows / batchSize) };
    case 'a sample':
      return { rows: Math.min(workload.sampleRows, rows) };
    case 'in any order':
      return { ordered: false };
    default:
      return { repeat: contender.repeat };
  }
}

/** A cold run starts with no cache file. A warm one has the file that a cold one left. */
async function prepareCache(arena: Arena, contender: Contender, input: Input): Promise<string> {
  const folder = join(arena.bench.scratch, `cache-${arena.workload.name}`);
  const file = join(folder, 'predictions.duckdb');
  if (contender.cache === 'cold') {
    await rm(folder, { recursive: true, force: true });
    await mkdir(folder);
  } else if (!existsSync(file)) {
    await score(arena, { ...contender, cache: 'cold' }, input);
  }
  return file;
}

function notesOn(contenders: readonly Contender[], swept: boolean): string[] {
  const ifAny = (has: (contender: Contender) => unknown, note: string) =>
    contenders.some(has) ? [note] : [];
  return [
    'No GPU was used. Triton shares the cores, and its models cost almost nothing.',
    'Time runs from the call to the closed output file. Every output value was checked.',
    "Queue is a request's mean wait in Triton's queue, from the server's statistics.",
    ...ifAny((each) => each.swept && !swept, 'The peers were not tuned, because of --no-sweep.'),
    ...ifAny((each) => each.scores === 'a sample', 'One request per row ran on a sample.'),
    ...ifAny((each) => each.repeat, '10x the rows is one run over the same file listed ten times.'),
    ...ifAny(
      (each) => each.route === 'delayed',
      `The network delay is a TCP proxy on loopback that adds ${ADDED_DELAY_MS / 2} ms each way.`,
    ),
  ];
}
