import * as z from 'zod/mini';
import { InferframeError } from '../../common/errors.js';
import { didYouMean, listNames } from '../../common/suggest.js';
import { quotable } from '../reply-errors.js';
import { type IndexEntry, modelMetadata } from './model-facts.js';
import { describeServer, ifAnswered, type RemoteServer } from './remote.js';
import type { TritonTarget } from './target.js';

/** How Triton speaks of a model that it has, but has not loaded. */
const NOT_READY = /has no available versions|not at ready state/;

/**
 * Looks around a server that will not describe a model, to say whether the model failed to load,
 * or the version, the name or the endpoint is wrong. `ask` names no version.
 */
export async function explainRefusal(
  target: TritonTarget,
  error: InferframeError,
  ask: RemoteServer,
): Promise<InferframeError> {
  const { code, status } = error;
  const isNotReady = NOT_READY.test(error.message);
  if (code !== 'MODEL_NOT_FOUND' && status !== 400 && !isNotReady) return error;
  const { origin, model, version } = target;
  const notFound = (message: string, expected?: string) =>
    new InferframeError('MODEL_NOT_FOUND', message, { model, expected, status });

  const index = await ifAnswered(ask('modelIndex'));
  const unloaded = whyNotLoaded(target, index ?? []);
  if (unloaded) return new InferframeError(code, unloaded, { model, status });
  if (version) {
    const unversioned = await ifAnswered(ask('modelMetadata'));
    const versions = z.safeParse(modelMetadata, unversioned).data?.versions;
    if (versions?.length && !versions.includes(version)) {
      const known = listNames(versions);
      return notFound(`Model "${model}" has no version "${version}". It has ${known}.`, known);
    }
  }
  if (isNotReady) return error;
  const names = [...new Set(index?.map((entry) => entry.name))];
  if (index && !names.includes(model)) {
    const known = listNames(names);
    const hint = didYouMean(model, names);
    return notFound(`${origin} has no model "${model}".${hint} It has ${known}.`, known);
  }
  if (index || (await describeServer(ask))) return error;
  return notFound(
    `${origin} has no model "${model}", and does not answer as a Triton server does. Check the ` +
      "endpoint's port and path: Triton's HTTP port is usually 8000, and 8002 has only metrics.",
  );
}

/** Undefined unless the repository has the model, and it is not ready. */
function whyNotLoaded({ origin, model, version, secrets }: TritonTarget, index: IndexEntry[]) {
  const entries = index.filter(
    (entry) => entry.name === model && (!version || !entry.version || entry.version === version),
  );
  if (entries.length === 0 || entries.some((entry) => entry.state === 'READY')) return undefined;
  const { state, reason } = entries.findLast((entry) => entry.reason) ?? entries[0];
  const what = `Model "${model}"${version ? ` version ${version}` : ''}`;
  if (state === 'LOADING')
    return `${what} is still loading at ${origin}. To wait, raise maxRetries.`;
  // A Python model's traceback follows the first line.
  const why = reason
    ? quotable(reason.trim().split('\n')[0], secrets)
    : 'its config.pbtxt may be wrong, or the server may load models only when asked';
  return `${what} is not loaded at ${origin}: ${why}. See the server's log.`;
}
