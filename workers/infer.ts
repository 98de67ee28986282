import { BroadcastChannel, workerData } from 'node:worker_threads';
import { largeBuffers } from '../src/arrow/memory.js';
import { errorToData, InferframeError } from '../src/common/errors.js';
import { loadPiscina } from '../src/providers/load-piscina.js';
import { type TaskMessage, type TaskResult, tasks } from '../src/providers/worker-tasks.js';
import type { Outcome } from '../src/tensor/job.js';

const running = new Map<number, AbortController>();

/** A cancellation travels on its own channel, so it may overtake its task. */
const cancelledEarly = new Set<number>();
let newestTask = -1;

const cancellations = new BroadcastChannel(workerData.cancellations);
cancellations.onmessage = (event) => {
  const id = (event as { data: number }).data;
  if (id > newestTask) cancelledEarly.add(id);
  running.get(id)?.abort();
};

export default async function runTask({ id, name, payload }: TaskMessage): Promise<unknown> {
  const controller = new AbortController();
  if (cancelledEarly.has(id)) controller.abort();
  newestTask = Math.max(newestTask, id);
  for (const other of cancelledEarly) if (other <= id) cancelledEarly.delete(other);

  running.set(id, controller);
  try {
    return withoutCopying(await tasks[name](payload as never, controller.signal));
  } catch (error) {
    if (!(error instanceof InferframeError)) throw error;
    return { error: errorToData(error) } satisfies TaskResult;
  } finally {
    running.delete(id);
  }
}

/** Hands the memory of any output columns over to the main thread. */
function withoutCopying(output: unknown): unknown {
  const result: TaskResult = { output };
  const answers = (output as Partial<Outcome> | undefined)?.answers ?? [];
  const buffers = largeBuffers(answers.flatMap((answer) => answer.columns));
  if (buffers.length === 0) return result;
  const { move, transferableSymbol, valueSymbol } = loadPiscina();
  return move({ [transferableSymbol]: buffers, [valueSymbol]: result } as never);
}
