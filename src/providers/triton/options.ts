import * as z from 'zod/mini';
import { documented } from '../../common/options.js';
import { bearerToken, headerMap, tlsSettings } from '../options/http.js';
import { flag, oneOf, optionKind, readObject, wholeNumber } from '../options/kinds.js';
import { sharedOptions } from '../options/shared.js';
import { endpointList } from './endpoint.js';

export type ParameterValue = string | number | boolean | bigint;

/** Text that stays one segment of a URL's path, even behind a proxy that normalises it. */
function isPathSegment(value: unknown): value is string {
  return typeof value === 'string' && /^(?!\.{1,2}$)[^/\\\p{Cc}\p{Cs}]+$/u.test(value);
}

const modelName = optionKind<string, string>("a model's name, without slashes", (value) =>
  isPathSegment(value) ? value : undefined,
);

const modelVersion = optionKind<string | number, string>("a version, or 'latest'", (value) => {
  const text = Number.isSafeInteger(value) ? String(value) : value;
  return isPathSegment(text) ? text : undefined;
});

const parameters = optionKind<
  Record<string, ParameterValue | readonly ParameterValue[]> | string,
  Record<string, ParameterValue | ParameterValue[]>
>('an object of strings, numbers and booleans, or lists of them', (value) => {
  const isScalar = (member: unknown) =>
    Number.isFinite(member) || ['string', 'boolean', 'bigint'].includes(typeof member);
  const object = readObject(value);
  return object && Object.values(object).flat().every(isScalar)
    ? (object as Record<string, ParameterValue>)
    : undefined;
});

const classification = optionKind<
  number | string | Record<string, number>,
  number | Record<string, number>
>('a number of classes, or an object that gives one per output', (value) => {
  const isCount = (count: unknown) => Number.isSafeInteger(count) && (count as number) > 0;
  const perOutput = readObject(value) as Record<string, number> | undefined;
  if (perOutput) return Object.values(perOutput).every(isCount) ? perOutput : undefined;
  const count = typeof value === 'string' ? Number(value) : value;
  return isCount(count) ? (count as number) : undefined;
});

const ownOptions = {
  /** The server's `http(s)://` or `grpc(s)://` URL; or a list of replicas. */
  endpoint: endpointList(),
  /** The model, unless `predict` names one. */
  modelName: z.optional(modelName),
  /** Default `'latest'`: the highest version that is ready when the run starts. */
  modelVersion: z._default(modelVersion, 'latest'),
  /** Sends each row as its own request, with no row dimension, to a model that does not batch. */
  flattenBatchDim: z._default(flag(), false),
  /** Triton's priority level, where 1 is the highest and 0 the model's default. */
  priority: z.optional(wholeNumber(0)),
  /** Compresses requests. It pays only on a slow link. */
  compression: z.optional(oneOf('gzip', 'deflate')),
  /** Sent as a bearer token, whether or not it starts with `Bearer `. */
  authToken: z.optional(bearerToken()),
  /** More headers for every request: an object, JSON, or `'name:value,name:value'`. */
  customHeaders: z.optional(headerMap()),
  /** Certificates for an `https://` or `grpcs://` endpoint. */
  tls: z.optional(tlsSettings()),
  /** `false` sends and receives tensors as JSON. Default `true`. */
  binaryData: z._default(flag(), true),
  /** Passes tensors through system shared memory, for a server on this host. */
  sharedMemory: z._default(flag(), false),
  /** Request parameters; for a language model, its sampling settings. */
  parameters: z.optional(parameters),
  /** Turns outputs into their best classes, each as `'score:index:label'`. */
  classification: z.optional(classification),
};

export const tritonOptions: z.ZodMiniObject<typeof ownOptions & typeof sharedOptions> = documented({
  ...ownOptions,
  ...sharedOptions,
});

/**
 * The options of `TritonProvider`. A duration is milliseconds or a string such as `'30s'`, and
 * any string may hold `${env:NAME}`, which is read when a run starts.
 *
 * @example
 * const options: TritonOptions = { endpoint: 'http://localhost:8000', timeout: '10s' };
 */
export type TritonOptions = z.input<typeof tritonOptions>;

export type TritonSettings = z.output<typeof tritonOptions>;
