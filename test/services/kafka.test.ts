import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Producer } from '@platformatic/kafka';
import { ModuleKind, ScriptTarget, transpile } from 'typescript';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { freePort, LOOPBACK } from '../../scripts/services/ports.js';
import { sourcePlan } from '../../src/connectors/index.js';
import { fromRecords, range, readKafka, sql } from '../../src/index.js';
import { serveModels } from '../../src/serve/index.js';
import { cli, jsonLines, start as startCli } from '../cli/cli.js';
import { tableOf, useTables } from '../connectors/tables.js';
import { FunctionProvider } from '../support/function-provider.js';
import { columnOf, failureOf, runProgram, temporaryFolder } from '../support/helpers.js';
import { type TestMessage, useKafka } from './kafka.js';
import { useTriton } from './triton.js';

const kafka = useKafka();
const triton = useTriton([
  {
    name: 'double',
    inputs: { x: 'FP64[1]' },
    outputs: { y: 'FP64[1]' },
    body: 'import time; time.sleep(0.02); return {"y": x * 2}',
  },
]);
const { read, insert } = useTables();

const between = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => from + i);
const numbered = (from: number, to: number) => between(from, to).map((x) => ({ x }));
const sorted = (values: Iterable<unknown>) => [...values].map(Number).sort((a, b) => a - b);
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 90_000, interval: 100 });

async function topicWith(messages: (string | TestMessage)[], partitions = 1) {
  const topic = await kafka.createTopic({ partitions });
  await kafka.send(
    topic,
    messages.map((message) => (typeof message === 'string' ? { value: message } : message)),
  );
  return topic;
}
const topicOfNumbers = (count: number, partitions = 1) =>
  topicWith(
    numbered(0, count).map((row) => JSON.stringify(row)),
    partitions,
  );

const endless = (topic: string | RegExp, more = {}) =>
  readKafka({ brokers: kafka.brokers, topic, schema: { x: 'INTEGER' }, ...more });
const bounded = (topic: string | RegExp, more = {}) => endless(topic, { end: 'latest', ...more });

const kafkaOptions = (topic: string, more = {}) => ({
  connector: 'kafka',
  topic,
  format: 'json',
  'properties.bootstrap.servers': kafka.brokers,
  'scan.bounded.mode': 'latest-offset',
  ...more,
});

/** Runs an endless action until the test ends, or it is stopped. */
function inBackground(action: (signal: AbortSignal) => Promise<unknown>) {
  const controller = new AbortController();
  const failure = failureOf(action(controller.signal));
  const stop = async () => {
    controller.abort();
    expect(await failure).toMatchObject({ code: 'ABORTED' });
  };
  onTestFinished(stop);
  return stop;
}

function follow(frame: ReturnType<typeof endless>) {
  const seen: number[] = [];
  const stop = inBackground(async (signal) => {
    for await (const { x } of frame.rows({ signal })) seen.push(x as number);
  });
  return { seen, stop };
}

