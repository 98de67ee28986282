import type { Broker, Consumer } from '@platformatic/kafka';
import { InferframeError } from '../../common/errors.js';
import { didYouMean } from '../../common/suggest.js';
import { type Cluster, Reconnecting } from './cluster.js';
import { groupBy, keyOf, type Partition } from './partition.js';
import type { Position, ReaderSettings } from './settings.js';

export interface LedPartition extends Partition {
  leader: Broker;
}

/** By `keyOf` a partition. One that has no such offset is left out. */
export type Offsets = Map<string, number>;

const SPECIAL_TIMES = { latest: -1n, earliest: -2n };

/** Asks the cluster about a reader's topics, partitions and offsets. */
export class Lookup {
  readonly #cluster: Cluster;
  readonly #settings: ReaderSettings;
  readonly #client: Reconnecting<Consumer>;

  constructor(cluster: Cluster, settings: ReaderSettings) {
    this.#cluster = cluster;
    this.#settings = settings;
    // It never joins the group, so it answers while the group rebalances.
    const options = { ...cluster.clientOptions, groupId: settings.groupId ?? 'none' };
    this.#client = new Reconnecting(cluster, () => new cluster.library.Consumer(options));
  }

  /** The topics to read. It is an error if one that was named is missing. */
  async topics(): Promise<string[]> {
    const { library, clientOptions, brokers } = this.#cluster;
    const admin = new Reconnecting(this.#cluster, () => new library.Admin(clientOptions));
    const all = await admin.use((client) => client.listTopics()).finally(() => admin.close());
    const wanted = this.#settings.topics;
    if (wanted instanceof RegExp) return all.filter((topic) => wanted.test(topic)).sort();
    const missing = wanted.find((topic) => !all.includes(topic));
    if (missing === undefined) return wanted;
    throw new InferframeError(
      'STREAM_FAILED',
      `Kafka at ${brokers.join(',')} has no topic "${missing}" that this user may see.${didYouMean(missing, all)}`,
    );
  }

  partitions(topics: string[]): Promise<LedPartition[]> {
    return this.#client.use(async (client) => {
      const metadata = await client.metadata({ topics: [...topics], forceUpdate: true });
      return topics.flatMap((topic) =>
        (metadata.topics.get(topic)?.partitions ?? []).map(({ leader: id }, partition) => {
          const leader = metadata.brokers.get(id);
          if (!leader) throw new Error(`Partition ${partition} of "${topic}" has no leader`);
          return { topic, partition, leader };
        }),
      );
    });
  }

  async offsets(position: Position, partitions: readonly Partition[]): Promise<Offsets> {
    if (partitions.length === 0) return new Map();
    const byTopic = [...groupBy(partitions, ({ topic }) => topic)];
    const pick = (find: (partition: Partition) => number | bigint | undefined): Offsets => {
      const found = partitions.map((place) => [keyOf(place), Number(find(place) ?? -1)] as const);
      return new Map(found.filter(([, offset]) => offset >= 0));
    };
    if (typeof position === 'object' && 'offsets' in position) {
      return pick(({ partition }) => position.offsets.get(partition));
    }
    const found = await this.#client.use((client) => {
      if (position === 'committed') {
        const topics = byTopic.map(([topic, own]) => ({
          topic,
          partitions: own.map(({ partition }) => partition),
        }));
        return client.listCommittedOffsets({ topics });
      }
      return client.listOffsets({
        topics: byTopic.map(([topic]) => topic),
        timestamp: typeof position === 'string' ? SPECIAL_TIMES[position] : BigInt(position.timeMs),
        isolationLevel: Number(this.#settings.readCommitted ?? false),
      });
    });
    const offsets = pick(({ topic, partition }) => found.get(topic)?.[partition]);
    if (typeof position === 'string') return offsets;
    // A partition with no message as late as the time is at its end.
    const without = partitions.filter((place) => !offsets.has(keyOf(place)));
    return new Map([...offsets, ...(await this.offsets('latest', without))]);
  }

  close(): void {
    this.#client.close();
  }
}
