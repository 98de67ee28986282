import * as z from 'zod/mini';
import { documented } from '../../common/options.js';
import { secretsOf, type UrlSecrets } from '../options/access.js';
import { bearerToken, headerMap, tlsSettings } from '../options/http.js';
import {
  duration,
  nonEmptyText,
  numberWhere,
  oneOf,
  optionKind,
  readObject,
  wholeNumber,
} from '../options/kinds.js';
import { sharedOptions } from '../options/shared.js';
import { urlList } from '../options/urls.js';

export type Task = 'chat/completions' | 'embeddings';

export interface OpenAIEndpoint extends UrlSecrets {
  origin: string;
  /** The path that the API's routes are under, such as `/v1`. */
  base: string;
  /** The route, if the URL ended with one. */
  task?: Task;
}

const ROUTE = /\/(chat\/completions|embeddings)$/;

const endpoint = urlList(
  "the API's URL, such as 'http://localhost:9000/v1', with or without /chat/completions or " +
    '/embeddings; or a list of them',
  (url): OpenAIEndpoint | undefined => {
    if (!['http:', 'https:'].includes(url.protocol)) return undefined;
    const path = url.pathname.replace(/\/+$/, '') || '/v1';
    const task = ROUTE.exec(path)?.[1] as Task | undefined;
    return { origin: url.origin, base: path.replace(ROUTE, ''), task, ...secretsOf(url) };
  },
);

const text = () =>
  optionKind<string, string>('a string', (value) =>
    typeof value === 'string' ? value : undefined,
  );

const between = (min: number, max: number) =>
  numberWhere(`a number from ${min} to ${max}`, (value) => value >= min && value <= max);

const stop = optionKind<string | readonly string[], string[]>(
  'a list of strings, or strings with commas between them',
  (value) => {
    const list = typeof value === 'string' ? readStops(value) : value;
    const isStop = (item: unknown) => typeof item === 'string' && item !== '';
    return Array.isArray(list) && list.length > 0 && list.every(isStop) ? list : undefined;
  },
);

function readStops(given: string): unknown {
  const list = readObject(`{"list":${given}}`)?.list;
  return Array.isArray(list) ? list : given.split(',');
}

const extraBody = optionKind<Record<string, unknown> | string, Record<string, unknown>>(
  'an object or JSON, which does not turn on "stream"',
  (value) => {
    const object = readObject(value);
    return object?.stream ? undefined : object;
  },
);

const ownOptions = {
  /** The API's URL, with or without `/chat/completions` or `/embeddings`; or a list of replicas. */
  endpoint,
  /** The model, unless `predict` names one. */
  model: z.optional(nonEmptyText()),
  /** By default what the endpoint ends with; else chat, or embeddings if `dimension` is set. */
  task: z.optional(oneOf('chat/completions', 'embeddings')),
  /** Sent as a bearer token. */
  apiKey: z.optional(bearerToken()),
  /** More headers for every request: an object, JSON, or `'name:value,name:value'`. */
  extraHeader: z.optional(headerMap()),
  /** More members for every request's JSON, which win over ours. */
  extraBody: z.optional(extraBody),
  /** Certificates for an `https://` endpoint. */
  tls: z.optional(tlsSettings()),
  /** The system message. An empty one is left out. */
  systemPrompt: z._default(text(), 'You are a helpful assistant.'),
  /** Text that comes before each row's, in the user's message. */
  userPrompt: z.optional(text()),
  /** `'IMAGE_URL'` if the text columns hold the URLs of images. A BLOB is always an image. */
  contentType: z._default(oneOf('TEXT', 'IMAGE_URL'), 'TEXT'),
  /** How to ask for JSON. By default `'json_schema'` if `outputType` is more than one text. */
  responseFormat: z.optional(oneOf('text', 'json_object', 'json_schema')),
  temperature: z.optional(between(0, 2)),
  topP: z.optional(between(0, 1)),
  presencePenalty: z.optional(between(-2, 2)),
  frequencyPenalty: z.optional(between(-2, 2)),
  /** The longest answer, sent as `max_tokens`. */
  maxTokens: z.optional(wholeNumber(1)),
  /** The longest answer, for models that refuse `max_tokens`. */
  maxCompletionTokens: z.optional(wholeNumber(1)),
  /** Texts at which an answer ends. */
  stop: z.optional(stop),
  seed: z.optional(numberWhere('a whole number', Number.isSafeInteger)),
  /** Answers per row. More than one makes the column a list. */
  n: z.optional(wholeNumber(1)),
  /** The length of each embedding, for a model that can shorten them. */
  dimension: z.optional(wholeNumber(1)),
  /** Flink's name for what to do with a failed request. Default `'RETRY'`. */
  errorHandlingStrategy: z.optional(oneOf('RETRY', 'FAILOVER', 'IGNORE')),
  /** Flink's name for `maxRetries`. */
  retryNum: z.optional(wholeNumber(0)),
  /** Flink's name for what to do when the retries are spent. Default `'FAILOVER'`. */
  retryFallbackStrategy: z.optional(oneOf('FAILOVER', 'IGNORE')),
  /** `'FIXED'` keeps the wait between retries from growing. */
  retryBackoffStrategy: z.optional(oneOf('FIXED', 'EXPONENTIAL')),
  /** Flink's name for `retryInitialBackoff`. */
  retryBackoffBaseInterval: z.optional(duration()),
};

export const openaiOptions: z.ZodMiniObject<typeof ownOptions & typeof sharedOptions> = documented({
  ...ownOptions,
  ...sharedOptions,
});

/**
 * The options of `OpenAICompatProvider`. Any string may hold `${env:NAME}`, which is read when a
 * run starts.
 *
 * @example
 * const options: OpenAICompatOptions = { endpoint: 'http://localhost:9000/v1', model: 'llama' };
 */
export type OpenAICompatOptions = z.input<typeof openaiOptions>;

export type OpenAISettings = z.output<typeof openaiOptions>;
