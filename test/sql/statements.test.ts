import { describe, expect, test } from 'vitest';
import { Engine } from '../../src/engine/engine.js';
import { runScript } from '../../src/sql/index.js';
import { failureOf, temporaryFolder } from '../support/helpers.js';
import { openSession, openWithModel, SCORED } from './support.js';

const files = (folder) =>
  `WITH ('connector' = 'filesystem', 'path' = '${folder}', 'format' = 'parquet')`;

describe('a script', () => {
  test('gives its last result, even if later statements drop what that read', async () => {
    const { rows } = openSession();
    expect(await rows('')).toEqual([]);
    expect(await rows(';; CREATE TABLE t (a INT); -- done')).toEqual([]);
    expect(await rows('SELECT 1; INSERT INTO t VALUES (1), (2)')).toEqual([{ rows: 2n }]);
    expect(await rows('SELECT max(a) AS a FROM t; DROP TABLE t')).toEqual([{ a: 2 }]);
    expect(await rows('CALL range(1)')).toEqual([{ range: 0n }]);
  });

  test('runs a statement at a time, and says where each is', async () => {
    const engine = new Engine();
    const script = runScript(
      engine,
      'CREATE TABLE t (a INT);\n\nINSERT INTO t\nVALUES (1); FROM t',
    );
    expect((await script.next()).value).toEqual({ line: 1 });
    expect(await engine.query('FROM t')).toEqual([]);
    expect((await script.next()).value).toMatchObject({ line: 3, report: { rows: 1 } });
    expect((await script.next()).value).toMatchObject({ line: 4, plan: {} });
    await engine.close();
  });

  test('stops when its signal fires', async () => {
    const { execute } = openSession();
    const script = `CREATE TABLE g (a INT) WITH ('connector' = 'datagen');
      CREATE TABLE b (a INT) WITH ('connector' = 'blackhole'); INSERT INTO b FROM g`;
    const error = await failureOf(execute(script, { signal: AbortSignal.timeout(300) }));
    expect(error.code).toBe('ABORTED');
  });
});

test("Flink's spellings", async () => {
  const { rows, tuples } = openSession();
  await rows(`
    CREATE TABLE \`a b\` (l ARRAY<ARRAY<INT>>, r ROW<n STRING, m MAP<STRING, INT>> NOT NULL, t TIMESTAMP(3),
      z TIMESTAMP(3) WITH LOCAL TIME ZONE, map INT, bytes INT, CHECK (map < 3 AND bytes > 0));
    ALTER TABLE \`a b\` ADD COLUMN b VARBINARY(3);
    CREATE TEMPORARY VIEW v(id, \`x\`\`y\`) COMMENT 'rows' AS VALUES (1, 'a')`);
  expect((await tuples('SELECT column_type FROM (DESCRIBE "a b")')).flat()).toEqual([
    'INTEGER[][]',
    'STRUCT(n VARCHAR, m MAP(VARCHAR, INTEGER))',
    'TIMESTAMP_MS',
    'TIMESTAMP WITH TIME ZONE',
    'INTEGER',
    'INTEGER',
    'BLOB',
  ]);
  expect(await rows('FROM v')).toEqual([{ id: 1, 'x`y': 'a' }]);
  const query = `SELECT CAST(ARRAY[1] AS ARRAY<STRING>), MAP['a', 1, 'b', 2]['b'], map[1], map[1] < 9,
    PROCTIME() > TIMESTAMP '2020-01-01 00:00:00' - INTERVAL '5' SECOND FROM (SELECT [7] AS map)`;
  expect(await tuples(query)).toEqual([[['1'], 2, 7, true, true]]);
});

