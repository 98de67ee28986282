import { untilAborted } from '../../common/abort.js';
import { Notifier } from '../../common/notifier.js';
import { Bounds } from './bounds.js';
import type { Cluster } from './cluster.js';
import type { Cursor } from './cursor.js';
import { type Fetched, Fetcher } from './fetcher.js';
import { Group } from './group.js';
import { type LedPartition, Lookup } from './lookup.js';
import { keyOf } from './partition.js';
import { type Message, readMessages } from './records.js';
import type { ReaderSettings } from './settings.js';

const DEFAULT_DISCOVERY_MS = 300_000;

/** Messages that came together. There may be none, where only markers were passed. */
export interface Chunk {
  messages: Message[];
  /** Gives the call that says that the first `count` messages are in the sink. Ask once, in order. */
  receipt(count: number): () => void;
}

/** Reads topics no faster than its chunks are taken, and commits only what has a receipt. */
export class KafkaReader {
  readonly #cluster: Cluster;
  readonly #settings: ReaderSettings;
  readonly #lookup: Lookup;
  readonly #bounds: Bounds;
  readonly #fetcher: Fetcher;
  readonly #changes = new Notifier();
  /** Both by `keyOf` a partition: all that the topics have, and those that are ours to read. */
  #partitions = new Map<string, LedPartition>();
  #cursors = new Map<string, Cursor>();
  #topics: string[] = [];
  /** The partitions as they were when they were last claimed. */
  #claimed = '';
  #group: Group | undefined;
  #newAssignment: Set<string> | undefined;
  #failure: { error: unknown } | undefined;

  constructor(cluster: Cluster, settings: ReaderSettings) {
    this.#cluster = cluster;
    this.#settings = settings;
    this.#lookup = new Lookup(cluster, settings);
    this.#bounds = new Bounds(this.#lookup, settings);
    this.#fetcher = new Fetcher(cluster, settings.readCommitted ?? false, () =>
      this.#changes.notify(),
    );
  }

  async *chunks(): AsyncGenerator<Chunk> {
    const { end, discoveryMs = DEFAULT_DISCOVERY_MS } = this.#settings;
    const { signal } = this.#cluster;
    await this.#findPartitions(await this.#lookup.topics());
    await this.#bounds.settle([...this.#partitions.values()]);
    this.#claimPartitions();

    let isDiscoveryDue = false;
    const markDue = () => {
      isDiscoveryDue = true;
      this.#changes.notify();
    };
    const timer = end || discoveryMs === 0 ? undefined : setInterval(markDue, discoveryMs);
    const hasNews = () =>
      Boolean(this.#fetcher.hasAnswer || this.#newAssignment || this.#failure || isDiscoveryDue);
    let waitAfter = this.#cluster.outage();
    try {
      for (;;) {
        await untilAborted(this.#changes.until(hasNews), signal);
        if (this.#failure) throw this.#failure.error;
        if (isDiscoveryDue) await this.#discover();
        isDiscoveryDue = false;
        if (this.#newAssignment) await this.#takeOver(this.#newAssignment);

        const answers = this.#fetcher.takeAnswers();
        const error = answers.find((answer) => answer.error)?.error;
        if (error) {
          await waitAfter(error);
          await this.#findPartitions(this.#topics);
        } else if (answers.length > 0) {
          waitAfter = this.#cluster.outage();
        }
        for (const cursor of answers.flatMap((answer) => answer.outOfRange)) {
          await this.#bounds.reset(cursor);
        }

        const chunk = this.#chunkOf(answers);
        const cursors = [...this.#cursors.values()];
        this.#fetcher.request(cursors, (cursor) => this.#leaderOf(cursor));
        if (chunk) yield chunk;
        if (end && cursors.every((cursor) => cursor.isFinished)) return;
      }
    } finally {
      clearInterval(timer);
    }
  }

  #leaderOf(cursor: Cursor) {
    return (this.#partitions.get(keyOf(cursor)) as LedPartition).leader;
  }

  async #findPartitions(topics: string[]): Promise<void> {
    const partitions = await this.#lookup.partitions(topics);
    this.#topics = topics;
    this.#partitions = new Map(partitions.map((partition) => [keyOf(partition), partition]));
    for (const key of this.#cursors.keys())
      if (!this.#partitions.has(key)) this.#cursors.delete(key);
  }

  /** Takes all the partitions or, in a group, asks for a share of them. */
  #claimPartitions(): void {
    const { groupId, sessionTimeoutMs } = this.#settings;
    this.#claimed = [...this.#partitions.keys()].join();
    if (groupId === undefined) {
      this.#newAssignment = new Set(this.#partitions.keys());
    } else if (this.#group) {
      this.#group.subscribe(this.#topics);
    } else {
      this.#group = new Group(this.#cluster, this.#topics, {
        groupId,
        sessionTimeoutMs,
        cursors: () => this.#cursors.values(),
        onAssigned: (partitions) => {
          this.#newAssignment = partitions;
          this.#changes.notify();
        },
        onFailure: (error) => {
          this.#failure = { error };
          this.#changes.notify();
        },
      });
    }
  }

  async #discover(): Promise<void> {
    const isPattern = this.#settings.topics instanceof RegExp;
    await this.#findPartitions(isPattern ? await this.#lookup.topics() : this.#topics);
    if ([...this.#partitions.keys()].join() !== this.#claimed) this.#claimPartitions();
  }

  /** A partition that stays ours goes on from its cursor, with its rows that are under way. */
  async #takeOver(assigned: Set<string>): Promise<void> {
    this.#newAssignment = undefined;
    // Another member may have seen a new partition first.
    if ([...assigned].some((key) => !this.#partitions.has(key))) await this.#discover();
    const added = [...assigned]
      .filter((key) => !this.#cursors.has(key))
      .flatMap((key) => this.#partitions.get(key) ?? []);
    const kept = [...this.#cursors.values()].filter((cursor) => assigned.has(keyOf(cursor)));
    const cursors = [...kept, ...(await this.#bounds.open(added))];
    this.#cursors = new Map(cursors.map((cursor) => [keyOf(cursor), cursor]));
    // Whoever has the partition next then starts where we did, even if no row gets through.
    this.#group?.commitSoon();
  }

  #chunkOf(answers: Fetched[]): Chunk | undefined {
    const messages: Message[] = [];
    const stretches: { cursor: Cursor; from: number; to: number; next: number }[] = [];
    for (const part of answers.flatMap((answer) => answer.parts)) {
      const { cursor } = part;
      if (this.#cursors.get(keyOf(cursor)) !== cursor) continue;
      const from = messages.length;
      const next = readMessages(part, cursor, messages);
      if (next > cursor.position) stretches.push({ cursor, from, to: messages.length, next });
      cursor.position = next;
    }
    if (stretches.length === 0) return undefined;
    const receipt = (count: number) => {
      const arrivals = stretches
        .filter(({ from }) => from <= count)
        .map(({ cursor, to, next }) => cursor.send(to <= count ? next : messages[count].offset));
      return this.#receiptFor(arrivals);
    };
    return { messages, receipt };
  }

  /** Made apart from the chunk, so that it does not keep the messages in memory. */
  #receiptFor(arrivals: (() => void)[]): () => void {
    return () => {
      for (const arrive of arrivals) arrive();
      this.#group?.commitSoon();
    };
  }

  /** Call it once the cluster's signal has fired. */
  async close(): Promise<void> {
    this.#fetcher.close();
    this.#lookup.close();
    await this.#group?.leave();
  }
}
