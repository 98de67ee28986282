import * as z from 'zod/mini';
import { parseOptions, type ShapeFor } from '../../common/options.js';
import { topicName } from '../../connectors/kafka/kinds.js';
import { WRITABLE_METADATA } from '../../connectors/kafka/metadata.js';
import { type KafkaSink, writeToKafka } from '../../connectors/kafka/sink.js';
import { findColumn } from '../../connectors/table.js';
import type { ActionOptions } from '../../engine/run.js';
import { COMPRESSIONS } from '../../io/kafka/settings.js';
import type { RunReport } from '../../predict/stats.js';
import { oneOf } from '../../providers/options/kinds.js';
import { run, type Source } from '../actions.js';
import { connectionOf, connectionShape, type KafkaOptions } from './kafka-connection.js';
import { jsonPart, keyKind, keyPart } from './kafka-message.js';

/**
 * The options of `writeKafka`.
 *
 * @example
 * await scored.writeKafka({ brokers: 'localhost:9092', topic: 'scores', key: 'user_id' });
 */
export interface WriteKafkaOptions extends KafkaOptions {
  topic: string;
  /** Columns that also make the key: one name for plain text, a list for a JSON object. */
  key?: string | readonly string[];
  /** Columns that go into the message's timestamp or headers, not its JSON: `{ at: 'timestamp' }`. */
  metadata?: Record<string, 'timestamp' | 'headers'>;
  /** Default `'none'`. */
  compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
}

const OWNER = 'writeKafka()';

const writeOptions = z.object({
  ...connectionShape,
  topic: topicName(),
  key: keyKind,
  metadata: z.optional(z.record(z.string(), z.enum(WRITABLE_METADATA))),
  compression: z.optional(oneOf(...COMPRESSIONS)),
  signal: z.optional(z.unknown()),
  onProgress: z.optional(z.unknown()),
} satisfies ShapeFor<Omit<WriteKafkaOptions & ActionOptions, keyof KafkaOptions>>);

export async function writeKafka({ engine, plan }: Source, given: unknown): Promise<RunReport> {
  const options = parseOptions(writeOptions, given, OWNER);
  const { topic, key, compression, signal, onProgress } = options;
  const sink: KafkaSink = {
    connect: connectionOf(given as KafkaOptions, OWNER),
    writer: { topic, compression },
    layout(columns) {
      for (const [name, metadata] of Object.entries(options.metadata ?? {})) {
        findColumn(columns, name, `${OWNER}, "metadata"`).metadata = metadata;
      }
      const value = jsonPart(columns.filter(({ metadata }) => metadata === undefined));
      return { columns, value, key: keyPart(key, columns, OWNER) };
    },
  };
  return run(OWNER, { signal, onProgress }, (checked) => writeToKafka(engine, plan, sink, checked));
}