describe('what DuckDB keeps per connection lasts for the session', () => {
  test('temporary tables, views, macros and sequences', async () => {
    const { execute, tuples, table } = openSession();
    await execute(`CREATE TEMP TABLE a AS SELECT 1 AS n; CREATE TABLE b AS FROM a; INSERT INTO a VALUES (2);
      CREATE TEMP MACRO plus(n) AS n + 10; CREATE TEMP SEQUENCE s START 5;
      CREATE TEMPORARY VIEW v AS SELECT plus(a.n) AS n FROM a, b`);
    expect(await table('v').sort('n').collect()).toEqual([{ n: 11 }, { n: 12 }]);
    expect(await tuples("SELECT nextval('s')")).toEqual([[5n]]);
    await expect(execute('CREATE TEMP TABLE b (n INT)')).rejects.toThrow('already');
    await expect(execute('DROP TEMPORARY TABLE b')).rejects.toThrow('does not exist');
    expect(await tuples('DROP TEMPORARY VIEW v; DROP TABLE a; SHOW TABLES')).toEqual([['b']]);
  });

  test('SET, RESET and variables', async () => {
    const { execute, tuples } = openSession();
    const zone = "SELECT current_setting('TimeZone')";
    await execute("SET TimeZone = 'Asia/Tokyo'; SET VARIABLE r = random(); SET VARIABLE l = [1]");
    expect(await tuples(zone)).toEqual([['Asia/Tokyo']]);
    expect(await tuples("SELECT getvariable('r')")).toEqual(
      await tuples("SELECT getvariable('r')"),
    );
    expect(
      await tuples("SET VARIABLE l = getvariable('l') || [2]; SELECT getvariable('l')"),
    ).toEqual([[[1, 2]]]);
    expect(await tuples("RESET VARIABLE l; SELECT getvariable('l')")).toEqual([[null]]);
    expect(await tuples(`SET 'table.local-time-zone' = 'Europe/Oslo'; ${zone}`)).toEqual([
      ['Europe/Oslo'],
    ]);
    expect(
      await tuples(`SET 'parallelism.default' = '4'; RESET 'table.local-time-zone'; ${zone}`),
    ).toEqual([['UTC']]);
  });

  test('the default order applies to a query over a prediction', async () => {
    const { tuples } = await openWithModel();
    expect(
      await tuples(`SET default_order = 'DESC'; SELECT y FROM ${SCORED} ORDER BY id LIMIT 1`),
    ).toEqual([[198]]);
  });

  test('USE, and dropping the schema in use', async () => {
    const { execute, tuples } = openSession();
    await execute(`USE CATALOG default_catalog; CREATE TEMP TABLE a AS SELECT 1;
      CREATE SCHEMA s; USE s; CREATE TABLE b AS FROM a`);
    expect(await tuples('FROM s.b UNION ALL FROM b UNION ALL FROM a')).toEqual([[1], [1], [1]]);
    await execute('DROP SCHEMA s CASCADE');
    expect(await tuples('SELECT current_schema() FROM a')).toEqual([['main']]);
  });

  test('a transaction within a script commits, or leaves nothing', async () => {
    const { execute, tuples } = openSession();
    await execute('CREATE TABLE t (a INT); BEGIN; INSERT INTO t VALUES (1); COMMIT');
    expect(
      await tuples('BEGIN; INSERT INTO t VALUES (2); SELECT sum(a)::INT FROM t; ROLLBACK'),
    ).toEqual([[3]]);
    await failureOf(execute("BEGIN; INSERT INTO t VALUES (3); INSERT INTO t VALUES ('x'); COMMIT"));
    expect(await tuples('FROM t')).toEqual([[1]]);
  });
});

