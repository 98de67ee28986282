import { type ErrorCode, InferframeError } from '../common/errors.js';
import type { HttpReply } from './http-client.js';
import { scrub } from './options/secrets.js';

const MAX_QUOTED = 600;

/** Who answered, and the text to keep out of any error. */
export interface Answerer {
  origin: string;
  model: string;
  secrets: readonly string[];
}

/** Triton before 24.01 answers every error with 400, so the text decides before the status. */
const BY_TEXT: [RegExp, ErrorCode][] = [
  // A dead Python process is reported with the same opening words as a model's exception.
  [/Stub process.*(not healthy|unhealthy)/, 'SERVER_UNAVAILABLE'],
  [/Failed to process the request/, 'MODEL_FAILED'],
  [/Exceeds maximum queue size|Request timeout expired/, 'OVERLOADED'],
  [/not at ready state|has no available versions/, 'SERVER_UNAVAILABLE'],
  [/Server not ready|Server is stopping|Server exiting/, 'SERVER_UNAVAILABLE'],
  [/Request for unknown model/, 'MODEL_NOT_FOUND'],
  [/exceeds the maximum allowed|batch-size must be <=/, 'REQUEST_TOO_LARGE'],
  [
    /unexpected shape for input|data-type is|byte size mismatch|unexpected inference/,
    'REQUEST_REFUSED',
  ],
  [/failed to parse the request JSON|attempt to access JSON|Unable to parse/, 'REQUEST_REFUSED'],
  [/must specify the START/, 'SEQUENCE_LOST'],
  [/must specify a non-zero|correlation ID|decoupled transaction policy/, 'REQUEST_REFUSED'],
];

const BY_STATUS: Record<number, ErrorCode> = {
  400: 'MODEL_FAILED',
  401: 'UNAUTHORIZED',
  403: 'UNAUTHORIZED',
  404: 'MODEL_NOT_FOUND',
  408: 'TIMEOUT',
  413: 'REQUEST_TOO_LARGE',
  422: 'MODEL_FAILED',
  429: 'OVERLOADED',
  500: 'MODEL_FAILED',
  502: 'SERVER_UNAVAILABLE',
  503: 'SERVER_UNAVAILABLE',
  504: 'SERVER_UNAVAILABLE',
};

const ADVICE: Partial<Record<ErrorCode, string>> = {
  UNAUTHORIZED: ' Check authToken and customHeaders.',
  REQUEST_TOO_LARGE: ' Lower batchSize.',
};

/** The kind of fault that an HTTP status stands for, when the text does not say. */
export function codeOfStatus(status: number): ErrorCode {
  return BY_STATUS[status] ?? (status > 505 ? 'SERVER_UNAVAILABLE' : 'REQUEST_REFUSED');
}

/** The error for a reply whose status is not 200. */
export function replyError(target: Answerer, reply: HttpReply): InferframeError {
  const { origin, model } = target;
  const { status } = reply;
  if (status >= 300 && status < 400) {
    return new InferframeError(
      'REQUEST_REFUSED',
      `${origin} answered with a redirect (${status}), which is not followed, so that rows and ` +
        "credentials go only where you send them. Set endpoint to the server's final address.",
      { model, status },
    );
  }
  const text = replyText(reply.body, target.secrets);
  const retryAfterMs = readRetryAfter(reply.headers['retry-after']);
  return refusal(target, String(status), text, { status, retryAfterMs });
}

/** The error for a refusal that came without an HTTP status, classified as if it had this one. */
export function refusalError(target: Answerer, answer: string, status: number, said: string) {
  return refusal(target, answer, quotable(said, target.secrets), { status });
}

/** The error for a message, within a reply that began well, that says the request failed. */
export function streamedError(target: Answerer, said: string): InferframeError {
  return refusalError(target, 'with an error', 500, said);
}

function refusal(
  { origin, model }: Answerer,
  answer: string,
  text: string,
  details: { status: number; retryAfterMs?: number },
): InferframeError {
  const code = BY_TEXT.find(([pattern]) => pattern.test(text))?.[1] ?? codeOfStatus(details.status);
  const message = `Model "${model}" at ${origin} answered ${answer}: ${text}.${ADVICE[code] ?? ''}`;
  return new InferframeError(code, message, { model, ...details });
}

/** The error for an answer that is not what was asked for. */
export function unusableReply(target: Answerer, problem: string, reply?: HttpReply) {
  const { origin, model, secrets } = target;
  const reason =
    reply && isWebPage(reply.body)
      ? 'It is a web page. Check that the endpoint is a Triton server, and any proxy on the way.'
      : scrub(problem, secrets);
  const message = `The reply of model "${model}" at ${origin} cannot be used. ${reason}`;
  return new InferframeError('BAD_REPLY', message, {
    model,
    ...(reply && { status: reply.status }),
  });
}

function isWebPage(body: Buffer): boolean {
  return body.toString('utf8', 0, 256).trimStart().startsWith('<');
}

/** What the body of a refusal says, fit to be quoted. */
export function replyText(body: Buffer, secrets: readonly string[]): string {
  let text = body.toString('utf8', 0, 1 << 16);
  if (isWebPage(body)) {
    const title = /<title>([^<]*)</i.exec(text)?.[1];
    text = `a web page${title ? ` titled "${title}"` : ''}, probably from a proxy`;
  }
  try {
    const { error } = JSON.parse(text);
    const message = error?.message ?? error;
    if (typeof message === 'string') text = message;
  } catch {
    // Not JSON: the text itself is the best that there is.
  }
  return quotable(text, secrets);
}

/** A server's text as one short line, without secrets or a closing full stop. */
export function quotable(text: string, secrets: readonly string[]): string {
  const line = scrub(text, secrets)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .replace(/\.$/, '');
  return line.length > MAX_QUOTED ? `${line.slice(0, MAX_QUOTED)}..` : line || 'no message';
}

/** Milliseconds from a `Retry-After` header, which holds seconds or a date. */
export function readRetryAfter(header: string | undefined): number | undefined {
  if (!header) return undefined;
  const ms = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}
