import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { freePort } from '../../scripts/services/ports.js';
import {
  col,
  fromRecords,
  range,
  readParquet,
  rowNumber,
  setProvider,
  sql,
  TritonProvider,
} from '../../src/index.js';
import { packOptions, unpackOptions } from '../../src/submit/portable-options.js';
import { openSession } from '../sql/support.js';
import { FunctionProvider } from '../support/function-provider.js';
import { failureOf, temporaryFolder } from '../support/helpers.js';

let frame: ReturnType<typeof readParquet>;
let out: string;
let cluster: string;

beforeEach(async () => {
  const folder = temporaryFolder();
  await range(10).writeParquet(join(folder, 'in.parquet'));
  [frame, out] = [readParquet(join(folder, 'in.parquet')), join(folder, 'out')];
  cluster = `redis://127.0.0.1:${await freePort()}`;
  setProvider('remote', new TritonProvider({ endpoint: 'http://localhost:8000', modelName: 'm' }));
  setProvider('own', new FunctionProvider());
});

const predict = (options) => frame.llm.predict('id', { provider: 'remote', ...options });

test.each([
  ['a sort', () => frame.sort('id'), 'apply it afterwards to readParquet(folder)'],
  ['a limit', () => frame.limit(3).filter('id > 0'), 'limit() or offset() needs all the rows'],
  ['groupBy', () => frame.groupBy('id').agg(col('id').sum().alias('n')), 'an aggregate needs'],
  ['an aggregate in select', () => frame.select({ total: 'SUM(id)' }), 'sum() needs all'],
  ['an aggregating macro', () => frame.select({ mean: 'geomean(id)' }), 'geomean() needs all'],
  ['a row number', () => frame.withColumn('n', rowNumber()), 'needs all the rows'],
  ['a window in SQL', () => frame.withColumn('n', 'row_number() OVER ()'), 'a window'],
  ['a callback', () => frame.mapBatches((batch) => batch), 'JavaScript callback'],
  ['a provider of its own', () => predict({ provider: 'own' }), 'is JavaScript of this program'],
  ['sequences', () => predict({ sequenceKey: 'id' }), 'a stateful model'],
  ['rows in memory', () => frame.join(fromRecords([{ id: 1n }]), { on: 'id' }), 'rows in memory'],
  ['a full join', () => frame.join(frame, { on: 'id', how: 'full' }), 'a full join'],
  ['a scored right side', () => frame.join(predict(), { on: 'id' }), 'repeat the work'],
  ['a union', () => frame.unionAll(frame), 'a list of paths'],
  ['SQL', () => sql('SELECT 1 AS id'), 'Use verbs'],
])('%s is refused, with the way around it', async (_name, make, text) => {
  const error = await failureOf(make().writeParquet(out, { cluster }));
  expect(error).toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining(text) });
  expect(existsSync(out)).toBe(false);
});

test('a time zone that the workers would not have is refused', async () => {
  const session = openSession();
  await session.execute("SET TimeZone = 'Asia/Tokyo'");
  const rows = session.readParquet(join(out, '..', 'in.parquet'));
  await expect(rows.writeParquet(out, { cluster })).rejects.toThrow('time zone is Asia/Tokyo');
});

test('a Redis that is not there is an error, which keeps its password to itself', async () => {
  const url = cluster.replace('//', '//:hunter2@');
  const error = await failureOf(frame.writeParquet(out, { cluster: url }));
  expect(error).toMatchObject({
    code: 'CLUSTER_FAILED',
    message: expect.stringContaining('ECONNREFUSED'),
  });
  expect(error.stack).not.toContain('hunter2');
  expect(existsSync(out)).toBe(false);
  expect((await failureOf(frame.writeParquet(out, { cluster: 'localhost' }))).code).toBe(
    'INVALID_OPTION',
  );
});

test('without a URL, the same script writes one file by itself', async () => {
  expect((await frame.writeParquet(out, { cluster: undefined, pieceRows: 5 })).rows).toBe(10);
});

const env = (name) => `\${env:${name}}`;

test.each([
  { authToken: 'hunter2' },
  { authToken: `hunter2${env('REST')}` },
  { customHeaders: { a: env('A'), b: 'hunter2' } },
  { customHeaders: `a:${env('A')},b:hunter2` },
  { tls: { key: Buffer.from('-----BEGIN hunter2') } },
  { endpoint: 'http://me:hunter2@host' },
  { endpoint: ['http://host', 'http://hunter2@host'] },
  { endpoint: 'http://host/?key=hunter2' },
])('a secret does not travel: %j', (options) => {
  expect(() => packOptions(options)).toThrow(/^(?!.*hunter2).*--allow-env NAME/);
});

test('references and other values travel unchanged', () => {
  const options = {
    endpoint: [`http://me:${env('PASSWORD')}@host`, env('OTHER')],
    authToken: `Bearer ${env('TOKEN')}`,
    customHeaders: `a:${env('A')}, b:${env('B')}`,
    tls: { ca: '-----BEGIN public', key: env('KEY'), rejectUnauthorized: true },
    parameters: { seed: 2n ** 63n },
    defaultValue: { a: Number.NaN, b: -Infinity, c: null, d: Uint8Array.of(0, 255) },
  };
  expect(unpackOptions(JSON.parse(JSON.stringify(packOptions(options))))).toEqual(options);
});
