import type { ConnectionOptions as TlsSettings } from 'node:tls';

export const SASL_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'] as const;
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;

/** How to reach a cluster. It holds secrets. */
export interface KafkaConnection {
  /** Each as `host:port`. */
  brokers: string[];
  clientId?: string;
  sasl?: { mechanism: (typeof SASL_MECHANISMS)[number]; username: string; password: string };
  tls?: TlsSettings;
  /** How long the cluster may be out of reach, once it has answered. */
  timeoutMs?: number;
}

/** A place in every partition: `committed` is the group's, and `offsets` go by partition. */
export type Position =
  'earliest' | 'latest' | 'committed' | { timeMs: number } | { offsets: Map<number, number> };

export interface ReaderSettings {
  topics: string[] | RegExp;
  groupId?: string;
  start: Position;
  /** Without one the reader never ends. */
  end?: Position;
  /** Where to go if the group has no offset, or one that the partition no longer holds. */
  reset: 'earliest' | 'latest' | 'none';
  /** Leaves out the messages of transactions that are open or were aborted. */
  readCommitted?: boolean;
  sessionTimeoutMs?: number;
  /** How often to look for new topics and partitions, or 0 for never. */
  discoveryMs?: number;
}

export interface WriterSettings {
  topic: string;
  compression?: (typeof COMPRESSIONS)[number];
  /** By default a key picks the partition as in Java, and rows without one go in runs. */
  partitioner?: 'default' | 'round-robin' | 'fixed';
}
