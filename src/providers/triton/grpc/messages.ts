import { isDatatype, type Tensor } from '../../../tensor/datatypes.js';
import type { IndexEntry, ModelConfig, ModelMetadata, ServerMetadata } from '../model-facts.js';
import type { ParameterValue } from '../options.js';
import { isInRegion } from '../shared-memory/slots.js';
import type { TritonTarget } from '../target.js';
import type { InferRequest, RequestParameters } from '../transport.js';
import { checkedSize } from '../wire.js';
import { type MessageReader, MessageWriter } from './protobuf.js';

// The field numbers of inference.GRPCInferenceService, for the messages and fields that we use.

const MODEL = { name: 1, version: 2 };
const TENSOR = { name: 1, datatype: 2, shape: 3, parameters: 4, contents: 5 };
const WANTED_OUTPUT = { name: 1, parameters: 2 };
const MAP_ENTRY = { key: 1, value: 2 };
const PARAMETER = { bool: 1, int64: 2, string: 3, double: 4, uint64: 5 };
const INFER_REQUEST = { parameters: 4, inputs: 5, outputs: 6, rawInputs: 7 };
const INFER_REPLY = { version: 2, outputs: 5, rawOutputs: 6 };
const STREAM_REPLY = { error: 1, reply: 2 };
const SERVER_METADATA = { name: 1, version: 2, extensions: 3 };
const MODEL_METADATA = { name: 1, versions: 2, inputs: 4, outputs: 5 };
const INDEX_ENTRY = { name: 1, version: 2, state: 3, reason: 4 };
const CONFIG = {
  maxBatchSize: 4,
  inputs: 5,
  instances: 7,
  dynamicBatching: 11,
  sequences: 13,
  ensemble: 15,
  transactions: 19,
};
const CONFIG_INPUT = { name: 1, optional: 8 };
const INSTANCES = { count: 2, gpus: 3 };
const SEQUENCES = { idleMicros: 1, controlInputs: 2, oldest: 4 };
const CONTROL_INPUT = { controls: 2 };
const CONTROL = { kind: 1, datatype: 4 };
const REGION = { name: 1, key: 2, bytes: 4 };
/** The field of a message that has just one, or whose first is all that we read. */
const FIRST = 1;

const CONTROL_SEQUENCE_CORRID = 3;
const TYPE_STRING = 13;
const MAX_INT64 = 2n ** 63n - 1n;

export const emptyRequest = () => new MessageWriter();

/** How every request about a model begins. */
export function modelRequest({ model, version }: TritonTarget): MessageWriter {
  return new MessageWriter().text(MODEL.name, model).text(MODEL.version, version);
}

export function regionRequest(name: string, bytes?: number): MessageWriter {
  const request = new MessageWriter().text(REGION.name, name);
  if (bytes === undefined) return request;
  return request.text(REGION.key, `/${name}`).integer(REGION.bytes, bytes);
}

export function inferRequest(
  target: TritonTarget,
  { inputs, outputs, parameters }: Omit<InferRequest, 'binaryData'>,
): MessageWriter {
  const request = withParameters(modelRequest(target), INFER_REQUEST.parameters, parameters);
  for (const input of inputs) {
    const tensor = new MessageWriter()
      .text(TENSOR.name, input.name)
      .text(TENSOR.datatype, input.datatype)
      .integers(TENSOR.shape, input.shape);
    withParameters(tensor, TENSOR.parameters, input.parameters);
    request.message(INFER_REQUEST.inputs, tensor);
  }
  for (const output of outputs) {
    const wanted = new MessageWriter().text(WANTED_OUTPUT.name, output.name);
    withParameters(wanted, WANTED_OUTPUT.parameters, output.parameters);
    request.message(INFER_REQUEST.outputs, wanted);
  }
  for (const input of inputs) {
    if (!isInRegion(input)) request.bytes(INFER_REQUEST.rawInputs, input.data);
  }
  return request;
}

function withParameters(message: MessageWriter, field: number, parameters: RequestParameters = {}) {
  for (const [name, value] of Object.entries(parameters)) {
    if (value === undefined) continue;
    const entry = new MessageWriter().text(MAP_ENTRY.key, name);
    message.message(field, entry.message(MAP_ENTRY.value, parameter(value)));
  }
  return message;
}

function parameter(value: ParameterValue): MessageWriter {
  const message = new MessageWriter();
  if (typeof value === 'string') return message.text(PARAMETER.string, value);
  if (typeof value === 'boolean') return message.integer(PARAMETER.bool, value);
  if (typeof value === 'number' && !Number.isSafeInteger(value)) {
    return message.double(PARAMETER.double, value);
  }
  return message.integer(value > MAX_INT64 ? PARAMETER.uint64 : PARAMETER.int64, value);
}

