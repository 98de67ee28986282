import { symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createSession } from '../../src/index.js';
import { temporaryFolder } from '../support/helpers.js';

const commonJs = createRequire(import.meta.url)('inferframe');

test.each([
  ['its name', 'work.duckdb', createSession],
  ['a link to it', 'link.duckdb', createSession],
  ['a link to its folder', 'here/work.duckdb', createSession],
  ['the other build', 'work.duckdb', commonJs.createSession],
])('a database in use cannot be opened again by %s', async (_, name, create) => {
  const folder = temporaryFolder();
  symlinkSync(folder, join(folder, 'here'));
  symlinkSync(join(folder, 'work.duckdb'), join(folder, 'link.duckdb'));
  const first = createSession({ database: join(folder, 'work.duckdb') });
  const second = create({ database: join(folder, name) });
  try {
    await first.range(3).writeTable('t');
    await expect(second.table('t').count()).rejects.toThrow('open in another session');
    await first.close();
    expect(await second.table('t').count()).toBe(3);
  } finally {
    await Promise.all([first.close(), second.close()]);
  }
});
