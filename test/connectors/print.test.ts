import { afterEach, expect, test, vi } from 'vitest';
import { checkConnector, sourcePlan } from '../../src/connectors/index.js';
import { tableOf, useTables } from './tables.js';

const { insert } = useTables();
afterEach(() => vi.restoreAllMocks());

function capture(stream: NodeJS.WriteStream): () => string {
  const chunks: Buffer[] = [];
  vi.spyOn(stream, 'write').mockImplementation((chunk: string | Uint8Array, done: unknown) => {
    chunks.push(Buffer.from(chunk));
    (done as () => void)();
    return true;
  });
  return () => Buffer.concat(chunks).toString();
}

test('print writes rows as Flink does', async () => {
  const printed = capture(process.stdout);
  const table = tableOf(
    {
      id: 'INTEGER',
      name: 'VARCHAR',
      scores: 'FLOAT[]',
      tags: 'MAP(VARCHAR, INTEGER)',
      point: 'STRUCT("x" INTEGER, "y" VARCHAR[])',
      at: 'TIMESTAMP',
    },
    { connector: 'print' },
  );
  const report = await insert(
    table,
    `FROM (VALUES
      (1, 'å, b', [0.1, NULL]::FLOAT[], MAP {'a': 1}, {x: 1, y: ['p q']}, TIMESTAMP '2026-01-02 03:04:05.6'),
      (NULL, NULL, [], MAP {}, NULL, NULL)) AS t(id, name, scores, tags, point, "at")`,
  );
  expect(report.rows).toBe(2);
  expect(printed()).toBe(
    '+I[1, å, b, [0.1, null], {a=1}, +I[1, [p q]], 2026-01-02T03:04:05.6]\n' +
      '+I[null, null, [], {}, null, null]\n',
  );
});

test('print takes an identifier, and can write to standard error', async () => {
  const printed = capture(process.stderr);
  const options = { connector: 'print', 'print-identifier': "it's", 'standard-error': 'true' };
  await insert(tableOf({ id: 'INTEGER' }, options), 'SELECT 1 AS id');
  expect(printed()).toBe("it's> +I[1]\n");
});

test('blackhole computes its rows, and counts them', async () => {
  const table = tableOf({ id: 'BIGINT' }, { connector: 'blackhole' });
  expect((await insert(table, 'SELECT range AS id FROM range(5000)')).rows).toBe(5000);
  const failing =
    "SELECT CASE WHEN range < 9 THEN range ELSE error('seen') END AS id FROM range(10)";
  await expect(insert(table, failing)).rejects.toThrow('seen');
});

test('a sink cannot be read, a source cannot be written, and only files are overwritten', async () => {
  const table = (connector: string) => tableOf({ id: 'INTEGER' }, { connector });
  expect(() => sourcePlan(table('print'))).toThrow('The print table "events" cannot be read.');
  await expect(insert(table('datagen'), 'SELECT 1 AS id')).rejects.toThrow('cannot be written to');
  await expect(insert(table('print'), 'SELECT 1 AS id', { overwrite: true })).rejects.toThrow(
    'cannot be overwritten',
  );
});

test.each([
  [{}, '"connector" is required'],
  [{ connector: 'jdbc' }, 'the connector "jdbc", which is not supported'],
  [{ connector: 'upsert-kafka' }, 'the connector "upsert-kafka"'],
  [{ connector: 'print', 'print-identifer': 'x' }, 'Did you mean "print-identifier"?'],
  [{ connector: 'filesystem', path: 'hdfs:///data', format: 'parquet' }, 'a path on hdfs://'],
  [{ connector: 'filesystem', path: 'a', format: 'orc' }, 'the format "orc"'],
  [{ connector: 'filesystem', path: 'a', format: 'canal-json' }, 'change-data format "canal-json"'],
  [{ connector: 'filesystem', format: 'csv' }, '"path" is required'],
  [
    { connector: 'filesystem', path: '${env:OUT}', format: 'csv' },
    '"path" cannot hold ${env:NAME}',
  ],
  [{ connector: 'filesystem', path: 'a', format: 'csv', 'json.x': '' }, 'no option "json.x"'],
])('refuses %o by name', (options, message) => {
  expect(() => checkConnector(tableOf({ id: 'INTEGER' }, options as never))).toThrow(message);
});