describe('connector tables', () => {
  test('INSERT casts by position or by name, and computed columns are only read', async () => {
    const { rows, table } = openSession();
    await rows(`
      CREATE TABLE f (id BIGINT, double_id AS id * 2 COMMENT 'c', tags ARRAY<STRING>, \`at\` TIMESTAMP(3),
        WATERMARK FOR \`at\` AS \`at\` - INTERVAL '5' SECOND, PRIMARY KEY (id) NOT ENFORCED) ${files(temporaryFolder())};
      INSERT INTO f VALUES (1, [1], '2020-01-01');
      INSERT INTO f (tags, id) SELECT ['b'], 2;
      INSERT INTO f BY NAME SELECT 3 AS id`);
    expect(await table('f').sort('id').collect()).toEqual([
      { id: 1n, double_id: 2n, tags: ['1'], at: new Date('2020-01-01Z') },
      { id: 2n, double_id: 4n, tags: ['b'], at: null },
      { id: 3n, double_id: 6n, tags: null, at: null },
    ]);
    await expect(rows('INSERT INTO f (id) VALUES (NULL)')).rejects.toThrow('is NOT NULL');
    expect(await rows('INSERT OVERWRITE f (id) VALUES (9); SELECT id FROM f')).toEqual([
      { id: 9n },
    ]);

    const [{ result }] = await rows('SHOW CREATE TABLE f');
    expect(result).toContain('WATERMARK FOR "at"');
    expect(await openSession().rows(`${result}; SHOW CREATE TABLE f`)).toEqual([{ result }]);
  });

  test('partitions, and CREATE TABLE ... AS', async () => {
    const { tuples } = await openWithModel();
    const [parts, copy] = [temporaryFolder(), temporaryFolder()];
    await tuples(`CREATE TABLE f (y DOUBLE, day STRING) PARTITIONED BY (day) ${files(parts)};
      INSERT INTO f PARTITION (day = 'mon') SELECT y FROM ${SCORED} WHERE id = 4;
      CREATE TABLE c ${files(copy)} AS FROM f`);
    expect(await tuples(`SELECT y FROM '${parts}/day=mon/*.parquet'`)).toEqual([[8]]);
    expect(await tuples('FROM c')).toEqual([[8, 'mon']]);
    await expect(
      tuples("INSERT INTO f PARTITION (day = 'mon') (y, day) VALUES (1, 'tue')"),
    ).rejects.toThrow('cannot fill it too');
  });

  test('CREATE OR REPLACE TABLE ... AS keeps the old table until its rows are written', async () => {
    const { tuples } = openSession();
    const replace = (list) =>
      tuples(`CREATE OR REPLACE TABLE t ${files(temporaryFolder())} AS SELECT ${list} FROM t`);
    await tuples('CREATE TABLE t AS SELECT 1 AS a');
    await expect(replace("error('no')::INT AS a")).rejects.toThrow('no');
    await replace('a + 1 AS a');
    expect(await tuples('FROM t')).toEqual([[2]]);
    expect(await tuples('DROP TABLE t; SHOW TABLES')).toEqual([]);
  });

  test('are not lost to a temporary table, or to a DROP that is only half understood', async () => {
    const { tuples } = openSession();
    await tuples(`CREATE TABLE f (a INT) ${files(temporaryFolder())}; CREATE TABLE u (a INT)`);
    await expect(tuples('CREATE OR REPLACE TEMP TABLE f AS SELECT 1')).rejects.toThrow('already');
    await expect(tuples('DROP TABLE f, u')).rejects.toThrow('found ","');
    expect(await tuples('SHOW TABLES')).toEqual([['f'], ['u']]);
    expect(await tuples('DROP TABLE f CASCADE; SHOW TABLES')).toEqual([['u']]);
  });

  test('are listed, described, altered and dropped like any table', async () => {
    const { tuples, range } = openSession();
    await range(1).createView('frame');
    await tuples(`CREATE TABLE n (a INT); CREATE TABLE p (a ARRAY<INT>) WITH ('connector' = 'print');
      CREATE TEMPORARY TABLE n (a INT) WITH ('connector' = 'datagen', 'number-of-rows' = '2');
      CREATE VIEW v (b) AS FROM n`);
    expect((await tuples('SHOW TABLES')).flat()).toEqual(['frame', 'n', 'p', 'v']);
    expect((await tuples('SHOW VIEWS')).flat()).toEqual(['frame', 'v']);
    expect((await tuples('DESCRIBE p'))[0].slice(0, 2)).toEqual(['a', 'INTEGER[]']);
    expect(
      await tuples("ALTER TABLE n SET ('number-of-rows' = '3'); SELECT count(b) FROM v"),
    ).toEqual([[3n]]);
    await expect(tuples('CREATE TABLE p (a INT)')).rejects.toThrow('already');
    await expect(tuples('DROP VIEW p')).rejects.toThrow('is a table');
    await tuples(
      'ALTER TABLE p RENAME TO q; DROP TEMPORARY TABLE n; DROP VIEW frame; CREATE OR REPLACE VIEW v AS SELECT 1',
    );
    expect((await tuples('SHOW TABLES')).flat()).toEqual(['n', 'q', 'v']);
    expect(await tuples('SELECT count(*) FROM n UNION ALL FROM v')).toEqual([[0n], [1n]]);
  });

  test('the INSERTs of a statement set run together, and one failure stops all', async () => {
    const { tuples } = openSession();
    await tuples(`CREATE TABLE t (a INT); CREATE TABLE g (a INT) WITH ('connector' = 'datagen');
      CREATE TABLE b (a INT) WITH ('connector' = 'blackhole');
      BEGIN STATEMENT SET; INSERT INTO t VALUES (1); INSERT INTO t VALUES (2); END`);
    expect(await tuples('FROM t ORDER BY a')).toEqual([[1], [2]]);
    const script =
      "EXECUTE STATEMENT SET BEGIN INSERT INTO b FROM g;\nINSERT INTO b VALUES ('x'); END;";
    expect(await failureOf(tuples(script))).toMatchObject({ code: 'QUERY_FAILED', line: 2 });
  });
});
