import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { BroadcastChannel } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { onAbort } from '../common/abort.js';
import { errorFromData, InferframeError, sentenceOf, throwIfAborted } from '../common/errors.js';
import { loadPiscina } from './load-piscina.js';
import type { TaskMessage, TaskName, TaskOutput, TaskPayload, TaskResult } from './worker-tasks.js';

/** Workers mostly wait on sockets, so each takes as many tasks as the window lets through. */
const TASKS_PER_WORKER = 1 << 16;

interface Threads {
  piscina: Piscina;
  cancellations: BroadcastChannel;
}

function startThreads(count: number): Threads {
  // Piscina cancels a task by ending its thread, which would take the other requests with it.
  const cancellations = new BroadcastChannel(`inferframe:${randomUUID()}`);
  cancellations.unref();
  const piscina = new (loadPiscina().Piscina)({
    filename: createRequire(import.meta.url).resolve('#workers/infer'),
    minThreads: count,
    maxThreads: count,
    concurrentTasksPerWorker: TASKS_PER_WORKER,
    atomics: 'disabled',
    recordTiming: false,
    // Flags such as --input-type or a loader are meant for the program, not for our threads.
    execArgv: [],
    // Little outlives a request here, and frequent collections free its buffers early.
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
    workerData: { cancellations: cancellations.name },
  });
  // An idle worker that dies is replaced; a busy one also fails its tasks.
  piscina.on('error', () => {});
  return { piscina, cancellations };
}

/** The threads that encode, send and decode. They start on first use, and never hold a process. */
export class WorkerPool {
  readonly #size: number;
  #started: Threads | undefined;
  #nextTask = 0;

  constructor(size: number) {
    this.#size = size;
  }

  /** Starts the threads ahead of the first task. */
  warmUp(): void {
    this.#start();
  }

  #start(): Threads {
    this.#started ??= startThreads(this.#size);
    return this.#started;
  }

  /** Settles only once the worker has let go of the payload's shared memory. */
  async run<Name extends TaskName>(
    name: Name,
    payload: TaskPayload<Name>,
    signal: AbortSignal,
  ): Promise<TaskOutput<Name>> {
    throwIfAborted(signal);
    const { piscina, cancellations } = this.#start();
    const message: TaskMessage = { id: this.#nextTask++, name, payload };
    const stopListening = onAbort(signal, () => cancellations.postMessage(message.id));
    const result: TaskResult = await piscina
      .run(message)
      .finally(stopListening)
      .catch((cause) => {
        throwIfAborted(signal);
        const reason = `A worker thread stopped during a request: ${sentenceOf(cause)}`;
        throw new InferframeError('WORKER_CRASHED', reason, { cause });
      });
    if ('output' in result) return result.output as TaskOutput<Name>;
    throwIfAborted(signal);
    throw errorFromData(result.error);
  }

  async close(): Promise<void> {
    await this.#started?.piscina.destroy();
    this.#started?.cancellations.close();
  }
}