/** Tensors are views of the reply. Those named by `inRegion` have no data. */
export function readInferReply(reply: MessageReader, inRegion: ReadonlySet<string> = new Set()) {
  const entries = reply.messages(INFER_REPLY.outputs);
  const contents = reply.bytes(INFER_REPLY.rawOutputs);
  // Triton leaves an empty entry for an output in shared memory; the protocol does not ask it to.
  const hasEveryEntry = contents.length === entries.length;
  const outputs = entries.map((entry): Tensor => {
    const header = readTensorHeader(entry);
    if (header.shape.some((size) => size < 0)) {
      throw new Error(`Tensor "${header.name}" has no valid shape.`);
    }
    if (inRegion.has(header.name)) {
      if (hasEveryEntry) contents.shift();
      return { ...header, data: new Uint8Array(0) };
    }
    if (entry.bytes(TENSOR.contents).some((typed) => typed.length > 0)) {
      throw new Error(`Tensor "${header.name}" is not raw bytes. Use the server's HTTP port.`);
    }
    return checkedSize({ ...header, data: contents.shift() ?? new Uint8Array(0) });
  });
  return { outputs, version: reply.text(INFER_REPLY.version) || undefined };
}

export function readStreamReply(message: MessageReader): { error: string; outputs: Tensor[] } {
  const error = message.text(STREAM_REPLY.error);
  const reply = error ? undefined : message.message(STREAM_REPLY.reply);
  return { error, outputs: reply ? readInferReply(reply).outputs : [] };
}

function readTensorHeader(tensor: MessageReader): Omit<Tensor, 'data'> {
  const name = tensor.text(TENSOR.name);
  const datatype = tensor.text(TENSOR.datatype);
  if (!isDatatype(datatype)) throw new Error(`Tensor "${name}" has no known datatype.`);
  return { name, datatype, shape: tensor.integers(TENSOR.shape) };
}

export const readReadiness = (reply: MessageReader) => reply.integer(FIRST) !== 0;

export function readRegionNames(reply: MessageReader): string[] {
  return reply.messages(FIRST).map((entry) => entry.text(MAP_ENTRY.key));
}

export function readModelIndex(reply: MessageReader): IndexEntry[] {
  return reply.messages(FIRST).map((entry) => ({
    name: entry.text(INDEX_ENTRY.name),
    version: entry.text(INDEX_ENTRY.version),
    state: entry.text(INDEX_ENTRY.state),
    reason: entry.text(INDEX_ENTRY.reason),
  }));
}

export function readServerMetadata(reply: MessageReader): ServerMetadata {
  return {
    name: reply.text(SERVER_METADATA.name),
    version: reply.text(SERVER_METADATA.version),
    extensions: reply.texts(SERVER_METADATA.extensions),
  };
}

export function readModelMetadata(reply: MessageReader): ModelMetadata {
  return {
    name: reply.text(MODEL_METADATA.name),
    versions: reply.texts(MODEL_METADATA.versions),
    inputs: reply.messages(MODEL_METADATA.inputs).map(readTensorHeader),
    outputs: reply.messages(MODEL_METADATA.outputs).map(readTensorHeader),
  };
}

export function readModelConfig(reply: MessageReader): ModelConfig {
  const config = reply.message(FIRST);
  if (!config) throw new Error("It is not a model's description.");
  const sequences = config.message(CONFIG.sequences);
  return {
    max_batch_size: config.integer(CONFIG.maxBatchSize),
    input: config.messages(CONFIG.inputs).map((input) => ({
      name: input.text(CONFIG_INPUT.name),
      optional: input.integer(CONFIG_INPUT.optional) !== 0,
    })),
    instance_group: config.messages(CONFIG.instances).map((group) => ({
      count: group.integer(INSTANCES.count),
      gpus: group.integers(INSTANCES.gpus),
    })),
    dynamic_batching: config.message(CONFIG.dynamicBatching) && {},
    ensemble_scheduling: config.message(CONFIG.ensemble) && {},
    sequence_batching: sequences && readSequenceBatching(sequences),
    model_transaction_policy: {
      decoupled: Boolean(config.message(CONFIG.transactions)?.integer(FIRST)),
    },
  };
}

function readSequenceBatching(sequences: MessageReader): ModelConfig['sequence_batching'] {
  const control = sequences
    .messages(SEQUENCES.controlInputs)
    .flatMap((input) => input.messages(CONTROL_INPUT.controls))
    .filter((one) => one.integer(CONTROL.kind) === CONTROL_SEQUENCE_CORRID)
    .map((one) => ({
      kind: 'CONTROL_SEQUENCE_CORRID',
      data_type: one.integer(CONTROL.datatype) === TYPE_STRING ? 'TYPE_STRING' : undefined,
    }));
  return {
    max_sequence_idle_microseconds: sequences.integer(SEQUENCES.idleMicros),
    oldest: { max_candidate_sequences: sequences.message(SEQUENCES.oldest)?.integer(FIRST) },
    control_input: [{ control }],
  };
}
