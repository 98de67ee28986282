import * as z from 'zod/mini';
import { type ErrorCode, InferframeError } from '../../common/errors.js';
import type { RequestCost } from '../../tensor/job.js';
import { exchange, type HttpReply, type HttpTarget } from '../http-client.js';
import { stringifyJson } from '../json.js';
import { readObject } from '../options/kinds.js';
import {
  type Answerer,
  codeOfStatus,
  readRetryAfter,
  replyError,
  replyText,
  unusableReply,
} from '../reply-errors.js';
import type { Task } from './options.js';

/** One model behind one API: all that a worker needs to reach it. */
export interface OpenAITarget extends HttpTarget, Answerer {
  base: string;
  query: string;
}

const usage = z.object({
  prompt_tokens: z.nullish(z.number()),
  completion_tokens: z.nullish(z.number()),
});

const BY_ERROR_CODE = new Map<unknown, ErrorCode>([
  // It comes with 429, but no wait will mend it.
  ['insufficient_quota', 'UNAUTHORIZED'],
  ['model_not_found', 'MODEL_NOT_FOUND'],
  ['max_tokens_per_request', 'REQUEST_TOO_LARGE'],
]);

const ADVICE: Partial<Record<ErrorCode, string>> = {
  UNAUTHORIZED: ' Check apiKey and extraHeader.',
  MODEL_NOT_FOUND: " Check the model's name, and the endpoint's path.",
  REQUEST_TOO_LARGE: ' Lower batchSize, or shorten the text.',
};

/** One request to one of the API's routes, with its reply checked against `schema`. */
export async function post<Value>(
  target: OpenAITarget,
  route: Task,
  request: object,
  schema: z.ZodMiniType<Value>,
  signal: AbortSignal,
): Promise<{ value: Value; cost: RequestCost }> {
  const path = `${target.base}/${route}${target.query}`;
  const headers = { 'content-type': 'application/json', accept: 'application/json' };
  const body = [Buffer.from(stringifyJson(request))];
  const reply = await exchange(target, { method: 'POST', path, headers, body }, signal);
  const json = readObject(reply.body.toString());
  if (reply.status !== 200 || json?.error) throw refusal(target, reply, json);

  const { data: value } = z.safeParse(schema, json);
  if (value === undefined) {
    throw unusableReply(target, `It is not what /${route} answers. Check the endpoint's path.`);
  }
  const used = z.safeParse(usage, json?.usage).data;
  const tokens = used && { input: used.prompt_tokens ?? 0, output: used.completion_tokens ?? 0 };
  const { bytesSent, bytesReceived, latencyMs } = reply;
  return { value, cost: { bytesSent, bytesReceived, latencyMs, tokens } };
}

/** Not every server lists its models, so any answer but a failure of its own will do. */
export function isReady(target: OpenAITarget, signal: AbortSignal): Promise<boolean> {
  const path = `${target.base}/models${target.query}`;
  return exchange(target, { method: 'GET', path }, signal).then(
    ({ status }) => status < 500 || status === 501,
    () => false,
  );
}

function refusal(target: OpenAITarget, reply: HttpReply, json: Record<string, unknown> = {}) {
  const { origin, model, secrets } = target;
  const { status, headers } = reply;
  if (status >= 300 && status < 400) return replyError(target, reply);

  // vLLM has put the error's members at the top, and Triton's front end has only `detail`.
  const error = Object(json.error ?? json);
  const said = error.message ?? json.detail;
  const text = replyText(typeof said === 'string' ? Buffer.from(said) : reply.body, secrets);
  const code = BY_ERROR_CODE.get(error.code) ?? codeOf(status, error.param);
  const answer = status === 200 ? 'with an error' : status;
  const message = `Model "${model}" at ${origin} answered ${answer}: ${text}.${ADVICE[code] ?? ''}`;
  const retryAfterMs = Number(headers['retry-after-ms']) || readRetryAfter(headers['retry-after']);
  return new InferframeError(code, message, { model, status, retryAfterMs });
}

function codeOf(status: number, parameter: unknown): ErrorCode {
  if (status === 200) return 'MODEL_FAILED';
  // A fault in a setting is the same for every row, so there is no bad row to look for.
  const blamesSetting =
    typeof parameter === 'string' && !/^(\$\.)?(input|messages|$)/.test(parameter);
  return status === 400 && blamesSetting ? 'REQUEST_REFUSED' : codeOfStatus(status);
}
