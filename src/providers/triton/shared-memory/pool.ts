import { closeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { childScope, untilAborted } from '../../../common/abort.js';
import { InferframeError, messageOf, sentenceOf } from '../../../common/errors.js';
import { warn } from '../../../common/events.js';
import type { WorkerPool } from '../../worker-pool.js';
import { describeServer, type RemoteServer, remoteServer } from '../remote.js';
import type { TritonTarget } from '../target.js';
import { createRegion, freeBytes, isAbandoned, removeAbandonedFiles, removeName } from './files.js';
import { beforeInterrupt } from './interrupts.js';
import type { Region } from './slots.js';

/** For one action on one server. Requests beyond these take the socket. */
const MAX_BYTES = 256 << 20;
const MAX_REGIONS = 64;
const GRANULE = 64 << 10;
/** How long the end of an action waits for the server to let go of a region. */
const CLOSE_MS = 3000;
const IN_USE_RETRY_MS = 50;
/** Before Triton 2.50, removing a region that a request still uses crashes the server. */
const OLDEST_SAFE_MINOR = 50;

const UNKNOWN_REGION = /Unable to find (system )?shared memory region/;
const PASSING_FAULTS = ['CONNECTION_FAILED', 'TIMEOUT', 'SERVER_UNAVAILABLE', 'WORKER_CRASHED'];
const SERVER_ADVICE =
  " The server must share this host's /dev/shm (in Docker, --ipc=host), run as this user or as " +
  'root, and from release 26.04 have --allow-client-shm=true.';

/** Registering and removing must finish even when the action has been aborted. */
const NEVER = childScope(undefined).signal;
const warnedOrigins = new Set<string>();

/** The regions of one action on one server: made on demand, reused, and removed at the end. */
export class RegionPool {
  readonly #target: TritonTarget;
  readonly #ask: RemoteServer;
  /** Each region that the server may know, with its removal once that has begun. */
  readonly #regions = new Map<Region, Promise<void> | undefined>();
  readonly #idle = new Set<Region>();
  /** The request that is using each region, which must end before its file may be closed. */
  readonly #lent = new Map<Region, Promise<unknown>>();
  readonly #opening = new Set<Promise<unknown>>();
  readonly #stopWatching: () => void;
  #state: 'open' | 'refused' | 'closed' | 'interrupted' = 'open';
  #checked: Promise<void> | undefined;
  #budget = 0;

  constructor(target: TritonTarget, workers: WorkerPool) {
    this.#target = target;
    this.#ask = remoteServer(workers, target, NEVER);
    this.#stopWatching = beforeInterrupt(() => {
      this.#state = 'interrupted';
      return this.#removeAll();
    });
  }

  /** Runs one request with a region of this size, or without where none can be had. */
  async lend<Result>(
    bytes: number,
    signal: AbortSignal,
    send: (region?: Region) => Promise<Result>,
  ): Promise<Result> {
    const taking = this.#take(bytes);
    const region = await untilAborted(taking, signal).catch((error) => {
      taking.then((unused) => unused && this.#giveBack(unused));
      throw error;
    });
    // The process is about to end: start nothing more.
    if (this.#state === 'interrupted') return new Promise(() => {});
    if (!region || this.#state === 'closed') return send();
    const sending = send(region);
    this.#lent.set(region, sending);
    try {
      const result = await sending;
      this.#giveBack(region);
      return result;
    } catch (error) {
      const forgotten = UNKNOWN_REGION.test(messageOf(error));
      // Without an answer from the model, the server may yet write to the region.
      if ((error as InferframeError).code === 'MODEL_FAILED' && !forgotten) this.#giveBack(region);
      else this.#remove(region);
      // A server that has restarted knows none of our regions, and has not run the request.
      if (forgotten) return this.lend(0, signal, send);
      throw error;
    }
  }

  async close(): Promise<void> {
    if (this.#state !== 'interrupted') this.#state = 'closed';
    await this.#removeAll();
    this.#stopWatching();
  }

  #giveBack(region: Region): void {
    this.#lent.delete(region);
    if (this.#regions.has(region) && !this.#regions.get(region)) this.#idle.add(region);
  }

  async #take(needed: number): Promise<Region | undefined> {
    this.#checked ??= this.#check().catch((error) => {
      this.#checked = undefined;
      this.#giveUpOn(error);
    });
    await this.#checked;
    if (this.#state !== 'open' || needed === 0) return undefined;
    const idle = [...this.#idle].sort((a, b) => a.bytes - b.bytes);
    const fitting = idle.find((region) => region.bytes >= needed);
    if (fitting) {
      this.#idle.delete(fitting);
      return fitting;
    }
    // A little to spare, since the next request of text is seldom the same size.
    const bytes = Math.ceil((needed * 1.125) / GRANULE) * GRANULE;
    const held = [...this.#regions.keys()].reduce((sum, region) => sum + region.bytes, 0);
    if (held + bytes > this.#budget || this.#regions.size >= MAX_REGIONS) {
      if (idle.length > 0 && bytes <= this.#budget) this.#remove(idle[0]);
      return undefined;
    }
    const opening = this.#open(bytes).catch((error) => this.#giveUpOn(error));
    this.#opening.add(opening);
    return opening.finally(() => this.#opening.delete(opening));
  }

  /** Makes sure that regions can work, and clears away those that a killed process left. */
  async #check(): Promise<void> {
    if (process.platform !== 'linux') throw new Error('It needs Linux.');
    // Deno's workers cannot use the files that its main thread has open.
    if (process.versions.deno) throw new Error('It needs Node.js, and this is Deno.');
    const [server, names] = await Promise.all([
      describeServer(this.#ask),
      this.#ask('regionNames'),
    ]);
    const [major, minor] = (server?.version ?? '').split('.').map(Number);
    if (major === 2 && minor < OLDEST_SAFE_MINOR) {
      throw new Error(`It needs Triton 2.${OLDEST_SAFE_MINOR}, and this is ${major}.${minor}.`);
    }
    removeAbandonedFiles();
    await Promise.allSettled(names.filter(isAbandoned).map((name) => this.#unregister(name)));
    // The server's own backends need room there too.
    this.#budget = Math.min(MAX_BYTES, freeBytes() / 2);
  }

  async #open(bytes: number): Promise<Region> {
    const region = createRegion(bytes);
    const { name } = region;
    this.#regions.set(region, undefined);
    try {
      await this.#ask('registerRegion', name, bytes);
      return region;
    } catch (error) {
      this.#remove(region);
      throw error;
    } finally {
      removeName(name);
    }
  }

  #giveUpOn(error: unknown): undefined {
    if (this.#state !== 'open' || PASSING_FAULTS.includes((error as InferframeError).code)) return;
    this.#state = 'refused';
    const { origin } = this.#target;
    if (warnedOrigins.has(origin)) return;
    warnedOrigins.add(origin);
    const advice = error instanceof InferframeError ? SERVER_ADVICE : '';
    warn(
      'INFERFRAME_NO_SHARED_MEMORY',
      `Tensors for ${origin} go through the socket, since shared memory cannot be used. ` +
        `${sentenceOf(error)}${advice}`,
    );
  }

  async #removeAll(): Promise<void> {
    const removed = Promise.all(this.#opening).then(() =>
      Promise.all([...this.#regions.keys()].map((region) => this.#remove(region))),
    );
    const waiting = new AbortController();
    await Promise.race([removed, sleep(CLOSE_MS, undefined, { signal: waiting.signal })]);
    waiting.abort();
  }

  #remove(region: Region): Promise<void> | undefined {
    if (!this.#regions.has(region)) return undefined;
    this.#idle.delete(region);
    const removal =
      this.#regions.get(region) ??
      this.#unregisterWhenFree(region.name).then(async () => {
        await Promise.allSettled([this.#lent.get(region)]);
        this.#lent.delete(region);
        this.#regions.delete(region);
        closeSync(region.fd);
      });
    this.#regions.set(region, removal);
    return removal;
  }

  /** Never fails. What stays registered is cleared by the next process that uses the server. */
  async #unregisterWhenFree(name: string): Promise<void> {
    const deadline = performance.now() + Math.max(CLOSE_MS, this.#target.timeoutMs);
    while (performance.now() < deadline) {
      const refusal = await this.#unregister(name).then(() => '', messageOf);
      if (!refusal.includes('currently in use')) return;
      await sleep(IN_USE_RETRY_MS, undefined, { ref: false });
    }
  }

  #unregister(name: string): Promise<void> {
    const unregister = () => this.#ask('unregisterRegion', name);
    return unregister().catch((error) =>
      error.staleConnection ? unregister() : Promise.reject(error),
    );
  }
}
