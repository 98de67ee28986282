import { BufferPool } from '../../arrow/memory.js';
import type { Tensor } from '../../tensor/datatypes.js';
import type { Job, JobResult, Reply } from '../../tensor/job.js';
import { runJob } from '../../tensor/run-job.js';
import { unusableReply } from '../reply-errors.js';
import { parametersFor, type RequestSettings } from './request.js';
import type { Region } from './shared-memory/slots.js';
import type { TritonTarget } from './target.js';
import { type InferRequest, transportFor } from './transport.js';
import { asDescribed, asUndescribed } from './undescribed.js';

export interface InferTask {
  target: TritonTarget;
  settings: RequestSettings;
  job: Job;
  /** Shared memory that is this request's alone. */
  region?: Region;
}

const scratch = new BufferPool((bytes) => new ArrayBuffer(bytes));

/** One attempt at one job, on a model that replies once. */
export async function infer(task: InferTask, signal: AbortSignal): Promise<JobResult> {
  const { target, settings, job, region } = task;
  const transport = await transportFor(target, signal);
  const sharing = region && (await import('./shared-memory/exchange.js'));

  async function send(inputs: Tensor[], rows: number): Promise<Reply> {
    const request = asUndescribed(requestFor(task, inputs), settings);
    const { outputs, version, cost } = await (sharing
      ? sharing.inferThrough(region, transport, request, job.outputs, rows)
      : transport.infer(request));
    if (target.version && version && version !== target.version) {
      const problem = `It comes from version ${version}, but this run uses ${target.version}.`;
      throw unusableReply(target, problem);
    }
    return { ...asDescribed(outputs, job, settings), cost };
  }

  const lease = scratch.lease();
  try {
    return await runJob(job, send, lease.allocate);
  } finally {
    lease.release();
  }
}

function requestFor({ settings, job }: InferTask, inputs: Tensor[]): InferRequest {
  const { binaryData, classes } = settings;
  const outputs = [...new Set(job.outputs.map((output) => output.name))].map((name) => ({
    name,
    parameters: { classification: classes.get(name) },
  }));
  return { inputs, outputs, parameters: parametersFor(job, settings), binaryData };
}
