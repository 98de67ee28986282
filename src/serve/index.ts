import { constants } from 'node:buffer';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import * as z from 'zod/mini';
import { InferframeError, messageOf } from '../common/errors.js';
import { documented, parseOptions } from '../common/options.js';
import { send } from './http.js';
import { loadRepository, releaseModels } from './repository.js';
import { answer } from './routes.js';

const CLOSE_GRACE_MS = 2000;

/** A running server. It keeps the process alive until it is closed. */
export interface ModelServer {
  /** The URL to give a provider, such as `http://127.0.0.1:40123`. */
  readonly endpoint: string;
  /** Stops listening, gives open requests two seconds to finish, and frees the models. */
  close(): Promise<void>;
}

const optionsSchema = documented({
  /** A free port by default. */
  port: z._default(z.int().check(z.gte(0), z.lte(65_535)), 0),
  /** `127.0.0.1` by default. The server has no authentication and no TLS. */
  host: z._default(z.string().check(z.minLength(1)), '127.0.0.1'),
  /** The largest request body, as sent and once inflated. 64 MiB by default. */
  maxBodyBytes: z._default(z.int().check(z.gte(1), z.lte(constants.MAX_LENGTH)), 64 * 2 ** 20),
});

/** Where {@link serveModels} listens, and how much it accepts. */
export interface ServeOptions extends z.input<typeof optionsSchema> {}

/**
 * Serves a Triton model repository of ONNX files on the CPU, over Triton's HTTP protocol.
 * Needs the package `onnxruntime-node`. Resolves once every model is loaded, and rejects if one
 * cannot be.
 *
 * @example
 * const server = await serveModels('models'); // models/classifier/1/model.onnx
 * setProvider(new TritonProvider({ endpoint: server.endpoint, modelName: 'classifier' }));
 * await readParquet('in.parquet').llm.predict('features').show();
 * await server.close();
 */
export async function serveModels(
  repository: string | URL,
  options: ServeOptions = {},
): Promise<ModelServer> {
  const { port, host, maxBodyBytes } = parseOptions(optionsSchema, options, 'serveModels');
  const models = await loadRepository(folderPath(repository));

  // Timing out an idle connection would race with the client's next request on it.
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    const reply = await answer(request, models, maxBodyBytes);
    if (!server.listening) response.setHeader('connection', 'close');
    send(response, reply);
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    await releaseModels(models);
    throw new InferframeError(
      'INVALID_OPTION',
      `serveModels cannot listen (${messageOf(cause)}). Choose another port or host.`,
      { cause },
    );
  }

  let closed: Promise<void> | undefined;
  return {
    endpoint: endpointOf(server),
    close() {
      closed ??= stopListening(server).then(() => releaseModels(models));
      return closed;
    },
  };
}

function folderPath(repository: unknown): string {
  if (typeof repository === 'string') return repository;
  if (repository instanceof URL && repository.protocol === 'file:') {
    return fileURLToPath(repository);
  }
  throw new InferframeError(
    'INVALID_ARGUMENT',
    'serveModels takes the folder of a model repository, as a path or a file: URL.',
  );
}

function endpointOf(server: Server): string {
  const { address, family, port } = server.address() as AddressInfo;
  // "Every interface" is not an address that a client can dial.
  if (family === 'IPv6') return `http://[${address === '::' ? '::1' : address}]:${port}`;
  return `http://${address === '0.0.0.0' ? '127.0.0.1' : address}:${port}`;
}

async function stopListening(server: Server): Promise<void> {
  const timer = setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS);
  await once(server.close(), 'close');
  clearTimeout(timer);
}
