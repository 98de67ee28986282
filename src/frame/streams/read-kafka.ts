import * as z from 'zod/mini';
import { typeText } from '../../arrow/types.js';
import type { InferframeError } from '../../common/errors.js';
import { parseOptions, type ShapeFor } from '../../common/options.js';
import { topicList } from '../../connectors/kafka/kinds.js';
import { METADATA, type MetadataKey } from '../../connectors/kafka/metadata.js';
import { kafkaSource } from '../../connectors/kafka/source.js';
import type { Position } from '../../io/kafka/settings.js';
import type { Plan } from '../../plan/nodes.js';
import { checkUnique } from '../../plan/verbs/names.js';
import { duration, nonEmptyText, optionKind } from '../../providers/options/kinds.js';
import { badArgument, isPlainObject } from '../arguments.js';
import type { Cast, Flat } from '../row-types.js';
import { parseSchema } from '../values.js';
import { connectionOf, connectionShape, type KafkaOptions } from './kafka-connection.js';
import { jsonPart, keyKind, keyPart } from './kafka-message.js';

interface MetadataValues {
  topic: string;
  partition: number;
  offset: bigint;
  timestamp: Date;
  'timestamp-type': string;
  'leader-epoch': number;
  headers: Map<string, Uint8Array | null>;
}

export type MetadataColumns = Record<string, keyof MetadataValues>;

export type KafkaRow<Schema, Metadata extends MetadataColumns> = Flat<
  Cast<Record<never, never>, Schema> & {
    -readonly [Name in keyof Metadata]: MetadataValues[Metadata[Name]];
  }
>;

/** The first message at or after a time, or an offset for each partition's number. */
type Place = Date | Record<number, number | bigint>;

/**
 * The options of `readKafka`.
 *
 * @example
 * readKafka({
 *   brokers: 'localhost:9092',
 *   topic: 'reviews',
 *   groupId: 'scorer',
 *   schema: { id: 'BIGINT', text: 'VARCHAR' },
 * });
 */
export interface ReadKafkaOptions<Schema = Record<string, string>, Metadata = MetadataColumns>
  extends KafkaOptions {
  /** One topic, several, or all whose names match. */
  topic: string | readonly string[] | RegExp;
  /** The members of each message's JSON to read, with their types. A missing one is NULL. */
  schema: Schema;
  /** Shares the partitions with others of this group, and commits what has reached the sink. */
  groupId?: string;
  /** By default where the group stopped or, failing that, `'earliest'`. */
  start?: 'earliest' | 'latest' | Place;
  /** Makes the frame bounded. `'latest'` is each partition's end when the action starts. */
  end?: 'latest' | Place;
  /** Columns of `schema` that are in the key: one name for plain text, a list for a JSON object. */
  key?: string | readonly string[];
  /** More columns, as `{ column: 'offset' }`. */
  metadata?: Metadata;
  /** `'skip'` leaves malformed messages out and counts them. So does a function, which gets each. */
  onMalformed?: 'fail' | 'skip' | ((error: InferframeError) => void);
  /** Leaves out the messages of transactions that are open or were aborted. */
  readCommitted?: boolean;
  /** How long the group waits for a member that has died. Default 15 seconds. */
  sessionTimeout?: number | string;
}

const OWNER = 'readKafka()';

function position(...words: ('earliest' | 'latest')[]) {
  const requirement = `${words.map((word) => `'${word}'`).join(', ')}, a Date or { partition: offset }`;
  return optionKind<unknown, Position>(requirement, (value) => {
    if (value instanceof Date)
      return value.getTime() >= 0 ? { timeMs: value.getTime() } : undefined;
    if (!isPlainObject(value)) return words.find((word) => word === value);
    const pairs = Object.entries(value);
    if (!pairs.flat().every((number) => /^\d{1,15}$/.test(String(number)))) return undefined;
    return { offsets: new Map(pairs.map(([partition, at]) => [Number(partition), Number(at)])) };
  });
}

const metadataKeys = Object.keys(METADATA) as MetadataKey[];

const readOptions = z.object({
  ...connectionShape,
  topic: z.union(
    [z.instanceof(RegExp), topicList()],
    'must be the name of a topic, a list of names or a RegExp',
  ),
  schema: z.optional(z.unknown()),
  groupId: z.optional(nonEmptyText()),
  start: z.optional(position('earliest', 'latest')),
  end: z.optional(position('latest')),
  key: keyKind,
  metadata: z.optional(z.record(z.string(), z.enum(metadataKeys))),
  onMalformed: z.optional(
    z.custom<ReadKafkaOptions['onMalformed']>(
      (value) => value === 'fail' || value === 'skip' || typeof value === 'function',
      "must be 'fail', 'skip' or a function",
    ),
  ),
  readCommitted: z.optional(z.boolean()),
  sessionTimeout: z.optional(duration()),
} satisfies ShapeFor<Omit<ReadKafkaOptions, keyof KafkaOptions>>);

export function kafkaNode(given: unknown): Plan {
  const options = parseOptions(readOptions, given, OWNER);
  const { topic, schema, groupId, start = 'committed', end, onMalformed = 'fail' } = options;
  if (!isPlainObject(schema) || Object.keys(schema).length === 0) {
    throw badArgument(OWNER, `as "schema" the messages' columns, such as { id: 'BIGINT' }`, schema);
  }
  const declared = [...parseSchema(schema, OWNER)].map(([name, type]) => ({
    name,
    type: type as string,
  }));
  const metadata = Object.entries(options.metadata ?? {}).map(([name, key]) => ({
    name,
    type: typeText(METADATA[key].type),
    metadata: key,
  }));
  const columns = [...declared, ...metadata];
  checkUnique(
    columns.map(({ name }) => name),
    OWNER,
  );
  const key = keyPart(options.key, declared, OWNER);
  const value = jsonPart(declared.filter((c) => !key?.members.some(({ name }) => name === c.name)));
  // A sticky or global pattern would carry its place over from one name to the next.
  const topics =
    topic instanceof RegExp ? new RegExp(topic, topic.flags.replace(/[gy]/g, '')) : topic;
  const skip = typeof onMalformed === 'function' ? onMalformed : () => {};
  const policy = {
    skip: onMalformed === 'fail' ? undefined : skip,
    skipOption: "onMalformed: 'skip'",
  };

  return kafkaSource({
    connect: connectionOf(given as KafkaOptions, OWNER),
    reader: {
      topics,
      groupId,
      start,
      end,
      reset: 'earliest',
      readCommitted: options.readCommitted,
      sessionTimeoutMs: options.sessionTimeout && Math.ceil(options.sessionTimeout),
    },
    layout: { columns, key, value },
    onMalformed: { key: policy, value: policy },
  });
}
