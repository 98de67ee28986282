import type { Tensor } from '../../tensor/datatypes.js';
import type { RequestCost } from '../../tensor/job.js';
import { httpTransport } from './http.js';
import type { IndexEntry } from './model-facts.js';
import type { ParameterValue } from './options.js';
import { isGrpc, type TritonTarget } from './target.js';

export type RequestParameters = Record<string, ParameterValue | undefined>;

/** A tensor whose `parameters` name a shared-memory region travels without its data. */
export interface WireTensor extends Tensor {
  parameters?: RequestParameters;
}

export interface InferRequest {
  inputs: WireTensor[];
  /** Empty to leave the choice to the model. */
  outputs: { name: string; parameters?: RequestParameters }[];
  parameters?: RequestParameters;
  /** `false` for JSON tensors, which only HTTP has. */
  binaryData: boolean;
}

export interface InferReply {
  /** One that was sent to shared memory has no data here. */
  outputs: Tensor[];
  /** The version that answered, if the server says. */
  version?: string;
  cost: RequestCost;
}

/** The outputs of each reply of a decoupled model, in order. */
export interface StreamReply {
  pieces: Tensor[][];
  cost: RequestCost;
}

/** A request for a decoupled model, with the types of its outputs, which HTTP leaves out. */
export interface StreamRequest extends Pick<InferRequest, 'inputs' | 'parameters'> {
  outputs: Pick<Tensor, 'name' | 'datatype'>[];
}

/** The calls that carry no rows. Descriptions are JSON that is yet to be checked. */
export interface ControlCalls {
  serverMetadata(): Promise<unknown>;
  modelIndex(): Promise<IndexEntry[]>;
  modelMetadata(): Promise<unknown>;
  modelConfig(): Promise<unknown>;
  isReady(): Promise<boolean>;
  regionNames(): Promise<string[]>;
  /** The region's file in /dev/shm has the same name. */
  registerRegion(name: string, bytes: number): Promise<void>;
  unregisterRegion(name: string): Promise<void>;
}

export type ControlCall = keyof ControlCalls;

/** The calls of the KServe v2 protocol, for one model. Each refusal is an InferframeError. */
export interface Transport extends ControlCalls {
  infer(request: InferRequest): Promise<InferReply>;
  inferStream(request: StreamRequest): Promise<StreamReply>;
}

export async function transportFor(target: TritonTarget, signal: AbortSignal): Promise<Transport> {
  if (!isGrpc(target)) return httpTransport(target, signal);
  const { grpcTransport } = await import('./grpc/transport.js');
  return grpcTransport(target, signal);
}

export async function control(
  { target, name, args }: { target: TritonTarget; name: ControlCall; args: unknown[] },
  signal: AbortSignal,
): Promise<unknown> {
  const transport = await transportFor(target, signal);
  return Reflect.apply(transport[name], transport, args);
}
