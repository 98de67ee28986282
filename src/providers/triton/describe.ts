import * as z from 'zod/mini';
import type { InferframeError } from '../../common/errors.js';
import type { ModelSignature, TensorSpec } from '../client.js';
import { unusableReply } from '../reply-errors.js';
import type { WorkerPool } from '../worker-pool.js';
import { explainRefusal } from './missing-model.js';
import {
  type ModelConfig,
  type ModelMetadata,
  modelConfig,
  modelMetadata,
  type ServerMetadata,
  type TensorMetadata,
} from './model-facts.js';
import { describeServer, remoteServer } from './remote.js';
import type { TritonTarget } from './target.js';

/** A model, as far as its server will tell. */
export interface DescribedModel {
  signature: ModelSignature;
  /** Whether it may reply to a request any number of times. */
  decoupled: boolean;
  /** Present if the server keeps the model's configuration to itself, or has none. */
  withoutConfig?: ServerMetadata;
}

/** How a server says that `/config` is not there, or not for us, as opposed to failing just now. */
const NO_CONFIG = [400, 401, 403, 404, 405, 501];

/** All that can be assumed without one: no batch limit, and requests that may be merged. */
const UNKNOWN_CONFIG: ModelConfig = {
  max_batch_size: 0,
  input: [],
  instance_group: [],
  dynamic_batching: {},
};

/** Reads a model's tensors and limits, and settles which version the run will use. */
export async function describeModel(
  workers: WorkerPool,
  asked: TritonTarget,
  signal: AbortSignal,
): Promise<DescribedModel> {
  const serverFor = (version?: string) => remoteServer(workers, { ...asked, version }, signal);
  const described = await serverFor(asked.version)('modelMetadata').catch(async (error) => {
    throw await explainRefusal(asked, error, serverFor());
  });
  const metadata = z.safeParse(modelMetadata, described).data;
  if (!metadata?.name && !metadata?.inputs) throw notADescription(asked);

  const target = { ...asked, version: asked.version ?? highest(metadata.versions ?? []) };
  const ask = serverFor(target.version);
  const configured = await ask('modelConfig').catch((error: InferframeError) => {
    if (!NO_CONFIG.includes(error.status ?? 0)) throw error;
  });
  if (configured === undefined) {
    const signature = signatureOf(target, metadata, UNKNOWN_CONFIG);
    return { signature, decoupled: false, withoutConfig: (await describeServer(ask)) ?? {} };
  }
  const config = z.safeParse(modelConfig, configured).data;
  if (!config) throw notADescription(target);
  const decoupled = config.model_transaction_policy?.decoupled ?? false;
  return { signature: signatureOf(target, metadata, config), decoupled };
}

function notADescription(target: TritonTarget): InferframeError {
  return unusableReply(target, "It is not a model's description.");
}

function signatureOf(
  { model, version }: TritonTarget,
  { inputs, outputs }: ModelMetadata,
  config: ModelConfig,
): ModelSignature {
  const toSpec = ({ name, datatype, shape }: TensorMetadata): TensorSpec => ({
    name,
    datatype,
    dims: config.max_batch_size > 0 ? shape.slice(1) : shape,
  });
  const isOptional = (name: string) => config.input.some((i) => i.name === name && i.optional);
  const instances = config.instance_group.map(({ count, gpus }) => count * (gpus.length || 1));
  const concurrency = instances.reduce((sum, count) => sum + count, 0) || 1;
  const schedulers = [
    config.dynamic_batching,
    config.sequence_batching,
    config.ensemble_scheduling,
  ];
  return {
    name: model,
    version,
    inputs: (inputs ?? []).map((input) => ({ ...toSpec(input), optional: isOptional(input.name) })),
    outputs: (outputs ?? []).map(toSpec),
    maxBatchSize: config.max_batch_size,
    concurrency,
    mergesRequests: schedulers.some((scheduler) => scheduler !== undefined),
    stateful: config.sequence_batching !== undefined,
    sequences: sequencesOf(config, concurrency),
  };
}

function sequencesOf(config: ModelConfig, instances: number) {
  if (!config.sequence_batching) return undefined;
  const { oldest, control_input, max_sequence_idle_microseconds } = config.sequence_batching;
  const id = control_input
    .flatMap((input) => input.control)
    .find((control) => control.kind === 'CONTROL_SEQUENCE_CORRID');
  return {
    slots: instances * (oldest?.max_candidate_sequences || config.max_batch_size || 1),
    idleMs: (max_sequence_idle_microseconds || 1_000_000) / 1000,
    idType: id && (id.data_type === 'TYPE_STRING' ? ('string' as const) : ('integer' as const)),
  };
}

function highest(versions: string[]): string | undefined {
  return versions.toSorted((a, b) => a.localeCompare(b, 'en', { numeric: true })).at(-1);
}
