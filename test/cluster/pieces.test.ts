import { mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Permissions } from '../../src/cluster/permissions.js';
import { runPiece } from '../../src/cluster/run-piece.js';
import { Engine } from '../../src/engine/engine.js';
import { planOf } from '../../src/frame/data-frame.js';
import {
  range,
  readArrow,
  readCsv,
  readFiles,
  readJson,
  readParquet,
  setProvider,
  TritonProvider,
} from '../../src/index.js';
import { JobFolder } from '../../src/submit/job-folder.js';
import { parseTask } from '../../src/submit/protocol.js';
import { splitJob } from '../../src/submit/split.js';
import { totalReport } from '../../src/submit/totals.js';
import { failureOf, temporaryFolder } from '../support/helpers.js';

/** A submitter and a confined worker that share a folder, with no queue between them. */
async function setUp() {
  const root = temporaryFolder();
  const [submitter, engine] = [new Engine(), new Engine()];
  onTestFinished(() => Promise.all([submitter.close(), engine.close()]));
  const permissions = await Permissions.of([root], ['ALLOWED']);
  await permissions.confine(engine, temporaryFolder());
  const out = join(root, 'out');
  const split = async (frame, options = {}) => {
    const job = await submitter.run({}, (run) => splitJob(run, planOf(frame), out, options));
    await new JobFolder(out).claim(job.fingerprint);
    return job.tasks;
  };
  const work = (task) =>
    runPiece(parseTask(JSON.parse(JSON.stringify(task))), { engine, permissions });
  /** Checks that the pieces add up to the frame, and says how many there were. */
  const expectSame = async (frame, options?) => {
    const tasks = await split(frame, options);
    for (const task of tasks) await work(task);
    expect(await readParquet(out).collect()).toEqual(await frame.collect());
    expect(await readParquet(out).schema()).toEqual(await frame.schema());
    return tasks.length;
  };
  return { at: (...names) => join(root, ...names), out, split, work, expectSame };
}

test('Parquet is cut at row groups, and every verb that travels does as it does at home', async () => {
  const { at, expectSame } = await setUp();
  await range(10_000).writeParquet(at('a.parquet'), { rowGroupSize: 2048 });
  await range(0).writeParquet(at('b.parquet'));
  await range(7).withColumn('name', "'n' || id").rename({ id: 'day' }).writeCsv(at('days.csv'));
  const frame = readParquet(at('*.parquet'))
    .withColumns({ day: 'id % 7', pair: '[id, NULL]', gap: 'nullif(id % 3, 0)' })
    .filter('id % 5 > 0')
    .join(readCsv(at('days.csv')).filter('day > 0'), { on: 'day', how: 'left' })
    .explode('pair')
    .dropNull('pair')
    .fillNull({ gap: -1 })
    .rename({ name: 'weekday' })
    .drop('day');
  expect(await expectSame(frame, { pieceRows: 4096 })).toBe(4);
});

test('pieces have the columns and types of the whole input', async () => {
  const { at, expectSame } = await setUp();
  for (const folder of ['zip=007', 'zip=12']) mkdirSync(at('in', folder), { recursive: true });
  await range(5000).writeParquet(at('in', 'zip=007', 'a.parquet'), { rowGroupSize: 2048 });
  await range(3)
    .select({ id: 'id::INTEGER', more: "'x'" })
    .writeParquet(at('in', 'zip=12', 'a.parquet'));
  expect(await expectSame(readParquet(at('in'), { unionByName: true }))).toBe(4);
});

test('a column called file_row_number does not decide which rows a piece has', async () => {
  const { at, expectSame } = await setUp();
  await range(5000)
    .withColumn('file_row_number', '-1')
    .writeParquet(at('a.parquet'), { rowGroupSize: 2048 });
  expect(await expectSame(readParquet(at('a.parquet')))).toBe(1);
});

test.each([
  ['csv', readCsv, ['code,n\n1.50,1\n', 'code,n\nA7,2.5\n']],
  ['json', readJson, ['{"n":1}\n', '{"n":2.5,"more":"x"}\n']],
  ['txt', readFiles, ['one', 'two']],
])('%s files are read as they are together', async (ending, read, texts) => {
  const { at, expectSame } = await setUp();
  for (const [index, text] of texts.entries()) writeFileSync(at(`${index}.${ending}`), text);
  await expectSame(read(at(`*.${ending}`)));
});

test('a folder whose name ends as a column does is not taken for that column', async () => {
  const { at, expectSame } = await setUp();
  mkdirSync(at('zipcode=1'));
  writeFileSync(at('zipcode=1', 'a.csv'), 'code,n\n1.50,1\n');
  writeFileSync(at('zipcode=1', 'b.csv'), 'code,n\nA7,2\n');
  await expectSame(readCsv(at('zipcode=1')));
});

