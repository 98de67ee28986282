import { getEventListeners } from 'node:events';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { col, createSession, fromRecords, lit, range, table } from '../../src/index.js';
import { FunctionProvider } from '../support/function-provider.js';
import { columnOf, failure } from './support.js';

test('a filter may have more conditions than DuckDB can nest', async () => {
  const conditions = Array.from({ length: 550 }, (_, index) => col('id').ne(index + 3));
  const scored = range(5).llm.predict('id', { provider: new FunctionProvider() });
  expect(await range(5).filter(conditions).count()).toBe(3);
  expect(await columnOf(scored.filter(conditions.reduce((a, b) => a.and(b))), 'y')).toEqual([
    0, 2, 4,
  ]);
});

test('a constant sort key leaves the order alone', async () => {
  const frame = range(3).withColumn('down', '-id');
  for (const key of [lit(2), lit(-7), lit('text'), lit(0.5), lit(null), lit(true)]) {
    expect(await columnOf(frame.sort(key), 'id')).toEqual([0n, 1n, 2n]);
  }
});

test('a SQL aggregate beside whole columns is refused, even if they are dropped', async () => {
  const mixed = range(3).withColumn('most', 'max(id)');
  for (const action of [() => mixed.count(), () => mixed.select('most').collect()]) {
    await expect(action()).rejects.toEqual(failure('QUERY_FAILED', 'max(x) OVER ()'));
  }
});

test("a column named like the library's own is never overwritten", async () => {
  const frame = fromRecords([{ __inferframe_row: 5 }, { __inferframe_row: 5 }]);
  await expect(frame.distinct().collect()).rejects.toEqual(failure('INVALID_ARGUMENT', 'reserved'));
  const renamed = frame.rename({ __inferframe_row: 'n' });
  expect(await renamed.distinct().collect()).toEqual([{ n: 5 }]);
});

test('a missing table gets a suggestion only when one is near', async () => {
  await expect(table('nope').count()).rejects.toEqual(failure('QUERY_FAILED', 'writeTable()'));
  const session = createSession();
  await session.range(1).writeTable('scores');
  const misspelt = session.table('scors').count();
  await expect(misspelt).rejects.toEqual(failure('QUERY_FAILED', 'Did you mean "scores"?'));
  await session.close();
});

test('a misspelt struct column gets a suggestion', async () => {
  const frame = fromRecords([{ address: { city: 'Oslo' } }]).filter("adress.city = 'Oslo'");
  await expect(frame.count()).rejects.toEqual(failure('UNKNOWN_COLUMN', 'Did you mean "address"?'));
});

test('select() works on the batches of batches(), and on their parts', async () => {
  const { value: batch } = await range(2).withColumn('next', 'id + 1').batches().next();
  expect(batch.select(['next']).getChild('next').toJSON()).toEqual([1n, 2n]);
  expect(batch.slice(1).select(['next', 'id']).get(0).toJSON()).toEqual({ next: 2n, id: 1n });
});

test('the actions on one signal share a listener, and leave none', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const counts = Array.from({ length: 20 }, () => range(3).count({ signal }));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all(counts);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);

  const endless = range(1e15).filter('hash(id) = 1').count({ signal });
  await range(3).count({ signal });
  controller.abort();
  await expect(endless).rejects.toMatchObject({ code: 'ABORTED' });
});

test('writeTable refuses a name that a connector table or a SQL view would hide', async () => {
  const session = createSession();
  await session.execute(`
    CREATE TABLE numbers (n INT) WITH ('connector' = 'datagen', 'number-of-rows' = '3');
    CREATE VIEW few AS SELECT * FROM numbers`);
  for (const name of ['Numbers', 'few']) {
    const written = session.range(1).writeTable(name, { mode: 'replace' });
    await expect(written).rejects.toEqual(failure('INVALID_ARGUMENT', 'would hide the table'));
  }
  await session.close();
});

test("values made in a notebook's own context are taken for what they are", async () => {
  const [date, bytes, map, set, pattern] = runInNewContext(
    "[new Date(0), Uint8Array.of(1), new Map([['k', 1]]), new Set(['ab']), /a/]",
  );
  const frame = fromRecords([{ text: 'ab' }]).select({
    date: lit(date),
    bytes: lit(bytes),
    map: lit(map),
    isIn: col('text').isIn(set),
    matches: col('text').str.contains(pattern),
  });
  expect(await frame.collect()).toEqual([
    {
      date: new Date(0),
      bytes: Uint8Array.of(1),
      map: new Map([['k', 1]]),
      isIn: true,
      matches: true,
    },
  ]);
});

test.each(['$0.50', '$5', '$1$2', '$$1 $&'])(
  'replace() reads %s as JavaScript does',
  async (by) => {
    const frame = fromRecords([{ text: 'abc' }]).select(col('text').str.replace(/(b)/, by));
    expect(await columnOf(frame, 'text')).toEqual(['abc'.replace(/(b)/, by)]);
  },
);

test.each([col('other'), undefined])('replace() puts in only a string (%#)', (by) => {
  expect(() => col('text').str.replace('a', by)).toThrow(failure('INVALID_ARGUMENT', 'a string'));
});

test('options in a second object are not ignored', async () => {
  expect(await range(2).join(range(1), { on: 'id' }, { how: 'left' }).count()).toBe(2);
  expect(`${range(9).sample({ n: 2 }, { seed: 7 })}`).toBe(`${range(9).sample(2, { seed: 7 })}`);
  expect(() => range(1).llm.predict('id', 'model')).toThrow('its options as an object');
});
