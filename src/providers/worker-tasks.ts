import type { ErrorData } from '../common/errors.js';
import type { Job } from '../tensor/job.js';
import { keysOf } from '../tensor/row-keys.js';
import { infer } from './triton/infer.js';
import { control } from './triton/transport.js';

type Task<Payload, Output> = (payload: Payload, signal: AbortSignal) => Promise<Output>;

/** A task whose code a worker loads when it first needs it. */
function lazy<Payload, Output>(load: () => Promise<Task<Payload, Output>>): Task<Payload, Output> {
  return async (payload, signal) => (await load())(payload, signal);
}

/** What a worker can be asked to do. The main thread imports only the types of this file. */
export const tasks = {
  'cache.keys': async ({ jobs, scopeId }: { jobs: Job[]; scopeId: string }) =>
    jobs.map((job) => keysOf(job, scopeId)),
  'triton.control': control,
  'triton.infer': infer,
  'triton.generate': lazy(async () => (await import('./triton/generation/generate.js')).generate),
  'openai.chat': lazy(async () => (await import('./openai/chat.js')).chat),
  'openai.embed': lazy(async () => (await import('./openai/embeddings.js')).embed),
  'openai.ready': lazy(async () => (await import('./openai/api.js')).isReady),
};

export type TaskName = keyof typeof tasks;
export type TaskPayload<Name extends TaskName> = Parameters<(typeof tasks)[Name]>[0];
export type TaskOutput<Name extends TaskName> = Awaited<ReturnType<(typeof tasks)[Name]>>;

export interface TaskMessage {
  id: number;
  name: TaskName;
  payload: unknown;
}

export type TaskResult = { output: unknown } | { error: ErrorData };
