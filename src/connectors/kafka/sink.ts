import { BatchQueue } from '../../arrow/batch-queue.js';
import { familyOf, parseDeclared } from '../../arrow/build/declared.js';
import { asBuffer } from '../../arrow/bytes.js';
import { type Batch, type Column, type ColumnOf, isValid } from '../../arrow/column.js';
import { typeText } from '../../arrow/types.js';
import { rowReader } from '../../arrow/values.js';
import { quoteName } from '../../common/sql-text.js';
import { prepare } from '../../engine/actions.js';
import type { Engine } from '../../engine/engine.js';
import type { ActionOptions, Run } from '../../engine/run.js';
import { Cluster } from '../../io/kafka/cluster.js';
import type { WriterSettings } from '../../io/kafka/settings.js';
import { KafkaWriter, type OutgoingMessage } from '../../io/kafka/writer.js';
import type { Plan } from '../../plan/nodes.js';
import type { RunReport } from '../../predict/stats.js';
import { toJsonValue } from '../json/values.js';
import { batchQuery } from '../streaming.js';
import type { ConnectorColumn } from '../table.js';
import type { MessageLayout, MessagePart } from './layout.js';
import type { Connect } from './source.js';

const QUEUE_BYTES = 2 << 20;

export interface KafkaSink {
  connect: Connect;
  writer: WriterSettings;
  layout(columns: ConnectorColumn[]): MessageLayout;
}

/** Computing, encoding and sending overlap, and each takes all that is ready for it. */
export function writeToKafka(
  engine: Engine,
  plan: Plan,
  sink: KafkaSink,
  options?: ActionOptions,
): Promise<RunReport> {
  return engine.run(options, async (run) => {
    const { step, executor } = await prepare(run, plan);
    const layout = sink.layout(
      step.fields.map(({ name, type }) => ({ name, type: typeText(type) })),
    );
    const encode = await batchQuery(run, encodingSql(layout), step.fields);
    const cluster = await Cluster.connect(sink.connect(run.host.env), run.signal);
    const writer = new KafkaWriter(cluster, sink.writer);
    run.onEnd(() => writer.close());
    await writer.open();

    async function* encoded(): AsyncGenerator<Batch> {
      for await (const batches of arrivals(run, executor.stream(step, run.signal))) {
        if (batches.some(({ rows }) => rows > 0)) yield* await encode(batches);
        yield { rows: 0, columns: [], receipts: batches.flatMap((batch) => batch.receipts ?? []) };
      }
    }
    let rows = 0;
    for await (const batches of arrivals(run, encoded())) {
      const messages = batches.flatMap(messagesOf);
      await writer.send(messages);
      rows += messages.length;
      for (const receipt of batches.flatMap((batch) => batch.receipts ?? [])) receipt();
    }
    return run.stats.report(rows);
  });
}

async function* arrivals(run: Run, source: AsyncIterable<Batch>): AsyncGenerator<Batch[]> {
  const queue = new BatchQueue(source, QUEUE_BYTES);
  run.onEnd(() => queue.close());
  while (await queue.peek()) yield queue.takeAll();
}

/** A query for each row's value, key, timestamp and headers. */
function encodingSql({ columns, key, value }: MessageLayout): string {
  const metadata = (wanted: string, type: string) => {
    const column = columns.find((other) => other.metadata === wanted && !other.virtual);
    return `CAST(${column ? quoteName(column.name) : 'NULL'} AS ${type})`;
  };
  return `SELECT ${partSql(value)} AS value, ${key ? partSql(key) : 'NULL::BLOB'} AS key,
    epoch_ms(${metadata('timestamp', 'TIMESTAMPTZ')}) AS time,
    ${metadata('headers', 'MAP(VARCHAR, BLOB)')} AS headers FROM input`;
}

function partSql({ format, members, json }: MessagePart): string {
  if (format === 'raw') {
    const [{ name, type }] = members;
    const isBytes = familyOf(parseDeclared(type)) === 'bytes';
    return isBytes ? quoteName(name) : `CAST(${quoteName(name)} AS VARCHAR)`;
  }
  const items = members.map(({ name, member, type }) => {
    return `${quoteName(member)} := ${toJsonValue(quoteName(name), type, json.timestamps)}`;
  });
  const object = `to_json(struct_pack(${items.join(', ')}))`;
  return json.omitNulls ? `json_merge_patch('{}', ${object})` : object;
}

function messagesOf({ rows, columns }: Batch): OutgoingMessage[] {
  if (rows === 0) return [];
  const [contentOf, keyOf] = [bytesReader(columns[0]), bytesReader(columns[1])];
  const timeOf = rowReader(columns[2], { id: 'BIGINT' }) as (row: number) => bigint | null;
  const headersOf = headersReader(columns[3] as ColumnOf<'list'>);
  return Array.from({ length: rows }, (_, row) => ({
    value: contentOf(row),
    key: keyOf(row),
    timestamp: timeOf(row) ?? undefined,
    headers: headersOf(row),
  }));
}

function bytesReader(column: Column): (row: number) => Buffer | undefined {
  const { validity, offsets, values } = column as ColumnOf<'bytes'>;
  const buffer = asBuffer(values);
  return (row) =>
    isValid(validity, row) ? buffer.subarray(offsets[row], offsets[row + 1]) : undefined;
}

function headersReader({ offsets, child }: ColumnOf<'list'>) {
  const [nameOf, contentOf] = (child as ColumnOf<'struct'>).children.map(bytesReader);
  return (row: number) => {
    if (offsets[row] === offsets[row + 1]) return undefined;
    const headers = new Map<Buffer, Buffer>();
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      headers.set(nameOf(at) as Buffer, contentOf(at) as Buffer);
    }
    return headers;
  };
}
