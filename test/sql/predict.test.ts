import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { FunctionProvider } from '../support/function-provider.js';
import { failureOf, temporaryFolder } from '../support/helpers.js';
import { openWithModel, SCORED } from './support.js';

const withConfig = (config) => `FROM ML_PREDICT(TABLE t, MODEL twice, DESCRIPTOR(x), ${config})`;

describe('the table function', () => {
  test.each([
    SCORED,
    `TABLE(${SCORED})`,
    'ml_predict(table `t`, model `TWICE`, descriptor(`X`))',
    'ML_PREDICT(TABLE default_catalog.default_database.t, MODEL default_database.twice, DESCRIPTOR(x))',
    "ML_PREDICT(TABLE t, MODEL twice, DESCRIPTOR(x), MAP['async', 'true', 'timeout', '100s', 'other', ''])",
    "ML_PREDICT(TABLE t, MODEL twice, DESCRIPTOR(x), CONFIG => MAP {'output-mode': 'ordered'})",
    'ML_PREDICT(ARGS => DESCRIPTOR(x), MODEL => MODEL twice, INPUT => TABLE t)',
    'ML_PREDICT((SELECT * FROM t), MODEL twice, DESCRIPTOR(x))',
    'ML_PREDICT(TABLE (WITH c AS (FROM t) FROM c), MODEL twice, DESCRIPTOR(x))',
    'ML_PREDICT(t, MODEL twice, DESCRIPTOR(x))',
  ])('%s', async (call) => {
    const { rows } = await openWithModel();
    expect(await rows(`SELECT * FROM ${call} WHERE id = 4`)).toEqual([{ id: 4, x: 4, y: 8 }]);
  });

  test('one inside another, where a clashing name takes the first free suffix', async () => {
    const { rows } = await openWithModel();
    const second = `ML_PREDICT(TABLE ${SCORED}, MODEL twice, DESCRIPTOR(y))`;
    const third = `FROM ML_PREDICT((FROM ${second}), MODEL twice, DESCRIPTOR(y0)) WHERE id = 1`;
    expect(await rows(third)).toEqual([{ id: 1, x: 1, y: 2, y0: 4, y1: 8 }]);
  });

  test('declared columns give the names and types', async () => {
    const { rows } = await openWithModel();
    const script = `CREATE MODEL m INPUT (feature DOUBLE) OUTPUT (score BIGINT) WITH ('provider' = 'function');
      FROM ML_PREDICT(TABLE t, MODEL m, DESCRIPTOR(id)) WHERE id = 3`;
    expect(await rows(script)).toEqual([{ id: 3, x: 3, score: 6n }]);
  });

  test('reads CTEs, recursive ones too, frames and files', async () => {
    const { tuples, sql, range } = await openWithModel();
    const over = (input) => `SELECT y FROM ML_PREDICT(TABLE ${input}, MODEL twice, DESCRIPTOR(id))`;
    const counting =
      'WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n WHERE id < 2)';
    expect(await tuples(`${counting} ${over('n')}`)).toEqual([[2], [4]]);
    expect(await tuples(`SELECT (WITH t AS (SELECT 5 id) ${over('t')})`)).toEqual([[10]]);
    expect(await sql(over('f'), { frames: { f: range(1, 2) } }).collect()).toEqual([{ y: 2 }]);
    const file = join(temporaryFolder(), 'in.parquet');
    await range(3, 4).writeParquet(file);
    expect(await tuples(over(`'${file}'`))).toEqual([[6]]);
  });

  test('is left alone in strings, comments and names', async () => {
    const { rows, provider } = await openWithModel();
    const script = `SELECT '${SCORED}' AS ml_predict, $$ML_PREDICT(;$$ AS "ML_PREDICT(" -- ML_PREDICT(
      /* FROM ML_PREDICT(TABLE t; */`;
    expect(await rows(script)).toEqual([{ ml_predict: SCORED, 'ML_PREDICT(': 'ML_PREDICT(;' }]);
    expect(provider.rowsSent).toBe(0);
  });

  test('a frame keeps the model that it was made with, and a view takes the latest', async () => {
    const { execute, sql, table } = await openWithModel();
    await execute(`CREATE VIEW v AS FROM ${SCORED}`);
    const before = sql('FROM v');
    await execute("CREATE OR REPLACE MODEL twice OUTPUT (z FLOAT) WITH ('provider' = 'function')");
    expect(Object.keys((await before.collect())[0])).toEqual(['id', 'x', 'y']);
    expect(Object.keys((await table('v').collect())[0])).toEqual(['id', 'x', 'z']);
  });
});

