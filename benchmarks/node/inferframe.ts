import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { readParquet, setProvider, TritonProvider } from '../../src/index.js';
import type { Job, Sample } from '../harness/sample.js';

const LOOP_SAMPLING_MS = 10;

function peakBytes(): number {
  // On Linux, maxRSS starts at the figure of the parent process.
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS * 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]) * 1024;
}

const job: Job = JSON.parse(process.argv[2]);
const loop = monitorEventLoopDelay({ resolution: LOOP_SAMPLING_MS });
loop.enable();
const cpuAtStart = process.cpuUsage();
const start = performance.now();

setProvider(new TritonProvider({ endpoint: job.endpoint, modelName: job.model, ...job.options }));
const input = readParquet(job.inputs);
const scored = (job.filter ? input.filter(job.filter) : input).llm.predict(job.columns);
const wanted = job.allOutputs ? scored.drop(...job.columns) : scored.select('id', 'prediction');
const { rows, requests, latency } = await wanted.writeParquet(job.output);

const seconds = (performance.now() - start) / 1000;
const { user, system } = process.cpuUsage(cpuAtStart);
loop.disable();
const sample: Sample = {
  rows,
  seconds,
  cpuSeconds: (user + system) / 1e6,
  peakBytes: peakBytes(),
  requests,
  latency: requests > 0 ? latency : undefined,
  // The histogram holds the whole time between samples, of which the interval is no delay.
  eventLoopP99Ms: Math.max(0, loop.percentile(99) / 1e6 - LOOP_SAMPLING_MS),
};
console.log(JSON.stringify(sample));