describe('JSON', () => {
  test('every kind of type makes the round trip', async () => {
    const frame =
      sql(`SELECT 9007199254740993 AS big, 'å "q"' AS "it's", [0.1, 'nan'::FLOAT, NULL] AS floats,
      1.25::DECIMAL(10,2) AS price, '\\xFF'::BLOB AS bytes, TIMESTAMP '2026-01-02 03:04:05.678' AS "at",
      TIMESTAMPTZ '2026-01-02 03:04:05+02' AS instant, DATE '2026-01-02' AS day, MAP {'a': ['b'::BLOB]} AS tags,
      {'x': '-inf'::DOUBLE, 'y': [{'z': 'c'::BLOB}]} AS nested, true AS yes, [1, 2]::FLOAT[2] AS pair
      UNION ALL BY NAME SELECT 1 AS big`);
    const topic = await kafka.createTopic();
    expect((await frame.writeKafka({ brokers: kafka.brokers, topic })).rows).toBe(2);
    expect((await kafka.messages(topic))[0].value).toBe(
      '{"big":9007199254740993,"it\'s":"å \\"q\\"","floats":[0.1,"NaN",null],"price":1.25,"bytes":"/w==",' +
        '"at":"2026-01-02T03:04:05.678","instant":"2026-01-02T01:04:05Z","day":"2026-01-02","tags":{"a":["Yg=="]},' +
        '"nested":{"x":"-Infinity","y":[{"z":"Yw=="}]},"yes":true,"pair":[1.0,2.0]}',
    );
    const schema = await frame.schema();
    expect(await bounded(topic, { schema }).collect()).toEqual(await frame.collect());
  });

  test('missing members are NULL, arrays are several rows, and deletions are none', async () => {
    const topic = await topicWith([
      '{"other":1}',
      ' [{"x":1},{"x":"2"}]',
      '[]',
      { key: 'k' },
      '{"x":3}',
    ]);
    const frame = bounded(topic, { metadata: { offset: 'offset' } });
    expect((await frame.collect()).map(Object.values)).toEqual([
      [null, 0n],
      [1, 1n],
      [2, 1n],
      [3, 4n],
    ]);
  });

  const schema = {
    x: 'INTEGER',
    list: 'FLOAT[][]',
    row: 'ROW<a INT>',
    map: 'MAP<STRING, INT>',
    b: 'BYTES',
  };
  const MALFORMED: [string | Buffer, string][] = [
    ['{"x":', 'is not a JSON object'],
    ['', 'is not a JSON object'],
    ['42', 'is not a JSON object'],
    ['[7]', 'is not a JSON object'],
    [Buffer.from([0x7b, 0xff, 0x7d]), 'is not a JSON object'],
    ['{"x":"seven"}', '"x" that does not fit the type INTEGER'],
    ['{"x":3000000000}', '"x" that does not fit'],
    ['{"list":[[1],[null,"a"]]}', '"list" that does not fit'],
    ['{"row":5}', '"row" that does not fit'],
    ['{"row":{"a":"a"}}', '"row" that does not fit'],
    ['{"map":{"a":1,"b":"b"}}', '"map" that does not fit'],
    ['{"b":"%%"}', '"b" that does not fit'],
  ];

  test('malformed messages are skipped and counted if the user asks', async () => {
    const good = '{"x":1,"list":[[null],null],"row":{},"map":{"a":null},"b":null}';
    const topic = await topicWith([good, ...MALFORMED.map(([value]) => ({ value })), '{"x":2}']);
    const errors: Error[] = [];
    const frame = bounded(topic, { schema, onMalformed: (error: Error) => errors.push(error) });
    const target = await kafka.createTopic();
    const report = await frame.select('x').writeKafka({ brokers: kafka.brokers, topic: target });
    expect(await kafka.rows(target)).toEqual([{ x: 1 }, { x: 2 }]);
    expect(report).toMatchObject({ rows: 2, skippedMessages: MALFORMED.length });
    expect(errors).toMatchObject(
      MALFORMED.map(([, problem], index) => ({
        offset: index + 1,
        message: expect.stringContaining(problem),
      })),
    );
  });

  test('a malformed message names its place, and a restart begins at it', async () => {
    const values = ['{"x":1}', '{"x":2}', 'secret', '{"x":3}'];
    const topic = await topicWith(
      values.map((value) => ({ value, partition: 1 })),
      2,
    );
    const rows = endless(topic, { groupId: topic }).rows();
    expect([(await rows.next()).value, (await rows.next()).value]).toEqual([{ x: 1 }, { x: 2 }]);
    const error = await failureOf(rows.next());
    expect(error).toMatchObject({ code: 'MALFORMED_DATA', topic, partition: 1, offset: 2 });
    expect(error.message).toMatch(/^The message at offset 2 of partition 1 (?!.*secret)/);
    expect(await kafka.committed(topic, topic)).toEqual([0, 2]);
  });

  test("Flink's options skip rows and null fields, or insist on every field", async () => {
    const topic = await topicWith(['{"x":1}', '{"x":"a","y":2}', '{', '7']);
    const table = (option: string) =>
      tableOf({ x: 'INTEGER', y: 'INTEGER' }, kafkaOptions(topic, { [option]: 'true' }));
    expect(await read(table('json.ignore-parse-errors'))).toEqual([
      { x: 1, y: null },
      { x: null, y: 2 },
    ]);
    await expect(read(table('json.fail-on-missing-field'))).rejects.toThrow('has no "y"');
  });

  test('skipping malformed keys does not skip malformed values', async () => {
    const topic = await topicWith([
      { key: '{', value: '{"x":1}' },
      { key: '{"k":2}', value: '{"x":2}' },
      { key: '{"k":3}', value: '{' },
    ]);
    const options = kafkaOptions(topic, {
      'key.format': 'json',
      'key.fields': 'k',
      'key.json.ignore-parse-errors': 'true',
      'value.fields-include': 'EXCEPT_KEY',
    });
    const table = tableOf({ k: 'INTEGER', x: 'INTEGER' }, options);
    expect(await read(table, 1)).toEqual([{ k: 2, x: 2 }]);
    expect(await failureOf(read(table))).toMatchObject({ code: 'MALFORMED_DATA', offset: 2 });
  });
});