describe('config', () => {
  const slow = () => new FunctionProvider(undefined, { maxBatchSize: 10, before: () => sleep(30) });

  test.each([
    ['', "MAP['async', 'false']", 1],
    ['', "MAP['max-concurrent-operations', '3']", 3],
    [
      "SET 'table.exec.async-ml-predict.max-concurrent-operations' = '2';",
      "MAP['async', 'true']",
      2,
    ],
  ])('%s %s keeps %i in flight', async (before, config, most) => {
    const { rows, provider } = await openWithModel(slow());
    await rows(before + withConfig(config));
    expect(provider.mostInFlight).toBe(most);
  });

  test('ALLOW_UNORDERED lets answered rows pass a slow request', async () => {
    let release = () => {};
    const held = new Promise((resolve) => (release = resolve));
    const before = ([first]) => first === 0 && held;
    const { sql } = await openWithModel(
      new FunctionProvider(undefined, { maxBatchSize: 50, before }),
    );
    const config = "MAP['output-mode', 'ALLOW_UNORDERED', 'max-concurrent-operations', '2']";
    const ids = [];
    for await (const { id } of sql(withConfig(config)).rows()) {
      ids.push(id);
      release();
    }
    expect([ids[0], ids.length]).toEqual([50, 100]);
  });

  test('timeout ends a request that takes too long', async () => {
    const before = (_, { signal }) => sleep(30_000, undefined, { signal });
    const { rows } = await openWithModel(new FunctionProvider(undefined, { before }));
    expect((await failureOf(rows(withConfig("MAP['timeout', '50 ms']")))).code).toBe('TIMEOUT');
  });

  test('error-column adds the reason for a row that fails', async () => {
    const { tuples } = await openWithModel(new FunctionProvider((x) => x / 2));
    const script = `CREATE MODEL half OUTPUT (y INT) WITH ('provider' = 'function');
      SELECT y, why IS NOT NULL FROM ML_PREDICT(TABLE t, MODEL half, DESCRIPTOR(x), MAP['error-column', 'why'])
      WHERE id IN (2, 3)`;
    expect(await tuples(script)).toEqual([
      [1, false],
      [null, true],
    ]);
  });
});

describe('the scalar form', () => {
  test.each([
    ["SELECT x, ML_PREDICT('twice', x) AS p FROM t WHERE id = 2", { x: 2, p: 4 }],
    ["SELECT ML_PREDICT('twice', 21)", { y: 42 }],
    ["SELECT *, ML_PREDICT('twice', t.x + 1) FROM t WHERE id = 2", { id: 2, x: 2, y: 6 }],
    ["SELECT q.* EXCLUDE (x), ML_PREDICT('twice', x) + 1 z FROM t q WHERE id = 2", { id: 2, z: 5 }],
    ["FROM t WHERE ML_PREDICT('twice', x) = 10", { id: 5, x: 5 }],
    ["SELECT id FROM t ORDER BY ML_PREDICT('twice', -x) LIMIT 1", { id: 99 }],
    ["SELECT ML_PREDICT('twice', ML_PREDICT('twice', x)) AS p FROM t WHERE id = 3", { p: 12 }],
    [
      "SELECT ML_PREDICT('twice', x) a, ML_PREDICT('twice', -x) b FROM t WHERE id = 3",
      { a: 6, b: -6 },
    ],
    ["SELECT COLUMNS('^i'), ML_PREDICT('twice', t.x) FROM t WHERE id = 2", { id: 2, y: 4 }],
    ["SELECT ML_PREDICT('twice', x) AS t FROM t ORDER BY t DESC LIMIT 1", { t: 198 }],
    ["SELECT x FROM t x WHERE ML_PREDICT('twice', x) = 4", { x: 2 }],
    ["SELECT ML_PREDICT('twice', len(user)) FROM t, (SELECT 'me' AS user) WHERE id = 0", { y: 4 }],
    ["SELECT sum(ML_PREDICT('twice', x)) AS s FROM t WHERE id < 3", { s: 6 }],
    [
      "SELECT ML_PREDICT('twice', x * 0), count(*) n FROM t GROUP BY ML_PREDICT('twice', x * 0)",
      { y: 0, n: 100n },
    ],
    [
      "SELECT ML_PREDICT('twice', b.x) FROM t a JOIN t b ON b.id = a.id + 1 WHERE a.id = 1",
      { y: 4 },
    ],
    ["SELECT a.id FROM t a JOIN t b ON ML_PREDICT('twice', a.x) = b.x WHERE b.id = 8", { id: 4 }],
    ["SELECT (SELECT max(ML_PREDICT('twice', x)) FROM t) AS m", { m: 198 }],
    [`SELECT y, ML_PREDICT('twice', y) FROM ${SCORED} WHERE id = 1`, { y: 2, y0: 4 }],
  ])('%s', async (query, row) => {
    const { rows } = await openWithModel();
    expect(await rows(query)).toEqual([row]);
  });

  test('the model may be a parameter', async () => {
    const { sql } = await openWithModel();
    const frame = sql('SELECT ML_PREDICT(?, ?)', { params: ['twice', 1.5] });
    expect(await frame.collect()).toEqual([{ y: 3 }]);
  });

  test.each([
    "SELECT ML_PREDICT('twice', a.x + b.x) FROM t a JOIN t b USING (id)",
    "SELECT ML_PREDICT('twice', coalesce(b.x, 1)) FROM t a LEFT JOIN t b ON false",
    "SELECT ML_PREDICT('twice', max(x)) FROM t",
    "SELECT COLUMNS(*), ML_PREDICT('twice', x) FROM t",
    "SELECT to_json(t) FROM t WHERE ML_PREDICT('twice', x) > 4",
    "SELECT #3 FROM t, range(2) WHERE ML_PREDICT('twice', x) > 4",
    "UPDATE t SET x = ML_PREDICT('twice', x)",
    "INSERT INTO t VALUES (1, ML_PREDICT('twice', 1))",
  ])('says what to do about %s', async (script) => {
    const { rows } = await openWithModel();
    const position = script.indexOf('ML_PREDICT') + 1;
    expect(await failureOf(rows(script))).toMatchObject({ code: 'UNSUPPORTED', position });
  });
});

