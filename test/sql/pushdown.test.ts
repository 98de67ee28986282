import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { FunctionProvider } from '../support/function-provider.js';
import { openWithModel, SCORED } from './support.js';

describe('only the rows that are needed are scored', () => {
  test.each([
    [`SELECT y FROM ${SCORED} WHERE id < 10 AND y > 4`, 10],
    [`SELECT p.y FROM ${SCORED} AS p WHERE p.id < 10`, 10],
    [`FROM ${SCORED} LIMIT 3 OFFSET 5`, 3],
    [`SELECT id, y + 1 AS z FROM ${SCORED} ORDER BY id DESC LIMIT 4`, 4],
    [`SELECT y FROM ${SCORED} ORDER BY y DESC LIMIT 4`, 100],
    [`SELECT id FROM ${SCORED}`, 0],
    [`SELECT count(*), max(id) FROM ${SCORED}`, 0],
    [`SELECT id % 2, avg(y) FROM ${SCORED} WHERE id < 6 GROUP BY 1`, 6],
    [`SELECT y FROM (SELECT * FROM ${SCORED} WHERE id < 50) WHERE id >= 45`, 5],
    [`WITH a AS (FROM ${SCORED}), b AS (SELECT id, y FROM a) FROM b WHERE id = 1`, 1],
    [`CREATE VIEW v AS FROM ${SCORED}; SELECT y FROM v WHERE id IN (SELECT 2)`, 1],
    [`SELECT y FROM t JOIN ${SCORED} p USING (id) WHERE p.id < 7 AND t.x > 1`, 7],
    [`SELECT y FROM t JOIN ${SCORED} p USING (id) WHERE id < 7`, 7],
    [`SELECT y FROM ${SCORED} p LEFT JOIN t USING (id) WHERE p.x < 7`, 7],
    [`SELECT y FROM t LEFT JOIN ${SCORED} p USING (id) WHERE p.x IS NULL`, 100],
    [`SELECT y FROM t JOIN ${SCORED} p USING (id) WHERE p.id < 7 + 0 * year(current_date)`, 7],
    [`SELECT t.x FROM t JOIN ${SCORED} p USING (id)`, 0],
    [`SELECT y FROM ${SCORED} WHERE id < 2 UNION ALL SELECT y FROM ${SCORED} WHERE id > 96`, 5],
    [`WITH a AS (FROM ${SCORED}) SELECT a.y + b.y FROM a JOIN a b USING (id)`, 100],
    [`CREATE VIEW v AS FROM ${SCORED}; SELECT y FROM v WHERE y > (SELECT avg(y) FROM v)`, 100],
    ["SELECT id, ML_PREDICT('twice', x) FROM t WHERE id < 8", 8],
    ["SELECT ML_PREDICT('twice', x) FROM t WHERE ML_PREDICT('twice', x) > 5 AND id < 9", 9],
    ["SELECT ML_PREDICT('twice', x + 1) FROM t LIMIT 2", 2],
    [`CREATE TABLE kept AS SELECT y FROM ${SCORED} WHERE id < 3`, 3],
    [`DESCRIBE FROM ${SCORED}`, 0],
  ])('%s', async (script, sent) => {
    const { rows, provider } = await openWithModel();
    await rows(script);
    expect(provider.rowsSent).toBe(sent);
  });
});

test("a frame's verbs reach through SQL, and SQL through a frame", async () => {
  const { sql, table, provider } = await openWithModel();
  await sql(`SELECT id, y FROM ${SCORED}`).filter('id >= 90').limit(2).collect();
  expect(provider.requests.splice(0)).toEqual([[90, 91]]);

  const frames = { scored: table('t').llm.predict('x', { provider: 'function' }) };
  const query = 'SELECT y FROM scored WHERE id >= $least LIMIT $count';
  const rows = await sql(query, { frames, params: { least: 7, count: 1n } }).collect();
  expect([rows, provider.requests]).toEqual([[{ y: 14 }], [[7]]]);
});