test('Arrow files are a piece each', async () => {
  const { at, expectSame } = await setUp();
  for (const rows of [2, 3]) await range(rows).writeArrow(at(`${rows}.arrow`));
  expect(await expectSame(readArrow(at('*.arrow')))).toBe(2);
});

test('a repeated piece changes nothing, and a folder belongs to one job', async () => {
  const { at, out, split, work } = await setUp();
  await range(5).writeParquet(at('a.parquet'));
  const frame = readParquet(at('a.parquet'));
  const [task] = await split(frame);
  expect((await work(task)).report.rows).toBe(5);
  const { ino } = statSync(join(out, 'part-000000.parquet'));
  expect(await work(task)).toBeUndefined();
  expect(statSync(join(out, 'part-000000.parquet')).ino).toBe(ino);

  expect((await failureOf(split(frame.filter('id > 1')))).message).toContain('another job');
  expect((await failureOf(work({ ...task, job: 'old' }))).message).toContain('no longer belongs');
  await range(6).writeParquet(at('a.parquet'));
  expect((await failureOf(split(frame))).message).toContain('another job');
});

test('a folder with files of its own is not taken over', async () => {
  const { at, out, split } = await setUp();
  mkdirSync(out);
  await range(5).writeParquet(at('out', 'mine.parquet'));
  expect((await failureOf(split(readParquet(out)))).message).toContain('is not empty');
  expect(readdirSync(out)).toEqual(['mine.parquet']);
});

test('a worker keeps to its folders and its variables', async () => {
  const { at, out, split, work } = await setUp();
  const elsewhere = temporaryFolder();
  const outside = join(elsewhere, 'a.parquet');
  for (const file of [at('a.parquet'), outside]) await range(5).writeParquet(file);
  symlinkSync(elsewhere, at('link'));
  setProvider(new TritonProvider({ endpoint: 'http://localhost:8000', modelName: 'm' }));
  const frame = readParquet(at('a.parquet'));
  const refusal = async (other, change = {}) => {
    const [task] = await split(other);
    return (await failureOf(work({ ...task, ...change }))).message;
  };

  for (const file of [outside, at('link', 'a.parquet')]) {
    expect(await refusal(readParquet(file))).toContain('--allow-dir');
    expect(await refusal(frame.join(readParquet(file), { on: 'id' }))).toContain('--allow-dir');
    const steps = [{ kind: 'filter', sql: `id IN (SELECT id FROM '${file}')` }];
    expect(await refusal(frame, { steps })).toContain('Permission Error');
  }
  expect(await refusal(frame, { folder: elsewhere })).toContain('--allow-dir');
  const cache = at('link', 'scores.duckdb');
  expect(await refusal(frame.llm.predict('id', { cache }))).toContain('--allow-dir');
  const authToken = `\${env:${'PATH'}}`;
  expect(await refusal(frame.llm.predict('id', { authToken }))).toContain('--allow-env PATH');
  expect(readdirSync(elsewhere)).toEqual(['a.parquet']);
  expect(readdirSync(out)).toEqual(['_inferframe']);
});

test('a worker refuses a plan that it does not wholly understand', async () => {
  const { at, split } = await setUp();
  await range(5).writeParquet(at('a.parquet'));
  const [task] = await split(readParquet(at('a.parquet')));
  expect(() => parseTask({ ...task, version: 2 })).toThrow('has version 2');
  expect(() => parseTask({ ...task, steps: [{ kind: 'sort', keys: [] }] })).toThrow('steps.0.kind');
  expect(() => parseTask({ ...task, index: '../1' })).toThrow('at index');
  expect(() => parseTask({ ...task, extra: 1 })).toThrow('unrecognized_keys');
  expect(() => parseTask(null)).toThrow('not valid');
});

test('reports add up', () => {
  const report = (requests, ms) => ({
    rows: requests * 10,
    requests,
    seconds: 2,
    latency: { p50: ms, p95: ms, p99: ms, max: ms },
    models: requests > 0 ? [{ name: 'm', version: '3' }] : [],
  });
  expect(totalReport(report(0, 0), [report(90, 10), report(10, 50), report(0, 0)])).toEqual({
    rows: 1000,
    requests: 100,
    seconds: 2,
    rowsPerSecond: 500,
    latency: { p50: 10, p95: 50, p99: 50, max: 50 },
    modelVersion: '3',
    models: [{ name: 'm', version: '3' }],
  });
});