describe('keys and metadata', () => {
  test('a key picks the partition that the Java client would', async () => {
    const topic = await kafka.createTopic({ partitions: 7 });
    const rows = [{ user: '21' }, { user: 'foobar' }];
    await fromRecords(rows).writeKafka({ brokers: kafka.brokers, topic, key: 'user' });
    // Their murmur2 hashes, as Kafka's own tests have them.
    const expected = [-973932308, -790332482].map((hash) => (hash & 0x7fffffff) % 7);
    const frame = bounded(topic, {
      schema: { k: 'VARCHAR' },
      key: 'k',
      metadata: { p: 'partition' },
    });
    expect(await frame.sort('k').collect()).toEqual([
      { k: '21', p: expected[0] },
      { k: 'foobar', p: expected[1] },
    ]);
  });

  test('a table writes and reads its key, time and headers', async () => {
    const topic = await kafka.createTopic();
    const options = kafkaOptions(topic, {
      'key.format': 'json',
      'key.fields': 'k_id',
      'key.fields-prefix': 'k_',
      'value.fields-include': 'EXCEPT_KEY',
      'json.encode.ignore-null-fields': 'true',
      'properties.compression.type': 'gzip',
    });
    const written = {
      k_id: 'INTEGER',
      id: 'VARCHAR',
      note: 'VARCHAR',
      at: 'TIMESTAMP_MS from timestamp',
      headers: 'MAP(VARCHAR, BLOB) from headers',
    };
    const row = `SELECT 1 AS k_id, 'a' AS id, NULL::VARCHAR AS note, now()::TIMESTAMP_MS - INTERVAL 1 HOUR AS "at",
      MAP {'trace': 'abc'::BLOB} AS headers`;
    await insert(tableOf(written, options), row);
    const [message] = await kafka.messages(topic);
    expect(message).toMatchObject({
      key: '{"id":1}',
      value: '{"id":"a"}',
      headers: { trace: 'abc' },
    });
    expect(message.timestamp).toBeLessThan(Date.now() - 3_599_000);

    const more = {
      t: 'VARCHAR from topic',
      kind: 'VARCHAR from timestamp-type',
      e: 'INT from leader-epoch',
    };
    const table = tableOf({ ...written, ...more }, options);
    expect(await read(table)).toEqual([
      {
        ...{ k_id: 1, id: 'a', note: null, at: new Date(message.timestamp) },
        headers: new Map([['trace', new TextEncoder().encode('abc')]]),
        ...{ t: topic, kind: 'CreateTime', e: 0 },
      },
    ]);
    await expect(insert(table, row)).rejects.toThrow('METADATA VIRTUAL');
  });

  test('a raw value is one column', async () => {
    const topic = await kafka.createTopic({ partitions: 2 });
    const options = kafkaOptions(topic, { format: 'raw', 'sink.partitioner': 'round-robin' });
    const table = tableOf({ line: 'VARCHAR' }, options);
    await insert(table, "SELECT '[not json' AS line FROM range(2)");
    expect((await kafka.messages(topic)).map(({ partition }) => partition)).toEqual([0, 1]);
    expect(await read(table)).toEqual([{ line: '[not json' }, { line: '[not json' }]);
  });
});