test('ML_PREDICT runs the same steps as llm.predict', async () => {
  const { sql, table } = await openWithModel();
  const frame = table('t').llm.predict('x', { provider: 'function' }).filter('id < 9').limit(3);
  const withoutSource = (text) => text.split('\n').slice(0, -1);
  const query = sql(`FROM ${SCORED} WHERE id < 9 LIMIT 3`);
  expect(withoutSource(await query.explain())).toEqual(withoutSource(await frame.explain()));
});

test('a frame that is read inside and outside a query is scored once', async () => {
  const { sql, table, provider } = await openWithModel();
  const scored = table('t').llm.predict('x', { provider: 'function' });
  const top = sql('SELECT id, y AS z FROM scored WHERE y > 190', { frames: { scored } });
  expect(await scored.join(top, { on: 'id' }).collect()).toHaveLength(4);
  expect(provider.rowsSent).toBe(100);
});

test('checking a query takes no row from a stream that can be read once', async () => {
  const { fromStream, tuples } = await openWithModel();
  async function* arriving() {
    yield* [{ x: 1 }, { x: 2 }];
  }
  await fromStream(arriving()).createView('once');
  const script = `CREATE VIEW v AS FROM ML_PREDICT(TABLE once, MODEL twice, DESCRIPTOR(x));
    SELECT y FROM v LIMIT 2`;
  expect(await tuples(script)).toEqual([[2], [4]]);
});

test('a subquery that draws a sample is run once, not for each batch', async () => {
  const provider = new FunctionProvider(undefined, { maxBatchSize: 1, before: () => sleep(1) });
  const { tuples } = await openWithModel(provider);
  const query = `SELECT y, (SELECT id FROM t USING SAMPLE 1) FROM ${SCORED}`;
  expect(new Set((await tuples(query)).map(([, drawn]) => drawn)).size).toBe(1);
});

test('nothing moves below a stateful model', async () => {
  const { rows, provider } = await openWithModel(
    new FunctionProvider(undefined, { stateful: true }),
  );
  expect(await rows(`SELECT y FROM ${SCORED} WHERE id = 99`)).toEqual([{ y: 198 }]);
  expect(provider.rowsSent).toBe(100);
});

describe('on an endless source', () => {
  const ENDLESS = `CREATE TABLE g (id INT, x DOUBLE) WITH ('connector' = 'datagen',
    'fields.id.min' = '0', 'fields.id.max' = '99', 'fields.x.min' = '1', 'fields.x.max' = '2');
    CREATE VIEW s AS FROM ML_PREDICT(TABLE g, MODEL twice, DESCRIPTOR(x));`;

  test.each([
    'SELECT s.y FROM s WHERE y > 0',
    'SELECT * REPLACE (y + 0 AS y) FROM s',
    'SELECT y, unnest([1, 2]) FROM s',
    'SELECT y FROM s CROSS JOIN UNNEST([1, 2]) u(n)',
    'SELECT y, t.x FROM s LEFT JOIN t USING (id)',
    'SELECT y FROM t JOIN s ON s.id = t.id',
    'SELECT y FROM s WHERE EXISTS (FROM t WHERE t.id = s.id)',
    "SELECT ML_PREDICT('twice', x) AS y FROM g",
    'SELECT max(y) AS y FROM (FROM s LIMIT 5)',
  ])('rows flow through %s', async (query) => {
    const { execute } = await openWithModel();
    const [{ y }] = await (await execute(ENDLESS + query)).limit(1).collect();
    expect(y).toBeGreaterThanOrEqual(2);
  });

  test.each([
    'SELECT count(*) FROM s',
    'SELECT DISTINCT id FROM s',
    'FROM s ORDER BY y',
    'SELECT lag(y) OVER () FROM s',
    'SELECT y FROM t LEFT JOIN s USING (id)',
    'CREATE TABLE all_of_it AS FROM s',
  ])('%s is refused at once', async (query) => {
    const { execute } = await openWithModel();
    await expect(execute(ENDLESS + query)).rejects.toMatchObject({ code: 'UNSUPPORTED', line: 3 });
  });
});
