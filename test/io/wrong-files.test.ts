import { readFileSync, writeFileSync } from 'node:fs';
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

it('readCsv knows an Arrow stream', async () => {
  const path = testFolder()('rows.arrows');
  await range(3).writeArrow(path);
  await expect(readCsv(path).collect()).rejects.toThrow('Use readArrow');
});
