import { type Batch, nullColumn } from '../../arrow/column.js';
import { concatBatches } from '../../arrow/concat.js';
import { takeRows } from '../../arrow/take.js';
import type { Field } from '../../arrow/types.js';
import { rowReader } from '../../arrow/values.js';
import { InferframeError } from '../../common/errors.js';
import type { Run } from '../../engine/run.js';
import { Cluster } from '../../io/kafka/cluster.js';
import { KafkaReader } from '../../io/kafka/reader.js';
import type { Message } from '../../io/kafka/records.js';
import type { KafkaConnection, ReaderSettings } from '../../io/kafka/settings.js';
import type { Plan } from '../../plan/nodes.js';
import { batchQuery, fieldsOfColumns, runStream } from '../streaming.js';
import { decoding } from './decode.js';
import type { MessageLayout } from './layout.js';

/** Called when a run starts, which is when `${env:NAME}` is looked up. */
export type Connect = (env: NodeJS.ProcessEnv) => KafkaConnection;

/** What to do about a key or a value that cannot be decoded. */
export interface MalformedPolicy {
  /** Set if such messages are to be left out. It is told of each. */
  skip?: (error: InferframeError) => void;
  /** How the user asks for that. */
  skipOption: string;
}

export interface KafkaSource {
  connect: Connect;
  reader: ReaderSettings;
  layout: MessageLayout;
  onMalformed: Record<'key' | 'value', MalformedPolicy>;
}

/** A row that could not be decoded. */
interface Reject {
  /** Its message's place in the chunk. */
  message: number;
  problem: string;
}

export function kafkaSource(source: KafkaSource): Plan {
  const { topics, end } = source.reader;
  return runStream(`read kafka ${topics}`, end === undefined, async (run) => {
    const fields = await fieldsOfColumns(run, source.layout.columns);
    return { fields, batches: () => readRows(run, source, fields) };
  });
}

async function* readRows(run: Run, source: KafkaSource, fields: Field[]): AsyncGenerator<Batch> {
  const cluster = await Cluster.connect(source.connect(run.host.env), run.signal);
  const reader = new KafkaReader(cluster, source.reader);
  // Not when the rows end: their last receipts come after that.
  run.onEnd(() => reader.close());
  const decode = decoder(run, source.layout);
  const noRows = { rows: 0, columns: fields.map(({ type }) => nullColumn(type, 0)) };
  const policyFor = ({ problem }: Reject) =>
    source.onMalformed[problem.startsWith('its key') ? 'key' : 'value'];

  for await (const { messages, receipt } of reader.chunks()) {
    const decoded = messages.length > 0 ? await decode(messages) : [];
    const rejects = decoded.some(hasReject) ? rejectsOf(concatBatches(decoded)) : [];
    const fatal = rejects.find((reject) => !policyFor(reject).skip);
    // The rows before it still go through, so that a restart begins at that message.
    const count = fatal?.message ?? messages.length;
    for (const reject of rejects.filter(({ message }) => message < count)) {
      run.stats.skippedMessages++;
      policyFor(reject).skip?.(malformed(messages[reject.message], reject.problem));
    }
    const kept = rejects.length > 0 ? [soundRows(concatBatches(decoded), count)] : decoded;
    const batches = kept.map(({ rows, columns }) => ({
      rows,
      columns: columns.slice(0, fields.length),
    }));
    const receipts = [receipt(count)];
    yield* batches.slice(0, -1);
    yield { ...(batches.at(-1) ?? noRows), receipts };
    if (fatal) {
      const advice = ` To skip such messages, set ${policyFor(fatal).skipOption}.`;
      throw malformed(messages[fatal.message], fatal.problem, advice);
    }
  }
}

/** Parses a chunk's messages in DuckDB. */
function decoder(run: Run, layout: MessageLayout): (messages: Message[]) => Promise<Batch[]> {
  const { inputs, sql } = decoding(layout);
  const fields = inputs.map(([name, { type }]) => ({ name, type }));
  const queries = new Map<boolean, ReturnType<typeof batchQuery>>();
  return async (messages) => {
    const hasArrays = layout.value.format === 'json' && messages.some(isArray);
    const query = queries.get(hasArrays) ?? batchQuery(run, sql(hasArrays), fields);
    queries.set(hasArrays, query);
    const columns = inputs.map(([, input]) => input.build(messages));
    return (await query)([{ rows: messages.length, columns }]);
  };
}

const [SPACE, OPEN_BRACKET] = Buffer.from(' [');

function isArray({ value }: Message): boolean {
  let at = 0;
  while (value[at] <= SPACE) at++;
  return value[at] === OPEN_BRACKET;
}

/** The two columns that follow the table's own in a decoded batch. */
function verdictsOf({ columns }: Batch) {
  const [messages, problems] = columns.slice(-2);
  return {
    messageOf: rowReader(messages, { id: 'INTEGER' }) as (row: number) => number,
    problemOf: rowReader(problems, { id: 'VARCHAR' }) as (row: number) => string | null,
  };
}

function hasReject({ columns }: Batch): boolean {
  const problems = columns[columns.length - 1];
  return problems.layout === 'bytes' && problems.values.length > 0;
}

function rejectsOf(batch: Batch): Reject[] {
  const { messageOf, problemOf } = verdictsOf(batch);
  const rejects: Reject[] = [];
  for (let row = 0; row < batch.rows; row++) {
    const problem = problemOf(row);
    if (problem !== null) rejects.push({ message: messageOf(row), problem });
  }
  return rejects;
}

/** The rows that have no problem, of the first `count` messages. */
function soundRows(batch: Batch, count: number): Batch {
  const { messageOf, problemOf } = verdictsOf(batch);
  const all = Int32Array.from({ length: batch.rows }, (_, row) => row);
  const picks = all.filter((row) => messageOf(row) < count && problemOf(row) === null);
  return { rows: picks.length, columns: batch.columns.map((column) => takeRows(column, picks)) };
}

/** It does not quote the message, which may hold anything. */
function malformed({ topic, partition, offset }: Message, problem: string, advice = '') {
  const place = `offset ${offset} of partition ${partition} of the topic "${topic}"`;
  const text = `The message at ${place} is malformed: ${problem}.${advice}`;
  return new InferframeError('MALFORMED_DATA', text, { topic, partition, offset });
}
