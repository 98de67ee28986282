import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BaseOptions } from '@platformatic/kafka';
import { untilAborted } from '../../common/abort.js';
import { throwIfAborted } from '../../common/errors.js';
import { loadOptional } from '../../common/optional.js';
import { explainKafkaError } from './errors.js';
import type { KafkaConnection } from './settings.js';

type KafkaLibrary = typeof import('@platformatic/kafka');

const DEFAULT_TIMEOUT_MS = 120_000;
/** A cluster that has never answered is more likely a wrong address than an outage. */
const FIRST_CONTACT_MS = 2000;
/** Beyond the client's own 30 s for a request. */
const ANSWER_MS = 40_000;
const FIRST_WAIT_MS = 50;
const LONGEST_WAIT_MS = 1000;

/** What the clients of one reader or writer share: their settings, and how they wait out faults. */
export class Cluster {
  readonly library: KafkaLibrary;
  readonly brokers: string[];
  readonly signal: AbortSignal;
  readonly clientOptions: BaseOptions;
  readonly #timeoutMs: number;

  private constructor(library: KafkaLibrary, connection: KafkaConnection, signal: AbortSignal) {
    const { brokers, clientId = 'inferframe', sasl, tls } = connection;
    this.library = library;
    this.brokers = brokers;
    this.signal = signal;
    this.#timeoutMs = connection.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const isNamed = !isIP(brokers[0].replace(/^\[|\]?:\d+$/g, ''));
    this.clientOptions = {
      clientId,
      bootstrapBrokers: brokers,
      ...(sasl && { sasl }),
      ...(tls && { tls, tlsServerName: tls.servername ?? isNamed }),
      // The client's own retries keep stale leaders and coordinators, and heed no signal.
      retries: 0,
      timeout: 25_000,
    };
  }

  /** Resolves once a broker has answered. */
  static async connect(connection: KafkaConnection, signal: AbortSignal): Promise<Cluster> {
    const library = await loadOptional(
      () => import('@platformatic/kafka'),
      'Kafka',
      'npm install @platformatic/kafka@1',
    );
    const cluster = new Cluster(library, connection, signal);
    const probe = new Reconnecting(cluster, () => new library.Base(cluster.clientOptions));
    await probe
      .use((client) => client.metadata({ topics: [] }), FIRST_CONTACT_MS)
      .finally(() => probe.close());
    return cluster;
  }

  /**
   * For one run of failures: a function that waits a little longer after each, and throws the
   * error if it will not pass or has lasted too long.
   */
  outage(patienceMs = Infinity): (error: unknown) => Promise<void> {
    let deadline: number | undefined;
    let waitMs = FIRST_WAIT_MS;
    return async (given) => {
      throwIfAborted(this.signal);
      const { error, mayPass } = explainKafkaError(given, this.brokers);
      deadline ??= performance.now() + Math.min(patienceMs, this.#timeoutMs);
      if (!mayPass || performance.now() >= deadline) throw error;
      await untilAborted(sleep(waitMs, undefined, { signal: this.signal }), this.signal);
      waitMs = Math.min(waitMs * 2, LONGEST_WAIT_MS);
    };
  }
}

/** The client can drop a call whose connection fails while it opens, and never answer it. */
export function inTime<T>(call: Promise<T>, limitMs = ANSWER_MS): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('There was no answer')), limitMs).unref();
    call.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** A client that is replaced when it fails, since a new one knows nothing that is out of date. */
export class Reconnecting<Client extends { close(): Promise<void> }> {
  readonly #cluster: Cluster;
  readonly #create: () => Client;
  #client: Client | undefined;

  constructor(cluster: Cluster, create: () => Client) {
    this.#cluster = cluster;
    this.#create = create;
  }

  /** Tries `work` until it succeeds, or its failure will not pass. One call at a time. */
  async use<T>(work: (client: Client) => Promise<T>, patienceMs?: number): Promise<T> {
    const { signal } = this.#cluster;
    const waitAfter = this.#cluster.outage(patienceMs);
    for (;;) {
      try {
        throwIfAborted(signal);
        this.#client ??= this.#create();
        return await untilAborted(inTime(work(this.#client)), signal);
      } catch (error) {
        this.close();
        await waitAfter(error);
      }
    }
  }

  close(): void {
    this.#client?.close().catch(() => {});
    this.#client = undefined;
  }
}
