import { messageOf } from '../../../common/errors.js';
import { streamedError, unusableReply } from '../../reply-errors.js';
import { namesInRegion } from '../shared-memory/slots.js';
import type { TritonTarget } from '../target.js';
import type { Transport } from '../transport.js';
import { call } from './channel.js';
import {
  emptyRequest,
  inferRequest,
  modelRequest,
  readInferReply,
  readModelConfig,
  readModelIndex,
  readModelMetadata,
  readReadiness,
  readRegionNames,
  readServerMetadata,
  readStreamReply,
  regionRequest,
} from './messages.js';
import { MessageReader, type MessageWriter } from './protobuf.js';

type Read<Value> = (reply: MessageReader) => Value;

export function grpcTransport(target: TritonTarget, signal: AbortSignal): Transport {
  function parse<Value>(reply: Buffer | undefined, read: Read<Value>): Value {
    try {
      if (!reply) throw new Error('It holds no message.');
      return read(new MessageReader(reply));
    } catch (error) {
      throw unusableReply(target, messageOf(error));
    }
  }

  async function ask<Value>(method: string, request: MessageWriter, read: Read<Value>) {
    const { replies } = await call(target, method, request, signal);
    return parse(replies[0], read);
  }

  return {
    serverMetadata: () => ask('ServerMetadata', emptyRequest(), readServerMetadata),
    modelIndex: () => ask('RepositoryIndex', emptyRequest(), readModelIndex),
    modelMetadata: () => ask('ModelMetadata', modelRequest(target), readModelMetadata),
    modelConfig: () => ask('ModelConfig', modelRequest(target), readModelConfig),
    isReady: () => ask('ModelReady', modelRequest(target), readReadiness),
    regionNames: () => ask('SystemSharedMemoryStatus', emptyRequest(), readRegionNames),
    registerRegion: (name, bytes) =>
      ask('SystemSharedMemoryRegister', regionRequest(name, bytes), () => {}),
    unregisterRegion: (name) => ask('SystemSharedMemoryUnregister', regionRequest(name), () => {}),

    async infer(request) {
      const message = inferRequest(target, request);
      const { replies, cost } = await call(target, 'ModelInfer', message, signal);
      const inRegion = namesInRegion(request.outputs);
      return { ...parse(replies[0], (reply) => readInferReply(reply, inRegion)), cost };
    },

    // A stream to each request: its end is then the request's end, and it is cancelled alone.
    async inferStream(request) {
      const message = inferRequest(target, request);
      const { replies, cost } = await call(target, 'ModelStreamInfer', message, signal);
      const pieces = replies.map((reply) => {
        const { error, outputs } = parse(reply, readStreamReply);
        if (error) throw streamedError(target, error);
        return outputs;
      });
      return { pieces, cost };
    },
  };
}
