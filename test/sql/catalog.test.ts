import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Engine } from '../../src/engine/engine.js';
import { setProvider } from '../../src/index.js';
import { FORMAT_VERSION } from '../../src/sql/catalog/store.js';
import { FunctionProvider } from '../support/function-provider.js';
import { failureOf, temporaryFolder } from '../support/helpers.js';
import { openSession, openWithModel, SCORED } from './support.js';

const SAMPLES = 'test/fixtures/catalog';
const TRITON = "'provider' = 'triton', 'endpoint' = 'http://127.0.0.1:9', 'model-name' = 'm'";
const KAFKA =
  "'connector' = 'kafka', 'topic' = 't', 'properties.bootstrap.servers' = '127.0.0.1:9', 'format' = 'json', 'properties.security.protocol' = 'SASL_PLAINTEXT', 'properties.sasl.mechanism' = 'PLAIN'";
const jaas = (password) =>
  `'properties.sasl.jaas.config' = 'PlainLoginModule required username="me" password="${password}";'`;

const newFile = () => join(temporaryFolder(), 'my "models".duckdb');

function copyOfSample(version) {
  const database = newFile();
  writeFileSync(database, gunzipSync(readFileSync(join(SAMPLES, `format-${version}.duckdb.gz`))));
  return database;
}

test('a file keeps models, connector tables and views, but nothing temporary', async () => {
  const database = newFile();
  const first = await openWithModel(undefined, { database });
  await first.execute(`
    CREATE VIEW scored AS FROM ${SCORED};
    CREATE TABLE g (a INT) WITH ('connector' = 'datagen', 'number-of-rows' = '1');
    CREATE MODEL old WITH (${TRITON}); CREATE MODEL dropped WITH (${TRITON});
    CREATE TEMPORARY MODEL passing WITH (${TRITON}); CREATE TEMPORARY TABLE scrap AS FROM scored;
    ALTER MODEL old RENAME TO renamed; ALTER TABLE g SET ('number-of-rows' = '3'); DROP MODEL dropped`);
  await first.close();

  const { sql, table, tuples } = openSession({ database });
  const [view, generated] = [sql('SELECT y FROM scored WHERE id = 4'), table('g')];
  expect(await Promise.all([view.collect(), generated.count()])).toEqual([[{ y: 8 }], 3]);
  expect((await tuples('SHOW MODELS')).flat()).toEqual(['renamed', 'twice']);
  expect((await tuples('SHOW TABLES')).flat()).toEqual(['g', 'scored', 't']);
});

test('there is a sample of each format', () => {
  const samples = readdirSync(SAMPLES).filter((name) => name.endsWith('.duckdb.gz'));
  expect(samples).toHaveLength(FORMAT_VERSION);
});

// The sample was written by format-1.sql. It must never be made anew.
test('a file of format 1 opens, and can be changed', async () => {
  setProvider('function', new FunctionProvider());
  const [stored, fresh] = [openSession({ database: copyOfSample(1) }), openSession()];
  expect(await stored.rows('FROM scored')).toEqual([
    { n: 1, score: 4 },
    { n: 2, score: 6 },
  ]);

  await fresh.execute(readFileSync(join(SAMPLES, 'format-1.sql'), 'utf8'));
  for (const entry of [
    'MODEL twice',
    'MODEL "Remote model"',
    'TABLE counter',
    'TABLE events',
    'TABLE days',
    'VIEW scored',
  ]) {
    const show = `SHOW CREATE ${entry}`;
    expect(await stored.rows(show)).toEqual(await fresh.rows(show));
  }
  expect(await stored.tuples('DROP MODEL twice; SHOW MODELS')).toEqual([['Remote model']]);
});

test.each([
  ['UPDATE inferframe_catalog.format SET version = 2', /format 2.*up to 1\. Upgrade/],
  ["UPDATE inferframe_catalog.entries SET definition = '{}'", /damaged/],
])('after %s, the file is refused', async (change, message) => {
  const database = copyOfSample(1);
  const engine = new Engine({ database });
  await engine.query(change).finally(() => engine.close());

  const { execute, sql } = openSession({ database });
  const expected = {
    code: 'CATALOG_UNUSABLE',
    file: database,
    message: expect.stringMatching(message),
  };
  expect(await failureOf(execute(`CREATE MODEL n WITH (${TRITON})`))).toMatchObject(expected);
  expect(await failureOf(sql('FROM scored').collect())).toMatchObject(expected);
});

test('a file takes references to secrets, and never a secret itself', async () => {
  const database = newFile();
  const { execute, close } = openSession({ database });
  const options = (secret) => [
    `'auth-token' = 'Bearer ${secret}'`,
    `'custom-headers' = '{"X-Key": "${secret}", "X-Other": "\${env:OTHER}"}'`,
    `'custom-headers' = 'X-Other:\${env:OTHER},X-Key:${secret}'`,
    `'endpoint' = 'http://me:${secret}@127.0.0.1:9'`,
    `'endpoint' = 'http://127.0.0.1:9/?key=${secret}'`,
    `'tls' = '{"passphrase": "${secret}"}'`,
  ];
  await execute(`CREATE MODEL m WITH (${TRITON})`);
  for (const option of options('${env:SECRET}')) await execute(`ALTER MODEL m SET (${option})`);
  await execute(`CREATE TABLE k (a INT) WITH (${KAFKA}, ${jaas('${env:SECRET}')})`);

  for (const script of [
    ...options('hunter2').flatMap((option) => [
      `CREATE MODEL n WITH (${TRITON}, ${option})`,
      `ALTER MODEL m SET (${option})`,
    ]),
    `ALTER MODEL m SET ('auth-token' = 'hunter2\${env:SECRET}')`,
    `ALTER MODEL m SET ('endpoint' = 'http://me:hunter2,b@127.0.0.1:9')`,
    `ALTER TABLE k SET (${jaas('hunter2')})`,
    "CREATE TABLE f (a INT) WITH ('connector' = 'filesystem', 'path' = 'https://127.0.0.1:9/a?sig=hunter2', 'format' = 'json')",
  ]) {
    const error = await failureOf(execute(script));
    expect(error.code).toBe('INVALID_OPTION');
    expect(error.message).not.toContain('hunter2');
  }
  await execute(`CREATE TEMPORARY MODEL n WITH (${TRITON}, 'auth-token' = 'hunter2')`);
  await close();
  const bytes = readFileSync(database);
  expect([bytes.includes('${env:SECRET}'), bytes.includes('hunter2')]).toEqual([true, false]);
});
