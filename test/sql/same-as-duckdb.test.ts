import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createSession, setProvider } from '../../src/index.js';
import { FunctionProvider } from '../support/function-provider.js';

// A query is taken apart to move work around its predictions. Whatever is done to it, it must
// give what DuckDB gives for the same text over tables.

const SET_UP = `
  CREATE TABLE base AS SELECT i::INT AS id, CASE WHEN i % 7 > 0 THEN i::DOUBLE END AS x,
    'g' || i % 3 AS g, {'id': -i, 'k': i % 2} AS s, [i, i + 1] AS l, i % 4 AS "order" FROM range(20) r(i);
  CREATE TABLE d AS SELECT i::INT * 3 AS id, 'd' || i AS name, i % 2 AS k FROM range(10) r(i);`;

const [lifted, native] = [createSession(), createSession()];

beforeAll(async () => {
  setProvider('function', new FunctionProvider());
  await native.execute(`${SET_UP} CREATE TABLE p AS SELECT *, x * 2 AS y FROM base`);
  await lifted.execute(`${SET_UP}
    CREATE MODEL twice WITH ('provider' = 'function');
    CREATE VIEW p AS FROM ML_PREDICT(TABLE base, MODEL twice, DESCRIPTOR(x))`);
});
afterAll(() => Promise.all([lifted.close(), native.close()]));

