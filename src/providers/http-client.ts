import { promisify } from 'node:util';
import { gunzip, inflate } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { onAbort } from '../common/abort.js';
import { abortError, InferframeError, messageOf, throwIfAborted } from '../common/errors.js';
import { connectionsTo } from './http-connections.js';
import type { TlsSettings } from './options/http.js';

/** A reply may not be larger than this on the wire. */
export const MAX_REPLY_BYTES = 1 << 30;
/** We never ask for a compressed reply, and a few kilobytes of one can inflate to any size. */
const MAX_INFLATED_BYTES = 256 << 20;

/** How a connection fails when the server has closed it. */
const CLOSED = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];

/** A server, and what goes with every request to it. */
export interface HttpTarget {
  origin: string;
  headers: Record<string, string>;
  tls?: TlsSettings;
  timeoutMs: number;
}

export interface HttpRequest {
  method: 'GET' | 'POST';
  path: string;
  headers?: Record<string, string>;
  /** Written to the socket as they are, one after another. */
  body?: Uint8Array[];
  /** Names a reply header that gives the offset in the body which should be 8-byte aligned. */
  alignAt?: string;
}

export interface HttpReply {
  status: number;
  headers: Record<string, string | undefined>;
  body: Buffer;
  bytesSent: number;
  bytesReceived: number;
  latencyMs: number;
}

/**
 * One exchange on a pooled connection. A redirect is never followed. If a kept connection turns
 * out to be closed, a GET is repeated, and the error of a POST has `staleConnection`.
 */
export async function exchange(
  target: HttpTarget,
  request: HttpRequest,
  signal: AbortSignal,
): Promise<HttpReply> {
  throwIfAborted(signal);
  const { method, path, body } = request;
  const bytesSent = body?.reduce((sum, part) => sum + part.length, 0) ?? 0;
  const headers = {
    ...target.headers,
    'accept-encoding': 'identity',
    ...request.headers,
    // Without a length the body goes in chunks, and Triton refuses strings that span two.
    ...(body && { 'content-length': String(bytesSent) }),
  };
  const started = performance.now();
  const options = { method, path, headers, body: body as never };
  const send = () => dispatch(target, options, request.alignAt, signal);
  const reply = await send().catch((error) =>
    method === 'GET' && error.staleConnection ? send() : Promise.reject(error),
  );
  return {
    ...reply,
    body: await decompress(reply.body, reply.headers['content-encoding'], target),
    bytesSent,
    bytesReceived: reply.body.length,
    latencyMs: performance.now() - started,
  };
}

function dispatch(
  target: HttpTarget,
  options: Dispatcher.DispatchOptions,
  alignAt: string | undefined,
  signal: AbortSignal,
): Promise<Pick<HttpReply, 'status' | 'headers' | 'body'>> {
  return new Promise((resolve, reject) => {
    const connections = connectionsTo(target.origin, target.tls);
    const connection = connections.take();
    let reused = false;
    let exchanging: Dispatcher.DispatchController | undefined;
    let failure: InferframeError | undefined;
    let status = 0;
    let headers: HttpReply['headers'] = {};
    let body = new ReplyBody(0, 0);

    const finish = () => {
      clearTimeout(timer);
      stopListening();
    };
    const fail = (error: InferframeError) => {
      if (failure) return;
      failure = error;
      finish();
      exchanging?.abort(error);
      connection.client.destroy().catch(() => {});
      reject(error);
    };
    const timer = setTimeout(() => fail(timedOut(target)), target.timeoutMs);
    const stopListening = onAbort(signal, () => fail(abortError(signal)));

    try {
      connection.client.dispatch(options, {
        onRequestStart(controller) {
          exchanging = controller;
          reused = connection.requests++ > 0;
          if (failure) controller.abort(failure);
        },
        onResponseStart(_controller, statusCode, received) {
          status = statusCode;
          headers = Object.fromEntries(Object.entries(received).map(([k, v]) => [k, String(v)]));
          const length = Number(headers['content-length'] ?? 0);
          if (length > MAX_REPLY_BYTES) return fail(replyTooLarge(target));
          body = new ReplyBody(length, Number(alignAt && headers[alignAt]) || 0);
        },
        onResponseData(_controller, chunk) {
          if (body.length + chunk.length > MAX_REPLY_BYTES) fail(replyTooLarge(target));
          else body.append(chunk);
        },
        onResponseEnd() {
          if (failure) return;
          finish();
          connections.giveBack(connection);
          resolve({ status, headers, body: body.bytes() });
        },
        onResponseError(_controller, cause) {
          const error = connectionError(cause, target, status > 0);
          const { code = '' } = cause as NodeJS.ErrnoException;
          if (!reused || status > 0 || !CLOSED.includes(code)) return fail(error);
          connections.dropIdle();
          fail(Object.assign(error, { staleConnection: true }));
        },
      });
    } catch (error) {
      fail(connectionError(error, target, false));
    }
  });
}

