import * as z from 'zod/mini';
import type { WorkerPool } from '../worker-pool.js';
import { type ServerMetadata, serverMetadata } from './model-facts.js';
import type { TritonTarget } from './target.js';
import type { ControlCall, ControlCalls } from './transport.js';

/** A server's small calls, for the main thread. A worker makes them: only it loads a transport. */
export function remoteServer(workers: WorkerPool, target: TritonTarget, signal: AbortSignal) {
  return <Name extends ControlCall>(name: Name, ...args: Parameters<ControlCalls[Name]>) =>
    workers.run('triton.control', { target, name, args }, signal) as ReturnType<ControlCalls[Name]>;
}

export type RemoteServer = ReturnType<typeof remoteServer>;

export function ifAnswered<Value>(reply: Promise<Value>): Promise<Value | undefined> {
  return reply.catch(() => undefined);
}

/** Undefined if the server does not say. */
export async function describeServer(ask: RemoteServer): Promise<ServerMetadata | undefined> {
  return z.safeParse(serverMetadata, await ifAnswered(ask('serverMetadata'))).data;
}