async function answer(session, query) {
  try {
    const frame = session.sql(query);
    const rows = (await frame.collect()).map((row) =>
      JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}n` : value)),
    );
    return {
      schema: await frame.schema(),
      rows: /ORDER BY[^)]*$/.test(query) ? rows : rows.sort(),
    };
  } catch (error) {
    return { error: error.code };
  }
}

test.each([
  'FROM p',
  'TABLE p',
  "WITH c AS (SELECT id, NULL AS n FROM p) SELECT coalesce(n, 'x') FROM c",
  "WITH c AS (SELECT id, NULL AS n FROM d) SELECT coalesce(n, 'x'), y FROM c JOIN p USING (id)",
  'WITH c AS (SELECT y, NULL AS n FROM p) SELECT n FROM c UNION ALL SELECT y > 9 FROM c',
  'FROM p SELECT y, id WHERE id < 4',
  '(SELECT id FROM p)',
  'SELECT p.* FROM p WHERE p.id > 15',
  'SELECT q.id, q.y + 1, q.s.k, s.id, q."order", q.order FROM p q',
  'SELECT a: id + 1, y b, y AS "c d", 1, NULL, true FROM q: p',
  'SELECT id, id, y AS id FROM p',
  'SELECT id + 1 AS a, a * 2 AS b FROM p WHERE a > 3',
  'SELECT b FROM (SELECT id + 1 AS a, a * 2 AS b FROM p)',
  'SELECT -id AS id, id + 1 AS next FROM p WHERE id > 5 ORDER BY id',
  'SELECT -id AS id FROM p ORDER BY id + 0',
  'SELECT -id AS id FROM p ORDER BY p.id',
  'SELECT -id AS id FROM p ORDER BY (id) DESC',
  'SELECT id, -id AS id FROM p ORDER BY id',
  'SELECT *, -id AS ID FROM p ORDER BY id LIMIT 2',
  'SELECT id AS a, -id AS a FROM p ORDER BY a',
  'SELECT s.id FROM p ORDER BY id',
  'SELECT a: -id, y b FROM p ORDER BY b, a',
  'SELECT y AS x, x AS y FROM p WHERE x > 9 ORDER BY y DESC LIMIT 3',
  'SELECT y, id FROM p ORDER BY 1 DESC NULLS FIRST, 2 LIMIT 5 OFFSET 1',
  'SELECT g, id FROM p ORDER BY ALL DESC LIMIT 2 + 1',
  'SELECT id FROM p ORDER BY id OFFSET 3 ROWS FETCH FIRST 2 ROWS ONLY',
  'SELECT id FROM p ORDER BY id LIMIT 10%',
  'SELECT id FROM p ORDER BY id LIMIT NULL',
  'SELECT id FROM p ORDER BY id LIMIT (SELECT count(*) FROM d)',
  'SELECT * EXCLUDE (s, l), y * 2 AS z FROM p',
  'SELECT * REPLACE (y + 1 AS y) FROM p',
  'SELECT * RENAME (y AS z) FROM p',
  "SELECT COLUMNS('^(x|y)$') + 1 FROM p",
  'SELECT s.*, #1 FROM p',
  'SELECT p FROM p',
  'SELECT count(DISTINCT p), max(id) FROM p',
  'SELECT to_json(q) FROM p q JOIN d USING (id)',
  'SELECT a, c FROM p q(a, b, c) WHERE a > 3',
  'SELECT id, unnest(l) AS e FROM p WHERE id < 3',
  'SELECT id, e FROM p CROSS JOIN UNNEST(l) AS u(e) WHERE y > 20',
  'SELECT list_transform(l, id -> id + p.id) AS shifted FROM p',
  'SELECT id, sum(y) OVER (ORDER BY id) FROM p WHERE id > 10',
  'SELECT id FROM p QUALIFY row_number() OVER (PARTITION BY g ORDER BY y DESC) = 1',
  'SELECT DISTINCT g FROM p',
  'SELECT DISTINCT ON (g) g, id FROM p ORDER BY g, id',
  'SELECT count(*), sum(y) FROM p WHERE id BETWEEN 3 AND 9 AND y > 7',
  'SELECT g, avg(y) FROM p WHERE id < 5 OR id > 15 AND y > 0 GROUP BY g HAVING count(*) > 1',
  'SELECT count(*) FILTER (WHERE y > 5) AS n FROM p',
  'SELECT id FROM p WHERE CASE WHEN id > 3 AND id < 9 THEN true END AND NOT (y > 10 AND x > 1)',
  'SELECT id FROM p WHERE x IS DISTINCT FROM y AND id IS NOT DISTINCT FROM id',
  "SELECT extract(year FROM DATE '2020-01-01') AS p, trim(FROM g) AS h FROM p",
  'SELECT id FROM p WHERE EXISTS (SELECT 1 FROM d WHERE d.id = p.id)',
  'SELECT id FROM p WHERE id IN (SELECT id FROM d) AND y > (SELECT avg(y) FROM p)',
  'SELECT id, (SELECT max(y) FROM p WHERE p.id < d.id) AS best FROM d',
  'SELECT id, (WITH c AS (FROM p WHERE p.id < d.id) SELECT count(*) FROM c) AS n FROM d',
  'SELECT d.id, q.y FROM d, LATERAL (SELECT y FROM p WHERE p.id = d.id + 1) q',
  'SELECT d.id, q.y FROM d, (SELECT y FROM p WHERE p.id = d.id + 1) q',
  'SELECT ARRAY(SELECT id FROM p ORDER BY y DESC, id LIMIT 4) AS ids, abs((SELECT min(y) FROM p)) AS m',
  'SELECT * FROM p NATURAL JOIN d',
  'SELECT name FROM p NATURAL JOIN d',
  "SELECT y FROM p JOIN (SELECT id, name AS user FROM d) USING (id) WHERE user = 'd1'",
  "SELECT y, g AS user FROM p WHERE user = 'g1'",
  ...['current_date', 'current_time', 'current_timestamp', 'localtimestamp'].flatMap((name) => [
    `SELECT y FROM p JOIN (SELECT id, name AS ${name} FROM d) USING (id) WHERE ${name}::TEXT = 'd1'`,
    `SELECT y, g AS ${name} FROM p WHERE ${name}::TEXT = 'g1'`,
    `SELECT y, upper(g) ${name} FROM p WHERE ${name}::TEXT = 'G1'`,
    `SELECT y, ${name}: g FROM p WHERE ${name}::TEXT = 'g1'`,
    `SELECT id, g AS ${name}, ${name}::TEXT AS copy FROM p`,
  ]),
  "SELECT y FROM (SELECT 3::DOUBLE AS id) JOIN p USING (id) WHERE id::VARCHAR = '3.0'",
  "SELECT y FROM (SELECT 3::DOUBLE AS id) NATURAL JOIN p WHERE id::VARCHAR = '3.0'",
  'SELECT p.id FROM p JOIN d s ON p.id = s.id WHERE s.k = 1',
  'SELECT p.id, d.id FROM p POSITIONAL JOIN d WHERE p.id > 5',
  'SELECT d.id, p.id FROM d ASOF JOIN p ON d.id >= p.id WHERE p.id % 2 = 0',
  'SELECT id FROM d SEMI JOIN p USING (id) WHERE id > 3',
  'SELECT d.id, a.y FROM d LEFT JOIN d e JOIN p a ON a.id = e.id ON d.id = e.id WHERE a.y IS NULL',
  'SELECT a.id, b.y FROM (p a JOIN p b ON a.id = b.id + 1) WHERE a.id < 9',
  'SELECT y FROM p WHERE id < 3 UNION ALL SELECT id FROM d UNION SELECT y FROM p ORDER BY 1 LIMIT 6',
  "SELECT NULL AS day FROM p WHERE id = 1 UNION ALL SELECT DATE '2020-01-01'",
  '(SELECT id FROM p ORDER BY id LIMIT 2) UNION ALL BY NAME (SELECT name FROM d) EXCEPT SELECT 1, NULL',
  'WITH a AS (FROM p WHERE id > 3), b(n) AS (SELECT id, y FROM a) SELECT n, y FROM b WHERE n < 9',
  'WITH p AS (SELECT id + 100 AS id FROM p) FROM p',
  'WITH p AS (SELECT 1 AS one) FROM p',
  'WITH d AS (FROM p), p AS (FROM main.d) SELECT * FROM p JOIN d USING (id)',
  'WITH r AS (SELECT id, random() AS r FROM d) SELECT count(*) FROM (FROM r, p WHERE p.id = 1) a JOIN r USING (r)',
  `WITH RECURSIVE d(id) AS (SELECT 1 UNION ALL SELECT y::INT FROM (FROM d) JOIN p USING (id))
   SELECT * FROM d`,
  "SELECT * FROM (SELECT g, y FROM p) PIVOT (sum(y) FOR g IN ('g0', 'g1'))",
  'UNPIVOT (SELECT id, x, y FROM p) ON x, y',
  'SELECT column_name, min, max FROM (SUMMARIZE p)',
  'SELECT column_name, column_type FROM (DESCRIBE p)',
  'DESCRIBE SELECT y, id FROM p',
])('%s', async (query) => {
  const expected = await answer(native, query);
  expect(expected).not.toHaveProperty('error');
  expect(await answer(lifted, query)).toEqual(expected);
});

test('random joins, filters, sorts and limits', async () => {
  const table = fc.constantFrom(
    'p',
    'd',
    '(FROM p WHERE id > 2)',
    '(FROM p ORDER BY y DESC, id LIMIT 9)',
  );
  const join = fc.constantFrom('JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL OUTER JOIN', 'ANTI JOIN');
  const condition = fc.constantFrom(
    'a.id > 4',
    'a.id IS NULL',
    'b.id IS NULL',
    'b.id < 12',
    'coalesce(c.id, 0) < 9',
    'a.id + b.id > 9',
    '(a.id < 3 OR a.id > 8)',
    'y > 6',
    'k = 1',
    'a.id BETWEEN 2 AND 15',
  );
  const queries = fc
    .tuple(
      table,
      join,
      table,
      join,
      table,
      fc.array(condition, { minLength: 1, maxLength: 2 }),
      fc.nat(12),
    )
    .map(
      ([a, first, b, second, c, conditions, limit]) =>
        `SELECT a.id, b.id FROM ${a} a ${first} ${b} b ON a.id = b.id ${second} ${c} c ON c.id = a.id + 3 ` +
        `WHERE ${conditions.join(' AND ')} ORDER BY 1, 2 LIMIT ${limit}`,
    );
  let answered = 0;
  const property = fc.asyncProperty(queries, async (query) => {
    const expected = await answer(native, query);
    answered += Number(expected.rows?.length > 0);
    expect(await answer(lifted, query)).toEqual(expected);
  });
  await fc.assert(property, { seed: 7, numRuns: 80 });
  expect(answered).toBeGreaterThan(15);
});