describe('where reading starts and ends', () => {
  test('at offsets and times', async () => {
    const base = Date.now() - 60_000;
    const topic = await topicWith(
      between(0, 10).map((x) => ({ value: `{"x":${x}}`, timestamp: base + x * 1000 })),
    );
    const xs = (more: object) => columnOf(bounded(topic, more), 'x');
    expect(await xs({ start: { 0: 3 }, end: { 0: 6n } })).toEqual([3, 4, 5]);
    expect(await xs({ start: new Date(base + 1500), end: new Date(base + 4000) })).toEqual([2, 3]);
    expect(await xs({ start: { 0: 8 }, end: new Date() })).toEqual([8, 9]);
    expect(await xs({ start: 'latest' })).toEqual([]);
    const options = kafkaOptions(topic, {
      'scan.startup.mode': 'specific-offsets',
      'scan.startup.specific-offsets': 'partition:0,offset:7',
      'scan.bounded.mode': 'timestamp',
      'scan.bounded.timestamp-millis': `${base + 8000}`,
    });
    expect(await read(tableOf({ x: 'INTEGER' }, options))).toEqual([{ x: 7 }]);
  });

  test('a group goes on where it stopped, unless told where to start', async () => {
    const topic = await topicOfNumbers(6, 3);
    const xs = async (more = {}) =>
      sorted(await columnOf(bounded(topic, { groupId: topic, ...more }), 'x'));
    const strict = { 'properties.group.id': topic, 'properties.auto.offset.reset': 'none' };
    const table = tableOf({ x: 'INTEGER' }, kafkaOptions(topic, strict));
    await expect(read(table)).rejects.toThrow('has no offset for partition');
    expect(await xs()).toEqual(between(0, 6));
    await kafka.sendRows(topic, numbered(6, 8));
    expect(await xs()).toEqual([6, 7]);
    expect(await xs({ start: 'earliest' })).toEqual(between(0, 8));
  });

  test('an offset that does not exist is reset with a warning', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const frame = endless(await topicOfNumbers(2), { start: { 0: 99 } });
    expect(await columnOf(frame.limit(2), 'x')).toEqual([0, 1]);
    expect(warn).toHaveBeenCalledWith(
      expect.stringContaining('no offset 99'),
      expect.objectContaining({ code: 'INFERFRAME_OFFSET_RESET' }),
    );
  });

  test.each([undefined, 'finders'])(
    'a pattern finds new topics, with the group %s',
    async (group) => {
      await kafka.sendRows(await kafka.createTopic({ name: `${group}-a` }), [{ x: 1 }]);
      const { topic: _, ...options } = kafkaOptions('', {
        'topic-pattern': `${group}-.`,
        'scan.bounded.mode': 'unbounded',
        'scan.topic-partition-discovery.interval': '200 ms',
        ...(group && { 'properties.group.id': group }),
      });
      const reading = read(tableOf({ x: 'INTEGER' }, options), 2);
      await sleep(1000);
      await kafka.sendRows(await kafka.createTopic({ name: `${group}-b` }), [{ x: 2 }]);
      expect(sorted((await reading).map(({ x }) => x))).toEqual([1, 2]);
    },
  );

  test('aborted transactions are left out if the user asks', async () => {
    const topic = await kafka.createTopic();
    const producer = new Producer({
      ...{ clientId: 'tests', bootstrapBrokers: [kafka.brokers], retries: 100, retryDelay: 100 },
      ...{ idempotent: true, transactionalId: topic },
    });
    onTestFinished(() => producer.close());
    for (const [x, ending] of (['abort', 'commit', 'abort'] as const).entries()) {
      const transaction = await producer.beginTransaction();
      await transaction.send({ messages: [{ topic, value: Buffer.from(`{"x":${x}}`) }] });
      await transaction[ending]();
    }
    expect(await columnOf(bounded(topic), 'x')).toEqual([0, 1, 2]);
    expect(await columnOf(bounded(topic, { readCommitted: true }), 'x')).toEqual([1]);
  });
});

