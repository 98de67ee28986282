import type { Broker, ConnectionPool } from '@platformatic/kafka';
import { type Cluster, inTime } from './cluster.js';
import type { Cursor } from './cursor.js';
import { groupBy, keyOf } from './partition.js';
import type { FetchedPartition } from './records.js';

/** A broker answers as soon as it has a message, so this only bounds the wait on an idle topic. */
const MAX_WAIT_MS = 500;
const PARTITION_BYTES = 1 << 20;
const FETCH_BYTES = 2 << 20;
const LEAST_BYTES = 1;
/** The id and epoch of a fetch that opens no session with the broker. */
const NO_SESSION = [0, -1] as const;
const OFFSET_OUT_OF_RANGE = 1;

/** A broker's answer. A cursor for which it failed is in neither list. */
export interface Fetched {
  parts: (FetchedPartition & { cursor: Cursor })[];
  outOfRange: Cursor[];
  error?: unknown;
}

/**
 * Keeps at most one fetch open with each broker. It goes below the client's message stream, which
 * makes several objects for each message, cannot end at an offset, and needs a group.
 */
export class Fetcher {
  readonly #cluster: Cluster;
  readonly #pool: ConnectionPool;
  readonly #isolationLevel: number;
  readonly #onAnswer: () => void;
  /** By address. `answer` is set once there is one. */
  readonly #open = new Map<string, { cursors: Cursor[]; answer?: Fetched }>();
  #turn = 0;

  constructor(cluster: Cluster, readCommitted: boolean, onAnswer: () => void) {
    const { library, clientOptions } = cluster;
    this.#cluster = cluster;
    this.#pool = new library.ConnectionPool(clientOptions.clientId, clientOptions);
    this.#isolationLevel = Number(readCommitted);
    this.#onAnswer = onAnswer;
  }

  get hasAnswer(): boolean {
    return [...this.#open.values()].some(({ answer }) => answer);
  }

  /** Asks for more of each cursor whose leader is not being asked already. */
  request(cursors: Iterable<Cursor>, leaderOf: (cursor: Cursor) => Broker): void {
    const asked = new Set([...this.#open.values()].flatMap((fetch) => fetch.cursors));
    const waiting = [...cursors].filter((cursor) => !cursor.isFinished && !asked.has(cursor));
    const addressOf = (cursor: Cursor) => `${leaderOf(cursor).host}:${leaderOf(cursor).port}`;
    for (const [address, own] of groupBy(waiting, addressOf)) {
      if (this.#open.has(address)) continue;
      const fetch: { cursors: Cursor[]; answer?: Fetched } = { cursors: own };
      this.#open.set(address, fetch);
      void this.#fetch(leaderOf(own[0]), own).then((answer) => {
        fetch.answer = answer;
        this.#onAnswer();
      });
    }
  }

  takeAnswers(): Fetched[] {
    const answers: Fetched[] = [];
    for (const [address, { answer }] of this.#open) {
      if (!answer) continue;
      answers.push(answer);
      this.#open.delete(address);
    }
    return answers;
  }

  async #fetch(broker: Broker, cursors: Cursor[]): Promise<Fetched> {
    // A broker fills its answer in the order asked, so each partition gets to be first in turn.
    const first = this.#turn++ % cursors.length;
    const ordered = [...cursors.slice(first), ...cursors.slice(0, first)];
    const topics = [...groupBy(ordered, ({ topic }) => topic)].map(([topicId, own]) => ({
      topicId,
      partitions: own.map(({ partition, position }) => ({
        partition,
        fetchOffset: BigInt(position),
        partitionMaxBytes: PARTITION_BYTES,
        currentLeaderEpoch: -1,
        lastFetchedEpoch: -1,
      })),
    }));
    // The last version that takes a topic's name as its id. Brokers since 2.7 have it.
    const fetch = this.#cluster.library.fetchV12.api.async;
    const limits = [MAX_WAIT_MS, LEAST_BYTES, FETCH_BYTES, this.#isolationLevel] as const;
    let response: Awaited<ReturnType<typeof fetch>> | undefined;
    let error: unknown;
    try {
      const connection = await inTime(this.#pool.get(broker));
      // The last two are the topics for a session to forget, and the client's rack.
      response = await fetch(connection, ...limits, ...NO_SESSION, topics, [], '');
    } catch (failure) {
      // When only some partitions fail, the others' messages come with the error.
      error = failure;
      response = (failure as { response?: typeof response }).response;
    }

    const byKey = new Map(cursors.map((cursor) => [keyOf(cursor), cursor]));
    const answered = (response?.responses ?? []).flatMap(({ topicId: topic, partitions }) =>
      partitions.map((part) => ({
        ...part,
        cursor: byKey.get(keyOf({ topic, partition: part.partitionIndex })) as Cursor,
      })),
    );
    const outOfRange = answered.filter(({ errorCode }) => errorCode === OFFSET_OUT_OF_RANGE);
    return {
      parts: answered.filter(({ errorCode }) => errorCode === 0),
      outOfRange: outOfRange.map(({ cursor }) => cursor),
      error: outOfRange.length > 0 ? undefined : error,
    };
  }

  close(): void {
    this.#pool.close().catch(() => {});
  }
}
