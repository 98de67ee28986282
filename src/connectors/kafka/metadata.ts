import { offsetsOf } from '../../arrow/build/scalars.js';
import { asBytes } from '../../arrow/bytes.js';
import { buildValidity, type Column } from '../../arrow/column.js';
import type { ColumnType } from '../../arrow/types.js';
import type { Message } from '../../io/kafka/records.js';

/** Something of each message, as a column. */
export interface MessageColumn {
  type: ColumnType;
  build(messages: readonly Message[]): Column;
}

const BLOB: ColumnType = { id: 'BLOB' };
const VARCHAR: ColumnType = { id: 'VARCHAR' };

function bytesColumn(sources: readonly (Uint8Array | null)[]): Column {
  const offsets = offsetsOf(sources, (source) => source.length);
  const values = new Uint8Array(offsets[sources.length]);
  for (let row = 0; row < sources.length; row++) {
    const source = sources[row];
    if (source) values.set(source, offsets[row]);
  }
  const validity = buildValidity(sources.length, (row) => sources[row] != null);
  return { layout: 'bytes', rows: sources.length, validity, offsets, values };
}

function numbersColumn(values: Int32Array | BigInt64Array): Column {
  const width = values.BYTES_PER_ELEMENT;
  return { layout: 'fixed', rows: values.length, width, values: asBytes(values) };
}

const bytes = (pick: (message: Message) => Uint8Array | null, type = BLOB): MessageColumn => ({
  type,
  build: (messages) => bytesColumn(messages.map(pick)),
});

const text = (pick: (message: Message) => string) => bytes((m) => Buffer.from(pick(m)), VARCHAR);

const integer = (pick: (message: Message, index: number) => number): MessageColumn => ({
  type: { id: 'INTEGER' },
  build: (messages) => numbersColumn(new Int32Array(messages.map(pick))),
});

const long = (
  id: 'BIGINT' | 'TIMESTAMP_TZ',
  pick: (message: Message) => bigint,
): MessageColumn => ({
  type: { id },
  build: (messages) => numbersColumn(new BigInt64Array(messages.map(pick))),
});

const headers: MessageColumn = {
  type: {
    id: 'MAP',
    element: {
      id: 'STRUCT',
      fields: [
        { name: 'key', type: VARCHAR },
        { name: 'value', type: BLOB },
      ],
    },
  },
  build(messages) {
    // A name may come twice in a message, but not in a map. The last one counts.
    const maps = messages.map((m) => new Map(m.headers.map(([name, value]) => [`${name}`, value])));
    const entries = maps.flatMap((map) => [...map]);
    const children = [
      bytesColumn(entries.map(([name]) => Buffer.from(name))),
      bytesColumn(entries.map(([, value]) => value)),
    ];
    const child: Column = { layout: 'struct', rows: entries.length, children };
    return {
      layout: 'list',
      rows: maps.length,
      offsets: offsetsOf(maps, (map) => map.size),
      child,
    };
  },
};

/** By Flink's names for them. */
export const METADATA = {
  topic: text((message) => message.topic),
  partition: integer((message) => message.partition),
  offset: long('BIGINT', (message) => BigInt(message.offset)),
  timestamp: long('TIMESTAMP_TZ', (message) => BigInt(message.timeMs) * 1000n),
  'timestamp-type': text((message) => (message.isAppendTime ? 'LogAppendTime' : 'CreateTime')),
  'leader-epoch': integer((message) => message.leaderEpoch),
  headers,
};

export type MetadataKey = keyof typeof METADATA;

export const WRITABLE_METADATA: readonly string[] = ['timestamp', 'headers'];

export const CONTENT = {
  /** The message's place in its chunk. */
  message: integer((_, index) => index),
  key: bytes((message) => message.key),
  value: bytes((message) => message.value),
};
