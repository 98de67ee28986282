import { readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { range, readArrow, readCsv, readParquet } from '../../src/index.js';
import { testFolder } from './folder.js';

describe.each([
  ['a Parquet file', readParquet, 'writeParquet'],
  ['an Arrow IPC file or stream', readArrow, 'writeArrow'],
])('what should be %s', (format, read, write) => {
  it.each([
    ['empty', () => ''],
    ['CSV', () => 'id,name\n1,first\n2,second\n'],
    ['cut in half', (whole) => whole.subarray(0, whole.length / 2)],
    ['a byte short', (whole) => whole.subarray(0, -1)],
  ])('but is %s is named, alone or after a good one', async (_, spoil) => {
    const at = testFolder();
    const [good, bad] = [at('good'), at('bad')];
    await range(100)[write](good);
    writeFileSync(bad, spoil(readFileSync(good)));
    for (const paths of [[bad], [good, bad]]) {
      await expect(read(paths).collect()).rejects.toMatchObject({
        code: 'MALFORMED_DATA',
        file: bad,
        message: `"${bad}" is not ${format}, or is cut short or damaged.`,
      });
    }
  });
});

it.each([
  ['the header of its first page', (whole) => whole.fill(255, 4, 8)],
  [
    'its footer',
    (whole) =>
      whole.fill(255, whole.length - 8 - whole.readInt32LE(whole.length - 8), whole.length - 8),
  ],
])('a Parquet file with damage in %s is named, however it is read', async (_, spoil) => {
  const at = testFolder();
  const [good, bad] = [at('good'), at('bad')];
  await range(100).writeParquet(good);
  writeFileSync(bad, spoil(readFileSync(good)));
  const actions = [
    () => readParquet(bad).collect(),
    () => readParquet([good, bad, good]).writeCsv(at('out.csv')),
    () => readParquet(good).join(readParquet(bad), 'id').collect(),
    () => readParquet(bad).rows().next(),
  ];
  for (const action of actions) {
    await expect(action()).rejects.toMatchObject({ code: 'MALFORMED_DATA', file: bad });
  }
});

it('a folder of .pq files is Parquet', async () => {
  const at = testFolder();
  await range(3).writeParquet(at('a.pq'));
  expect(await readParquet(dirname(at('a.pq'))).count()).toBe(3);
});

it('readCsv knows an Arrow stream', async () => {
  const path = testFolder()('rows.arrows');
  await range(3).writeArrow(path);
  await expect(readCsv(path).collect()).rejects.toThrow('Use readArrow');
});