describe('delivery', () => {
  test('more rows than a request or a fetch holds arrive in order', async () => {
    const [brokers, topic] = [kafka.brokers, 'made-by-writing'];
    const rows = range(30_000).withColumns({ x: 'id', padding: "repeat('x', 150)" });
    await rows.writeKafka({ brokers, topic });
    expect(await columnOf(bounded(topic), 'x')).toEqual(between(0, 30_000));
    const huge = sql("SELECT repeat('x', 2000000) AS x").writeKafka({ brokers, topic });
    expect((await failureOf(huge)).message).toContain('larger than the max message size');
  });

  test('nothing is committed until the sink has the rows', async () => {
    const topic = await topicOfNumbers(10);
    const frame = bounded(topic, { groupId: topic });
    const failing = new FunctionProvider(() => {
      throw new Error('no');
    });
    await failureOf(frame.llm.predict('x', { provider: failing }).collect());
    const rows = frame.filter('x > 2').rows();
    await rows.next();
    await sleep(600);
    await rows.return();
    expect(await kafka.committed(topic, topic)).toEqual([0]);
    await frame.filter('x < 0').writeParquet(join(temporaryFolder(), 'none.parquet'));
    expect(await kafka.committed(topic, topic)).toEqual([10]);
  });

  test('a rolling file commits its rows once it is finished', async () => {
    const topic = await topicOfNumbers(10);
    const options = { 'properties.group.id': topic, 'scan.bounded.mode': 'unbounded' };
    const source = sourcePlan(tableOf({ x: 'INTEGER' }, kafkaOptions(topic, options)));
    const path = temporaryFolder();
    const files = tableOf({ x: 'INTEGER' }, { connector: 'filesystem', path, format: 'json' });
    const onProgress = vi.fn();
    const stop = inBackground((signal) => insert(files, source, { signal, onProgress }));
    await eventually(() => expect(onProgress.mock.lastCall?.[0].rows).toBe(10));
    await eventually(async () => expect(await kafka.committed(topic, topic)).toEqual([0]));
    await stop();
    expect(await read(files)).toEqual(numbered(0, 10));
    expect(await kafka.committed(topic, topic)).toEqual([10]);
  });

  test('a stalled sink stops the reading', async () => {
    const topic = await kafka.createTopic();
    const padded = range(800).withColumns({ x: 'id', padding: "repeat('x', 100000)" });
    await padded.writeKafka({ brokers: kafka.brokers, topic, compression: 'none' });
    let taken = 0;
    const counted = bounded(topic, { schema: { padding: 'VARCHAR' } }).mapBatches((batch) => {
      taken += batch.numRows;
      return batch;
    });
    for await (const _ of counted.filter('len(padding) > 0').rows()) {
      await sleep(2000);
      break;
    }
    expect(taken).toBeLessThan(450);
  });

  test('members of a group share the partitions, and take over when one leaves', async () => {
    const topic = await kafka.createTopic({ partitions: 4 });
    const members = [0, 1].map(() => follow(endless(topic, { groupId: topic })));
    const all = () => members.flatMap(({ seen }) => seen);
    let sent = 0;
    const sendMore = async () => {
      sent += 8;
      await kafka.sendRows(topic, numbered(sent - 8, sent));
      await eventually(() => expect(sorted(new Set(all()))).toEqual(between(0, sent)));
      return members.map(({ seen }) => seen.filter((x) => x >= sent - 8).length);
    };
    while ((await sendMore()).join() !== '4,4') await sleep(200);
    await members[0].stop();
    const before = all().length;
    expect(await sendMore()).toEqual([0, 8]);
    expect(all()).toHaveLength(before + 8);
  });

  test.each(['ORDERED', 'ALLOW_UNORDERED'])(
    'kill -9 loses no row, with %s output',
    async (outputMode) => {
      const [topic, target] = [await topicOfNumbers(0, 3), await kafka.createTopic()];
      const program = `
      import { readKafka, TritonProvider } from 'inferframe';
      const { brokers, topic, target, endpoint, outputMode } = JSON.parse(process.argv[1]);
      const provider = new TritonProvider({ endpoint, modelName: 'double', batchSize: 50, maxConcurrentOperations: 3 });
      await readKafka({ brokers, topic, groupId: topic, sessionTimeout: '4s', schema: { x: 'INTEGER' } })
        .llm.predict('x', { provider, outputMode })
        .writeKafka({ brokers, topic: target });`;
      const { brokers } = kafka;
      const settings = JSON.stringify({
        brokers,
        topic,
        target,
        endpoint: triton.endpoint,
        outputMode,
      });
      const start = () => {
        const child = spawn(process.execPath, ['--input-type=module', '-e', program, settings], {
          stdio: 'inherit',
        });
        onTestFinished(() => void child.kill('SIGKILL'));
        return child;
      };
      const first = start();
      await kafka.sendRows(topic, numbered(0, 100));
      await eventually(async () => expect(sum(await kafka.committed(topic, topic))).toBe(100));
      await kafka.sendRows(topic, numbered(100, 6000));
      await eventually(async () => expect((await kafka.rows(target)).length).toBeGreaterThan(600));
      first.kill('SIGKILL');
      await once(first, 'exit');
      expect((await kafka.rows(target)).length).toBeLessThan(6000);

      start();
      await eventually(async () => expect(sum(await kafka.committed(topic, topic))).toBe(6000));
      const rows = await kafka.rows(target);
      expect(sorted(new Set(rows.map(({ x }) => x)))).toEqual(between(0, 6000));
      expect(rows.filter(({ x, y }) => y !== Number(x) * 2)).toEqual([]);
      expect(rows.filter(({ x }) => Number(x) < 100)).toHaveLength(100);
    },
  );
});

