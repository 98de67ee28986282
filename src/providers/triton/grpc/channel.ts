import { createSecureContext } from 'node:tls';
import type * as Grpc from '@grpc/grpc-js';
import { BufferPool } from '../../../arrow/memory.js';
import { onAbort } from '../../../common/abort.js';
import { abortError, InferframeError, messageOf, throwIfAborted } from '../../../common/errors.js';
import { loadOptional } from '../../../common/optional.js';
import type { RequestCost } from '../../../tensor/job.js';
import { MAX_REPLY_BYTES, replyTooLarge } from '../../http-client.js';
import type { TritonTarget } from '../target.js';
import { callError } from './errors.js';
import type { MessageWriter } from './protobuf.js';

const SERVICE = '/inference.GRPCInferenceService/';

/**
 * Triton can crash if a call is cancelled just as it is answered, and
 * every `show()` leaves calls unwanted. So those get this long to end by themselves.
 */
const CANCEL_AFTER_MS = 1000;

const CHANNEL_OPTIONS: Grpc.ChannelOptions = {
  'grpc.max_send_message_length': -1,
  'grpc.max_receive_message_length': MAX_REPLY_BYTES,
  'grpc-node.max_session_memory': Number.MAX_SAFE_INTEGER,
  // The default of 64 KiB makes a large reply wait for a round trip again and again.
  'grpc-node.flow_control_window': 32 << 20,
  // Retries belong to the layer above, which knows that a sequence's step must not be repeated.
  'grpc.enable_retries': 0,
  // As over HTTP, rows go only to the endpoint, whatever the environment or DNS may suggest.
  'grpc.enable_http_proxy': 0,
  'grpc.service_config_disable_resolution': 1,
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_channelz': 0,
};

const clients = new Map<string, Grpc.Client>();
const scratch = new BufferPool((bytes) => new ArrayBuffer(bytes));
const asIs = (bytes: Buffer) => bytes;
let loading: Promise<typeof Grpc> | undefined;

/** Sends one message and gathers those that come back: one, unless the method is a stream. */
export async function call(
  target: TritonTarget,
  method: string,
  request: MessageWriter,
  signal: AbortSignal,
): Promise<{ replies: Buffer[]; cost: RequestCost }> {
  loading ??= loadOptional(
    () => import('@grpc/grpc-js'),
    'A grpc:// endpoint',
    'npm install @grpc/grpc-js',
  );
  const grpc = await loading;
  throwIfAborted(signal);
  const metadata = metadataFor(grpc, target);
  const client = clientFor(grpc, target);

  const lease = scratch.lease();
  const message = request.finish(lease.allocate(request.size));
  const started = performance.now();
  // On the wire, a unary call is a stream that happens to have one reply.
  const stream = client.makeServerStreamRequest(SERVICE + method, asIs, asIs, message, metadata, {
    deadline: Date.now() + target.timeoutMs,
  });
  let cancelling: NodeJS.Timeout | undefined;
  const stopListening = onAbort(signal, () => {
    cancelling = setTimeout(() => stream.cancel(), CANCEL_AFTER_MS);
  });
  const replies: Buffer[] = [];
  let bytesReceived = 0;
  try {
    await new Promise((resolve, reject) => {
      stream.on('error', reject).on('end', resolve);
      stream.on('data', (reply: Buffer) => {
        bytesReceived += reply.length;
        if (bytesReceived > MAX_REPLY_BYTES) stream.cancel();
        else replies.push(reply);
      });
    });
  } catch (error) {
    if (signal.aborted) throw abortError(signal);
    if (bytesReceived > MAX_REPLY_BYTES) throw replyTooLarge(target);
    throw callError(target, error as Grpc.ServiceError);
  } finally {
    stopListening();
    clearTimeout(cancelling);
    lease.release();
  }
  throwIfAborted(signal);
  const latencyMs = performance.now() - started;
  return { replies, cost: { bytesSent: request.size, bytesReceived, latencyMs } };
}

function clientFor(grpc: typeof Grpc, target: TritonTarget): Grpc.Client {
  const { origin, tls, compression } = target;
  const key = JSON.stringify([origin, tls, compression]);
  const known = clients.get(key);
  // A channel that has failed refuses every call until its own backoff is over. A new one tries.
  const state = known?.getChannel().getConnectivityState(false);
  if (known && state !== grpc.connectivityState.TRANSIENT_FAILURE) return known;
  known?.close();

  const client = new grpc.Client(`dns:${new URL(origin).host}`, credentialsFor(grpc, target), {
    ...CHANNEL_OPTIONS,
    'grpc.default_compression_algorithm': grpc.compressionAlgorithms[compression ?? 'identity'],
    ...(tls?.servername && { 'grpc.ssl_target_name_override': tls.servername }),
  });
  clients.set(key, client);
  return client;
}

function credentialsFor(grpc: typeof Grpc, { origin, tls = {} }: TritonTarget) {
  if (!origin.startsWith('grpcs:')) return grpc.credentials.createInsecure();
  const { ca, cert, key, passphrase, rejectUnauthorized } = tls;
  try {
    const context = createSecureContext({ ca, cert, key, passphrase });
    return grpc.credentials.createFromSecureContext(context, { rejectUnauthorized });
  } catch (error) {
    const message = `Option "tls" cannot be used: ${messageOf(error)}.`;
    throw new InferframeError('INVALID_OPTION', message, { option: 'tls' });
  }
}

function metadataFor(grpc: typeof Grpc, { headers }: TritonTarget): Grpc.Metadata {
  const metadata = new grpc.Metadata();
  for (const [name, value] of Object.entries(headers)) {
    try {
      metadata.set(name, name.endsWith('-bin') ? Buffer.from(value, 'base64') : value);
    } catch {
      throw new InferframeError(
        'INVALID_OPTION',
        `gRPC cannot carry the header "${name}". It takes names of letters, digits, "_", "." and ` +
          '"-", and values of printable ASCII.',
        { option: 'customHeaders' },
      );
    }
  }
  return metadata;
}
