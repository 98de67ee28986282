import * as z from 'zod/mini';
import { COMPRESSIONS } from '../../io/kafka/settings.js';
import {
  duration,
  nonEmptyText,
  oneOf,
  optionKind,
  wholeNumber,
} from '../../providers/options/kinds.js';
import { regularExpression } from '../regular-expression.js';
import { brokerList, topicList } from './kinds.js';
import { securityShape } from './security.js';

/** Tuning for Flink's tasks or the Java client, which has nothing to act on here. */
const WITHOUT_EFFECT = [
  'scan.parallelism',
  'scan.watermark.idle-timeout',
  'sink.parallelism',
  'sink.transactional-id-prefix',
  'properties.acks',
  'properties.auto.commit.interval.ms',
  'properties.batch.size',
  'properties.buffer.memory',
  'properties.client.dns.lookup',
  'properties.enable.auto.commit',
  'properties.enable.idempotence',
  'properties.fetch.max.bytes',
  'properties.fetch.max.wait.ms',
  'properties.fetch.min.bytes',
  'properties.heartbeat.interval.ms',
  'properties.linger.ms',
  'properties.max.partition.fetch.bytes',
  'properties.max.poll.interval.ms',
  'properties.max.poll.records',
  'properties.max.request.size',
  'properties.request.timeout.ms',
  'properties.retries',
  'properties.transaction.timeout.ms',
];

const specificOffsets = optionKind<string, Map<number, number>>(
  "a list such as 'partition:0,offset:42;partition:1,offset:300'",
  (value) => {
    const pairs = String(value)
      .replace(/\s|;\s*$/g, '')
      .split(';');
    const matches = pairs.map((pair) => /^partition:(\d+),offset:(\d+)$/.exec(pair));
    if (!matches.every((match) => match !== null)) return undefined;
    return new Map(matches.map(([, partition, offset]) => [Number(partition), Number(offset)]));
  },
);

const text = z.optional(z.string());
const PLACES = ['latest-offset', 'group-offsets', 'timestamp', 'specific-offsets'] as const;

/** The options of Flink's Kafka connector, but for those of its formats. */
export const kafkaShape = {
  ...(Object.fromEntries(WITHOUT_EFFECT.map((name) => [name, text])) as object),
  ...securityShape,
  topic: z.optional(topicList()),
  'topic-pattern': z.optional(regularExpression()),
  format: text,
  'value.format': text,
  'value.fields-include': z.optional(oneOf('ALL', 'EXCEPT_KEY')),
  'key.format': text,
  'key.fields': text,
  'key.fields-prefix': text,
  'scan.startup.mode': z.optional(oneOf('earliest-offset', ...PLACES)),
  'scan.startup.timestamp-millis': z.optional(wholeNumber(0)),
  'scan.startup.specific-offsets': z.optional(specificOffsets),
  'scan.bounded.mode': z.optional(oneOf('unbounded', ...PLACES)),
  'scan.bounded.timestamp-millis': z.optional(wholeNumber(0)),
  'scan.bounded.specific-offsets': z.optional(specificOffsets),
  'scan.topic-partition-discovery.interval': z.optional(duration({ allowZero: true })),
  'sink.partitioner': z.optional(oneOf('default', 'fixed', 'round-robin')),
  'sink.delivery-guarantee': z.optional(oneOf('at-least-once', 'none', 'exactly-once')),
  'properties.bootstrap.servers': brokerList(),
  'properties.group.id': z.optional(nonEmptyText()),
  'properties.client.id': z.optional(nonEmptyText()),
  'properties.auto.offset.reset': z.optional(oneOf('earliest', 'latest', 'none')),
  'properties.isolation.level': z.optional(oneOf('read_uncommitted', 'read_committed')),
  'properties.session.timeout.ms': z.optional(wholeNumber(100)),
  'properties.delivery.timeout.ms': z.optional(wholeNumber(1)),
  'properties.compression.type': z.optional(oneOf(...COMPRESSIONS)),
};

export type KafkaTableOptions = z.output<z.ZodMiniObject<typeof kafkaShape>>;