describe('programs', () => {
  test('inferframe run scores a topic until Ctrl-C, and the next run goes on from there', async () => {
    const topic = await topicOfNumbers(3);
    const stdin = `
      CREATE MODEL doubler WITH ('provider' = 'triton', 'endpoint' = '${triton.endpoint}', 'model-name' = 'double');
      CREATE TABLE numbers (x INT) WITH ('connector' = 'kafka', 'topic' = '${topic}', 'format' = 'json',
        'properties.bootstrap.servers' = '${kafka.brokers}', 'properties.group.id' = '${topic}');
      SELECT y FROM ML_PREDICT(TABLE numbers, MODEL doubler, DESCRIPTOR(x));`;
    const threeRows = async (committed: number) => {
      const { child, ended } = startCli(['run', '-'], { stdin });
      await eventually(async () =>
        expect(await kafka.committed(topic, topic)).toEqual([committed]),
      );
      child.kill('SIGINT');
      const { code, stdout } = await ended;
      return [code, ...jsonLines(stdout).map(({ y }) => y)];
    };
    expect(await threeRows(3)).toEqual([130, 0, 2, 4]);
    await kafka.sendRows(topic, numbered(3, 6));
    expect(await threeRows(6)).toEqual([130, 6, 8, 10]);
  });

  test('inferframe inspect reads Triton over HTTP and gRPC', async () => {
    for (const url of [triton.endpoint, triton.grpcEndpoint]) {
      expect((await cli(['inspect', url])).stdout).toMatch(
        /input {3}x {2}FP64\[1\]\n {2}output {2}y/,
      );
    }
  });

  test("the manual's program runs, and exits by itself", async () => {
    const server = await serveModels('examples/digits/models');
    onTestFinished(() => server.close());
    const [, source] = /```ts kafka\n(.*?)```/s.exec(readFileSync('docs/streams.md', 'utf8')) ?? [];
    const env = { KAFKA_BROKERS: kafka.brokers, TRITON_URL: server.endpoint };
    const program = transpile(source, { target: ScriptTarget.ESNext, module: ModuleKind.ESNext });
    expect(await runProgram(program, { env })).toMatchObject({
      code: 0,
      stdout: 'Rows scored: 1\n',
    });
    expect(await kafka.messages('digits')).toMatchObject([{ key: '1' }]);
  });
});