/** Gathers a body so that its byte at `alignedOffset` is 8-byte aligned in memory. */
class ReplyBody {
  readonly #padding: number;
  #memory: Buffer;
  length = 0;

  constructor(expectedLength: number, alignedOffset: number) {
    this.#padding = -alignedOffset & 7;
    this.#memory = Buffer.allocUnsafeSlow(this.#padding + expectedLength);
  }

  append(chunk: Buffer): void {
    const at = this.#padding + this.length;
    if (at + chunk.length > this.#memory.length) {
      const larger = Buffer.allocUnsafeSlow((at + chunk.length) * 2);
      this.#memory.copy(larger, 0, 0, at);
      this.#memory = larger;
    }
    this.#memory.set(chunk, at);
    this.length += chunk.length;
  }

  bytes(): Buffer {
    return this.#memory.subarray(this.#padding, this.#padding + this.length);
  }
}

async function decompress(body: Buffer, encoding: string | undefined, target: HttpTarget) {
  if (encoding === undefined || encoding === 'identity' || body.length === 0) return body;
  try {
    const decode = promisify(encoding === 'deflate' ? inflate : gunzip);
    return await decode(body, { maxOutputLength: MAX_INFLATED_BYTES });
  } catch (error) {
    const problem =
      (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE'
        ? 'inflates to more than the limit of 256 MiB. Lower batchSize'
        : `is damaged: ${messageOf(error)}`;
    const message = `The compressed reply from ${target.origin} ${problem}.`;
    throw new InferframeError('BAD_REPLY', message);
  }
}

export function replyTooLarge({ origin }: HttpTarget): InferframeError {
  const message = `The reply from ${origin} is larger than the limit of 1 GiB. Lower batchSize.`;
  return new InferframeError('BAD_REPLY', message);
}

export function timedOut({ origin, timeoutMs }: HttpTarget): InferframeError {
  return new InferframeError(
    'TIMEOUT',
    `${origin} did not answer within ${timeoutMs} ms. Raise timeout, or lower batchSize or ` +
      'maxConcurrentOperations.',
  );
}

function connectionError(error: unknown, { origin }: HttpTarget, replying: boolean) {
  const { code = '', name } = error as NodeJS.ErrnoException;
  const reason = (messageOf(error) || code).split('\n')[0];
  const message = replying
    ? `The reply from ${origin} was cut short (${reason}).`
    : `Cannot reach ${origin} (${reason}). ${connectionAdvice(code, name)}`;
  return new InferframeError('CONNECTION_FAILED', message);
}

function connectionAdvice(code: string, name: string): string {
  if (name === 'HTTPParserError' || code.startsWith('HPE_')) {
    return "It does not speak HTTP/1.1. If it is Triton's gRPC port, usually 8001, use grpc://; the HTTP port is usually 8000.";
  }
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return "Check the endpoint's host name.";
  if (/WRONG_VERSION|PACKET_LENGTH|EPROTO/.test(code)) return 'It does not speak TLS: use http://.';
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    return 'If its certificate comes from a private authority, pass that one as tls.ca.';
  }
  return 'Check that the server is running, and that the endpoint has its HTTP port and scheme.';
}
