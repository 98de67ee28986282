import * as z from 'zod/mini';
import { type Datatype, isDatatype } from '../../tensor/datatypes.js';

// What a server says about itself and its models, as far as we read it, in its JSON spelling.

export const serverMetadata = z.object({
  name: z.optional(z.string()),
  version: z.optional(z.string()),
  extensions: z.nullish(z.array(z.string())),
});

const tensorMetadata = z.object({
  name: z.string(),
  datatype: z.custom<Datatype>(isDatatype),
  shape: z.array(z.int()),
});

export const modelMetadata = z.object({
  name: z.optional(z.string()),
  versions: z.nullish(z.array(z.string())),
  inputs: z.nullish(z.array(tensorMetadata)),
  outputs: z.nullish(z.array(tensorMetadata)),
});

const sequenceControl = z.object({
  kind: z.optional(z.string()),
  data_type: z.optional(z.string()),
});

const sequenceBatching = z.object({
  max_sequence_idle_microseconds: z.optional(z.number()),
  oldest: z.optional(z.object({ max_candidate_sequences: z.optional(z.int()) })),
  control_input: z._default(z.array(z.object({ control: z.array(sequenceControl) })), []),
});

export const modelConfig = z.object({
  max_batch_size: z._default(z.int(), 0),
  input: z._default(z.array(z.object({ name: z.string(), optional: z.optional(z.boolean()) })), []),
  instance_group: z._default(
    z.array(z.object({ count: z._default(z.int(), 1), gpus: z._default(z.array(z.int()), []) })),
    [],
  ),
  dynamic_batching: z.optional(z.object({})),
  ensemble_scheduling: z.optional(z.object({})),
  sequence_batching: z.optional(sequenceBatching),
  model_transaction_policy: z.optional(z.object({ decoupled: z.optional(z.boolean()) })),
});

export type ServerMetadata = z.output<typeof serverMetadata>;
export type TensorMetadata = z.output<typeof tensorMetadata>;
export type ModelMetadata = z.output<typeof modelMetadata>;
export type ModelConfig = z.output<typeof modelConfig>;

/** One version of a model in the server's repository. What the server leaves out is empty. */
export interface IndexEntry {
  name: string;
  version: string;
  state: string;
  /** Why it is not ready. */
  reason: string;
}