describe('connecting', () => {
  test('with SASL, and never shows the password', async () => {
    const topic = await topicOfNumbers(1);
    const { brokers, username, password } = kafka.sasl;
    vi.stubEnv('KAFKA_TEST_PASSWORD', password);
    const reference = '$' + '{env:KAFKA_TEST_PASSWORD}';
    const sasl = { username, password: reference };
    await fromRecords([{ x: 1n }]).writeKafka({ brokers, topic, sasl });
    expect(await bounded(topic, { brokers, sasl, groupId: topic }).count()).toBe(2);

    const options = kafkaOptions(topic, {
      'properties.bootstrap.servers': `SASL_PLAINTEXT://${brokers}`,
      'properties.security.protocol': 'SASL_PLAINTEXT',
      'properties.sasl.mechanism': 'SCRAM-SHA-512',
      'properties.sasl.jaas.config': `ScramLoginModule required username="${username}" password="${reference}";`,
    });
    expect(await read(tableOf({ x: 'INTEGER' }, options))).toEqual(numbered(0, 2));

    const wrong = bounded(topic, { brokers, sasl: { username, password: 'not-this-one' } });
    const error = await failureOf(wrong.count());
    expect(error.code).toBe('UNAUTHORIZED');
    expect(`${error.stack} ${JSON.stringify(error)} ${error.cause}`).not.toContain('not-this-one');
  });

  test('with TLS, to a broker whose certificate is trusted', async () => {
    const topic = await topicOfNumbers(1);
    const { brokers, ca } = kafka.tls;
    expect(await bounded(topic, { brokers, tls: { ca } }).count()).toBe(1);
    const file = join(temporaryFolder(), 'ca.pem');
    writeFileSync(file, ca);
    const options = kafkaOptions(topic, {
      'properties.bootstrap.servers': brokers,
      'properties.security.protocol': 'SSL',
      'properties.ssl.truststore.type': 'PEM',
      'properties.ssl.truststore.location': file,
    });
    expect(await read(tableOf({ x: 'INTEGER' }, options))).toEqual([{ x: 0 }]);
    const error = await failureOf(bounded(topic, { brokers, tls: true }).count());
    expect(error.message).toMatch(/over TLS: self.signed certificate/);
  });

  test('says what is missing: the broker or the topic', async () => {
    const brokers = `${LOOPBACK}:${await freePort()}`;
    const error = await failureOf(bounded('any', { brokers }).count());
    expect(error).toMatchObject({
      code: 'CONNECTION_FAILED',
      message: expect.stringContaining(brokers),
    });
    await kafka.createTopic({ name: 'reviews' });
    expect((await failureOf(bounded('reveiws').count())).message).toContain(
      'Did you mean "reviews"?',
    );
  });

  test('a job outlives a restart of the broker', async () => {
    const [topic, target] = [await topicOfNumbers(5, 2), await kafka.createTopic()];
    inBackground((signal) =>
      endless(topic, { groupId: topic }).writeKafka({
        brokers: kafka.brokers,
        topic: target,
        signal,
      }),
    );
    await eventually(async () => expect(await kafka.rows(target)).toHaveLength(5));
    await kafka.restart();
    await kafka.sendRows(topic, numbered(5, 10));
    // A send to a broker that has just started may be retried, and so be in the topic twice.
    const { length } = await kafka.rows(topic);
    await eventually(async () => expect(sum(await kafka.committed(topic, topic))).toBe(length));
    expect(sorted(new Set((await kafka.rows(target)).map(({ x }) => x)))).toEqual(between(0, 10));
  });
});
