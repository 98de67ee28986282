import { promisify } from 'node:util';
import { deflate, gzip } from 'node:zlib';
import { messageOf } from '../../common/errors.js';
import { exchange, type HttpReply, type HttpRequest } from '../http-client.js';
import { replyError, unusableReply } from '../reply-errors.js';
import type { IndexEntry } from './model-facts.js';
import { MAX_COMPRESSED_TEXT } from './request.js';
import { isInRegion, namesInRegion } from './shared-memory/slots.js';
import { modelPath, serverPath, type TritonTarget } from './target.js';
import type { InferRequest, Transport } from './transport.js';
import { JSON_LENGTH_HEADER, packMessage, unpackMessage } from './wire.js';

export function httpTransport(target: TritonTarget, signal: AbortSignal): Transport {
  async function send(request: HttpRequest): Promise<HttpReply> {
    const reply = await exchange(target, request, signal);
    if (reply.status !== 200) throw replyError(target, reply);
    return reply;
  }

  function parse<Value>(reply: HttpReply, read: () => Value): Value {
    try {
      return read();
    } catch (error) {
      throw unusableReply(target, messageOf(error), reply);
    }
  }

  async function ask(request: HttpRequest): Promise<unknown> {
    const reply = await send(request);
    try {
      return JSON.parse(reply.body.toString());
    } catch {
      throw unusableReply(target, "It is not a model's description.", reply);
    }
  }

  async function list(request: HttpRequest): Promise<IndexEntry[]> {
    const entries = await ask(request);
    if (!Array.isArray(entries)) throw unusableReply(target, 'It is not a list.');
    return entries.map((entry) => {
      const text = (key: string) => String(entry?.[key] ?? '');
      return {
        name: text('name'),
        version: text('version'),
        state: text('state'),
        reason: text('reason'),
      };
    });
  }

  const get = (path: string): HttpRequest => ({ method: 'GET', path });
  const regionPath = (route: string) => serverPath(target, `/systemsharedmemory${route}`);

  return {
    serverMetadata: () => ask(get(serverPath(target, ''))),
    modelIndex: () => list(postJson(serverPath(target, '/repository/index'), '{}')),
    modelMetadata: () => ask(get(modelPath(target))),
    modelConfig: () => ask(get(modelPath(target, '/config'))),
    isReady: () => send(get(modelPath(target, '/ready'))).then(() => true),
    regionNames: async () => (await list(get(regionPath('/status')))).map(({ name }) => name),

    async registerRegion(name, bytes) {
      const region = JSON.stringify({ key: `/${name}`, offset: 0, byte_size: bytes });
      await send(postJson(regionPath(`/region/${name}/register`), region));
    },

    async unregisterRegion(name) {
      await send({ method: 'POST', path: regionPath(`/region/${name}/unregister`) });
    },

    async infer(request) {
      const reply = await send(await inferRequest(target, request));
      const jsonLength = reply.headers[JSON_LENGTH_HEADER];
      const { fields, tensors } = parse(reply, () =>
        unpackMessage(reply.body, jsonLength, 'outputs', namesInRegion(request.outputs)),
      );
      const version = fields.model_version ? String(fields.model_version) : undefined;
      return { outputs: tensors, version, cost: costOf(reply) };
    },

    async inferStream(request) {
      const { generateBody, readPieces } = await import('./generation/events.js');
      const path = modelPath(target, '/generate_stream');
      const reply = await send(postJson(path, generateBody(request)));
      return { pieces: readPieces(target, reply, request.outputs), cost: costOf(reply) };
    },
  };
}

function postJson(path: string, json: string): HttpRequest {
  const headers = { 'content-type': 'application/json' };
  return { method: 'POST', path, headers, body: [Buffer.from(json)] };
}

function costOf({ bytesSent, bytesReceived, latencyMs }: HttpReply) {
  return { bytesSent, bytesReceived, latencyMs };
}

async function inferRequest(target: TritonTarget, request: InferRequest): Promise<HttpRequest> {
  const { inputs, binaryData } = request;
  // An output that is listed comes back as JSON unless it asks for itself.
  const outputs = request.outputs.map((output) =>
    isInRegion(output)
      ? output
      : { ...output, parameters: { binary_data: binaryData, ...output.parameters } },
  );
  const fields = {
    parameters: request.parameters,
    outputs: outputs.length > 0 ? outputs : undefined,
  };
  const { parts, jsonLength } = packMessage(fields, 'inputs', inputs, () => binaryData);
  const headers: Record<string, string> = jsonLength
    ? { 'content-type': 'application/octet-stream', [JSON_LENGTH_HEADER]: String(jsonLength) }
    : { 'content-type': 'application/json' };

  let body = parts.filter((part) => part.length > 0);
  const size = body.reduce((sum, part) => sum + part.length, 0);
  const hasBinaryText = binaryData && inputs.some((input) => input.datatype === 'BYTES');
  if (target.compression && !(hasBinaryText && size >= MAX_COMPRESSED_TEXT)) {
    const compress = promisify(target.compression === 'gzip' ? gzip : deflate);
    body = [await compress(Buffer.concat(body), { level: 1 })];
    headers['content-encoding'] = target.compression;
  }
  const path = modelPath(target, '/infer');
  return { method: 'POST', path, headers, body, alignAt: JSON_LENGTH_HEADER };
}
