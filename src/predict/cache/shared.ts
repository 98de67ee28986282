import { resolve } from 'node:path';
import { untilAborted } from '../../common/abort.js';
import type { ErrorData } from '../../common/errors.js';
import type { ScorerContext } from '../scorer.js';
import { CacheFile } from './cache-file.js';
import { cachePath } from './file-format.js';
import type { Scope } from './scope.js';
import { AnswerStore } from './store.js';

/** Rows that are on their way to the model, which identical rows wait for. */
export interface Flight {
  /** The prediction that sent them. Another has its own retries, so it does not share failures. */
  sender: object;
  /** Never rejects. */
  landed: Promise<void>;
  /** By `keyText`. */
  failures: Map<string, ErrorData>;
  thrown?: { error: unknown };
}

/** What all the predictions of one scope, in one run or on one file, have in common. */
export interface SharedCache {
  store: AnswerStore;
  /** By the ticket that the store gives for their rows. One that is not here has landed. */
  flights: Map<number, Flight>;
}

interface Resource<T> {
  value: T;
  close(): Promise<void>;
}

interface Entry<T> {
  users: number;
  opened: Promise<Resource<T>>;
  unwanted: AbortController;
  closed?: Promise<void>;
}

/** Opens each thing for its first user, and closes it after its last. */
class Pool<T> {
  readonly #entries = new Map<string, Entry<T>>();

  use(name: string, open: (signal: AbortSignal) => Promise<Resource<T>>) {
    const known = this.#entries.get(name);
    const entry = known && !known.closed ? known : openAfter(known?.closed, open);
    this.#entries.set(name, entry);
    entry.users++;
    const release = async () => {
      if (--entry.users > 0) return;
      entry.unwanted.abort();
      entry.closed = entry.opened.then(
        (resource) => resource.close(),
        () => {},
      );
      await entry.closed.finally(() => {
        if (this.#entries.get(name) === entry) this.#entries.delete(name);
      });
    };
    return { value: entry.opened.then((resource) => resource.value), release };
  }
}

function openAfter<T>(
  closing: Promise<void> | undefined,
  open: (signal: AbortSignal) => Promise<Resource<T>>,
): Entry<T> {
  const unwanted = new AbortController();
  const opened = Promise.allSettled([closing]).then(() => open(unwanted.signal));
  return { users: 0, opened, unwanted };
}

// A file's lock keeps other processes out, but not this one's ESM and CommonJS builds.
const POOLS = Symbol.for('inferframe.cache.pools');
const holder = globalThis as { [POOLS]?: { files: Pool<CacheFile>; caches: Pool<SharedCache> } };
holder[POOLS] ??= { files: new Pool(), caches: new Pool() };
const { files, caches } = holder[POOLS];

const poolsOfRuns = new WeakMap<object, Pool<SharedCache>>();

/** The cache of a scope, in a file or for this run alone, which stays open until the run ends. */
export async function useCache(
  path: string | undefined,
  scope: Scope,
  { stats, signal, onEnd }: ScorerContext,
): Promise<SharedCache> {
  const file = path === undefined ? undefined : await cachePath(resolve(path));
  const pool = file === undefined ? (poolsOfRuns.get(stats) ?? new Pool<SharedCache>()) : caches;
  if (file === undefined) poolsOfRuns.set(stats, pool);
  const { value, release } = pool.use(`${scope.id} ${file}`, (unwanted) =>
    openCache(file, scope, unwanted),
  );
  onEnd(release);
  return untilAborted(value, signal);
}

async function openCache(path: string | undefined, scope: Scope, signal: AbortSignal) {
  const file = path === undefined ? undefined : files.use(path, () => openFile(path));
  try {
    const store = await AnswerStore.open(scope, await file?.value, signal);
    const close = () => store.close().finally(file?.release);
    return { value: { store, flights: new Map() }, close };
  } catch (error) {
    await file?.release();
    throw error;
  }
}

async function openFile(path: string): Promise<Resource<CacheFile>> {
  const file = await CacheFile.open(path);
  return { value: file, close: () => file.close() };
}
