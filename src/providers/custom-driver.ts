import * as z from 'zod/mini';
import { childScope, untilAborted } from '../common/abort.js';
import { InferframeError, sentenceOf } from '../common/errors.js';
import type { Tensor } from '../tensor/datatypes.js';
import type { SequenceStep } from '../tensor/job.js';
import { runJob } from '../tensor/run-job.js';
import type { Driver } from './client.js';
import { checkedOutputs, checkedSignature } from './custom-checks.js';
import { toCamelCase } from './options/names.js';
import { sharedOptions } from './options/shared.js';
import type { Provider } from './provider.js';

export type CustomProvider = Provider & Required<Pick<Provider, 'describe' | 'infer'>>;

export function isCustom(provider: Provider): provider is CustomProvider {
  return typeof provider.describe === 'function' && typeof provider.infer === 'function';
}

const sizeOf = (tensors: Tensor[]) => tensors.reduce((sum, { data }) => sum + data.length, 0);

/** Runs a user's own provider, on the calling thread. Its own options pass unchecked. */
export function customDriver(provider: CustomProvider, optionNames: string[]): Driver {
  const ownOptions = optionNames.map((name) => [name, z.optional(z.unknown())]);
  const title = `Provider "${provider.providerName()}"`;
  return {
    title,
    modelOption: toCamelCase(provider.modelOptionKey()),
    schema: z.object({ ...Object.fromEntries(ownOptions), ...sharedOptions }),

    async connect(options, { signal: runSignal }) {
      const described = provider.describe({ options, signal: runSignal });
      const signature = checkedSignature(await untilAborted(described, runSignal), title);
      const model = signature.name;

      async function infer(
        shared: Tensor[],
        sequence: SequenceStep | undefined,
        parent: AbortSignal,
      ) {
        // Copies: `fetch` refuses shared memory, and a retry needs the rows as they were.
        const inputs = shared.map((tensor) => ({ ...tensor, data: new Uint8Array(tensor.data) }));
        const bytesSent = sizeOf(inputs);
        const scope = childScope(parent);
        const late = `Model "${model}" gave no answer within ${options.timeout} ms.`;
        const expire = () => scope.abort(new InferframeError('TIMEOUT', late, { model }));
        const timer = setTimeout(expire, options.timeout);
        const { signal } = scope;
        const started = performance.now();
        try {
          const answer = provider.infer(inputs, { options, signal, sequence });
          const outputs = checkedOutputs(await untilAborted(answer, signal), title);
          const latencyMs = performance.now() - started;
          const cost = { bytesSent, bytesReceived: sizeOf(outputs), latencyMs };
          return { outputs, cost };
        } catch (cause) {
          if (cause instanceof InferframeError) throw cause;
          const message = `Model "${model}" failed: ${sentenceOf(cause)}`;
          throw new InferframeError('MODEL_FAILED', message, { model, cause });
        } finally {
          clearTimeout(timer);
          scope.abort();
        }
      }

      return {
        signature,
        run: (job, signal) => runJob(job, (inputs) => infer(inputs, job.sequence, signal)),
        isReady: async () => true,
      };
    },
  };
}
