import * as z from 'zod/mini';
import { familyOf, parseDeclared } from '../../arrow/build/declared.js';
import { parseOptions } from '../../common/options.js';
import { didYouMean, listNames } from '../../common/suggest.js';
import type { Position, ReaderSettings } from '../../io/kafka/settings.js';
import { resolveEnv } from '../../providers/options/env.js';
import { jsonSettings, jsonShape } from '../json/options.js';
import {
  badOption,
  type Connector,
  type ConnectorColumn,
  type ConnectorTable,
  checkFormat,
  findColumn,
  tableOptions,
  unsupported,
} from '../table.js';
import { brokerList } from './kinds.js';
import { type MessageLayout, type MessagePart, messagePart } from './layout.js';
import { METADATA, WRITABLE_METADATA } from './metadata.js';
import { type KafkaTableOptions, kafkaShape } from './options.js';
import { type Resolve, security } from './security.js';
import { writeToKafka } from './sink.js';
import { type Connect, kafkaSource, type MalformedPolicy } from './source.js';

const FORMATS = ['json', 'raw'] as const;

export const kafka: Connector = (table) => {
  const valuePrefix = 'value.format' in table.options ? 'value.' : '';
  if (valuePrefix && 'format' in table.options) {
    throw badOption(table, 'format', 'cannot go with "value.format"');
  }
  checkFormat(table, `${valuePrefix}format`, FORMATS);
  const formatShapes = { ...jsonShape(`${valuePrefix}json.`), ...jsonShape('key.json.') };
  const options = tableOptions(table, z.object({ ...formatShapes, ...kafkaShape }));
  if (options['sink.delivery-guarantee'] === 'exactly-once') {
    throw unsupported(table, 'exactly-once delivery', "Rows are delivered 'at-least-once'.");
  }
  const connect = connectionOf(table, options);
  const reader = readerOf(table, options);
  const layout = layoutOf(table, options, valuePrefix);
  const onMalformed = {
    key: policyOf('key.', layout.key),
    value: policyOf(valuePrefix, layout.value),
  };

  return {
    source: () => kafkaSource({ connect, reader, layout, onMalformed }),
    sink(engine, plan, _, actionOptions) {
      if (options.topic?.length !== 1) {
        throw badOption(table, 'topic', 'must name exactly one topic to write to');
      }
      const readOnly = table.columns.find(
        ({ metadata, virtual }) => metadata && !virtual && !WRITABLE_METADATA.includes(metadata),
      );
      if (readOnly) {
        const advice = `Declare the column "${readOnly.name}" as METADATA VIRTUAL.`;
        throw unsupported(table, `the metadata "${readOnly.metadata}" for writing`, advice);
      }
      const writer = {
        topic: options.topic[0],
        compression: options['properties.compression.type'],
        partitioner: options['sink.partitioner'],
      };
      return writeToKafka(engine, plan, { connect, writer, layout: () => layout }, actionOptions);
    },
  };
};

function policyOf(prefix: string, part: MessagePart | undefined): MalformedPolicy {
  const skip = part?.json.ignoreErrors ? () => {} : undefined;
  return { skip, skipOption: `'${prefix}json.ignore-parse-errors' = 'true'` };
}

function connectionOf(table: ConnectorTable, options: KafkaTableOptions): Connect {
  const readSecurity = security(table);
  return (env) => {
    const resolve: Resolve = (name, value) => resolveEnv({ [name]: value }, env)[name] as string;
    const servers = 'properties.bootstrap.servers';
    const given = { [servers]: resolve(servers, table.options[servers]) };
    const owner = `The table "${table.name}"`;
    return {
      brokers: parseOptions(z.object({ [servers]: brokerList() }), given, owner)[servers],
      clientId: options['properties.client.id'],
      timeoutMs: options['properties.delivery.timeout.ms'],
      ...readSecurity(resolve),
    };
  };
}

function readerOf(table: ConnectorTable, options: KafkaTableOptions): ReaderSettings {
  const topics = options.topic ?? options['topic-pattern'];
  if (!topics) throw badOption(table, 'topic', 'is required');
  if (options.topic && options['topic-pattern']) {
    throw badOption(table, 'topic', 'cannot go with "topic-pattern"');
  }
  const groupId = options['properties.group.id'];
  const position = (side: 'scan.startup' | 'scan.bounded'): Position | undefined => {
    const mode = options[`${side}.mode`];
    const required = <Value>(name: string, value: Value | undefined): Value => {
      if (value !== undefined) return value;
      throw badOption(table, name, `is required when "${side}.mode" is '${mode}'`);
    };
    const [time, offsets] = [`${side}.timestamp-millis`, `${side}.specific-offsets`] as const;
    if (mode === 'earliest-offset') return 'earliest';
    if (mode === 'latest-offset') return 'latest';
    if (mode === 'timestamp') return { timeMs: required(time, options[time]) };
    if (mode === 'specific-offsets') return { offsets: required(offsets, options[offsets]) };
    if (mode !== 'group-offsets' || side === 'scan.startup') return undefined;
    required('properties.group.id', groupId);
    return 'committed';
  };
  return {
    topics,
    groupId,
    start: position('scan.startup') ?? 'committed',
    end: position('scan.bounded'),
    reset: options['properties.auto.offset.reset'] ?? 'earliest',
    readCommitted: options['properties.isolation.level'] === 'read_committed',
    sessionTimeoutMs: options['properties.session.timeout.ms'],
    discoveryMs: options['scan.topic-partition-discovery.interval'],
  };
}

function layoutOf(
  table: ConnectorTable,
  options: KafkaTableOptions,
  valuePrefix: string,
): MessageLayout {
  const { columns } = table;
  const known = Object.keys(METADATA);
  for (const { metadata } of columns) {
    if (metadata === undefined || known.includes(metadata)) continue;
    const advice = `Kafka has ${listNames(known)}.${didYouMean(metadata, known)}`;
    throw unsupported(table, `the metadata "${metadata}"`, advice);
  }
  const part = (prefix: string, own: ConnectorColumn[], namePrefix?: string) => {
    const option = `${prefix}format`;
    const format = checkFormat(table, option, FORMATS);
    const families = own.map(({ type }) => familyOf(parseDeclared(type)));
    if (own.length === 0) throw badOption(table, option, 'has no column to hold');
    if (format === 'raw' && !['text', 'bytes'].includes(families.join())) {
      throw badOption(table, option, "can be 'raw' only for one column, of STRING or BYTES");
    }
    return messagePart(format, own, jsonSettings(table, `${prefix}json.`), namePrefix);
  };

  const physical = columns.filter((column) => column.metadata === undefined);
  const keyNames = options['key.fields']?.split(';').filter((name) => name.trim()) ?? [];
  const keys = keyNames.map((name) => findColumn(physical, name.trim(), 'Option "key.fields"'));
  const exceptKey = options['value.fields-include'] === 'EXCEPT_KEY';
  const value = part(valuePrefix, exceptKey ? physical.filter((c) => !keys.includes(c)) : physical);
  if (keys.length === 0 && options['key.format'] === undefined) return { columns, value };
  if (keys.length === 0) throw badOption(table, 'key.fields', 'is required with "key.format"');

  const prefix = options['key.fields-prefix'] ?? '';
  if (!keys.every(({ name }) => name.startsWith(prefix) && name !== prefix)) {
    throw badOption(table, 'key.fields-prefix', 'must begin the name of every key field');
  }
  return { columns, value, key: part('key.', keys, prefix) };
}