describe('in statements', () => {
  const FEW = `SELECT id, y FROM ${SCORED} WHERE id IN (1, 2)`;
  const OUT = 'CREATE TABLE out (id INT PRIMARY KEY, y DOUBLE);';

  test.each([
    `CREATE TABLE out AS ${FEW}`,
    `CREATE TEMPORARY TABLE out (a, b) AS (${FEW})`,
    `${OUT} INSERT INTO out ${FEW}`,
    `${OUT} INSERT INTO out (y, id) (SELECT y, id FROM (${FEW}))`,
    `${OUT} INSERT INTO out BY NAME SELECT y, id FROM (${FEW})`,
    `${OUT} WITH a AS (${FEW}) INSERT INTO out WITH b AS (FROM a) FROM b`,
    `${OUT} INSERT INTO out VALUES (1, 0); INSERT INTO out ${FEW} ON CONFLICT DO UPDATE SET y = excluded.y`,
    `${OUT} INSERT INTO out VALUES (1, 0), (2, 0); UPDATE out SET y = p.y FROM (${FEW}) p WHERE p.id = out.id`,
    `${OUT} MERGE INTO out USING (${FEW}) p ON p.id = out.id WHEN NOT MATCHED THEN INSERT`,
  ])('%s', async (script) => {
    const { tuples } = await openWithModel();
    expect(await tuples(script)).toEqual([[2n]]);
    expect(await tuples('FROM out ORDER BY 1')).toEqual([
      [1, 2],
      [2, 4],
    ]);
  });

  test('DELETE, RETURNING, PIVOT and SET VARIABLE', async () => {
    const { tuples } = await openWithModel();
    const script = `DELETE FROM t WHERE x IN (SELECT y FROM (${FEW})) RETURNING id`;
    expect(await tuples(script)).toEqual([[2], [4]]);
    expect(await tuples(`${OUT} INSERT INTO out ${FEW} RETURNING y`)).toEqual([[2]]);
    expect(await tuples(`PIVOT (${FEW}) ON id USING sum(y)`)).toEqual([[2]]);
    await tuples(`SET VARIABLE top = (SELECT max(y) FROM ${SCORED})`);
    expect(await tuples("SELECT getvariable('top')")).toEqual([[198]]);
  });

  test('COPY of a query and of a view', async () => {
    const { tuples } = await openWithModel();
    const folder = temporaryFolder();
    await tuples(`CREATE VIEW v AS ${FEW};
      COPY (${FEW}) TO '${folder}/a.csv' (HEADER false); COPY v (y) TO '${folder}/b.parquet'`);
    expect(await tuples(`FROM '${folder}/a.csv'`)).toEqual([
      [1n, 2],
      [2n, 4],
    ]);
    expect(await tuples(`FROM '${folder}/b.parquet'`)).toEqual([[2], [4]]);
  });

  test('a table is not made when its prediction fails', async () => {
    const before = ([first]) => first >= 50 && Promise.reject(new Error('Out of order.'));
    const { tuples } = await openWithModel(
      new FunctionProvider(undefined, { maxBatchSize: 50, before }),
    );
    const error = await failureOf(tuples(`\nCREATE TABLE out AS FROM ${SCORED}`));
    expect(error).toMatchObject({ line: 2, message: expect.stringContaining('Out of order') });
    expect(await tuples('SHOW TABLES')).toEqual([['t']]);
  });

  test('EXPLAIN shows the steps, and scores nothing', async () => {
    const { rows, provider } = await openWithModel();
    const [{ explain_value }] = await rows(`EXPLAIN PLAN FOR INSERT INTO t ${FEW}`);
    expect(explain_value).toMatch(/predict "y".*\n\s+filter id IN/);
    expect(provider.rowsSent).toBe(0);
  });
});
