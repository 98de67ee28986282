import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createSession, fromRecords, range, readParquet, sql } from '../../src/index.js';
import { FunctionProvider } from '../support/function-provider.js';
import { columnOf, failureOf, temporaryFolder } from '../support/helpers.js';

// DuckDB shows a column of bare NULLs as INTEGER, but lets it take any type that it meets.

const provider = new FunctionProvider();
const withNull = fromRecords([{ x: 1 }, { x: 2 }]).withColumn('n', null);
const scored = withNull.llm.predict('x', { provider });

const FRAMES = {
  'a verb': async () => withNull,
  'a query': async () => sql('SELECT NULL AS n FROM range(2)'),
  'a prediction': async () => scored.filter('y > 0'),
  'a sorted prediction': async () => scored.sort('y'),
  'a prediction that is read twice': async () => scored.join(scored, { on: 'y' }),
  'a join': async () => withNull.join(withNull, { on: 'x' }),
  'a union': async () => withNull.union(withNull),
  'a group': async () => withNull.groupBy('x', 'n').agg('count(*)'),
  'a cached frame': () => scored.cache(),
};

const VALUES = [
  ["'x'", 'VARCHAR', 'x'],
  ['true', 'BOOLEAN', true],
  ['7::SMALLINT', 'SMALLINT', 7],
  ['[1, 2]', 'INTEGER[]', [1, 2]],
  ["DATE '2026-01-02'", 'DATE', new Date('2026-01-02')],
];

test.each(Object.keys(FRAMES))('a bare NULL from %s takes the type that it meets', async (name) => {
  const frame = await FRAMES[name]();
  expect((await frame.schema()).n).toBe('INTEGER');
  for (const [value, type, expected] of VALUES) {
    const filled = frame.withColumn('n', `coalesce(n, ${value})`);
    expect((await filled.schema()).n).toBe(type);
    expect((await filled.collect()).map((row) => row.n)).toEqual([expected, expected]);

    const stacked = frame.select('n').unionAll(sql(`SELECT ${value} AS n`));
    expect(await columnOf(stacked, 'n')).toEqual([null, null, expected]);
  }
});

test('fillNull gives such a column text', async () => {
  expect(await columnOf(withNull.fillNull({ n: 'none' }), 'n')).toEqual(['none', 'none']);
});

test('a constant INTEGER is not taken for a bare NULL', async () => {
  const constants = range(1).withColumns({ x: '1.5::DOUBLE', one: '1', none: 'NULL::INTEGER' });
  const after = constants.llm.predict('x', { provider }).select('one', 'none', 'y').sort('y');
  expect(await after.collect()).toEqual([{ one: 1, none: null, y: 3 }]);
  expect((await after.withColumn('none', 'coalesce(none, 1::TINYINT)').schema()).none).toBe(
    'INTEGER',
  );
});

test('a type that differs from the one planned is an error, never a misread value', async () => {
  const empty = range(1).withColumn('l', '[]');
  const error = await failureOf(empty.withColumn('l', 'list_append(l, 7::TINYINT)').collect());
  expect(error).toMatchObject({ code: 'TYPE_MISMATCH', column: 'l', actual: 'TINYINT[]' });
});

test('so is a file whose types change once the action has begun', async () => {
  const path = join(await temporaryFolder(), 'changing.parquet');
  await sql("SELECT 1.5::DOUBLE AS x, 'text' AS kept").writeParquet(path);
  class Rewriting extends FunctionProvider {
    async describe(...args) {
      const other = createSession();
      await other.sql('SELECT 1.5::DOUBLE AS x, 1::TINYINT AS kept').writeParquet(path);
      await other.close();
      return super.describe(...args);
    }
  }
  const frame = readParquet(path).filter('x > 0').llm.predict('x', { provider: new Rewriting() });
  const error = await failureOf(frame.collect());
  expect(error.message).toContain('Column "kept" was planned as VARCHAR but came out as TINYINT');
});
