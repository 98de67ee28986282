import { statSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { writeAtomically } from '../../src/io/output.js';
import { testFolder } from './folder.js';

it('keeps the rows that replace a private file private while they are written', async () => {
  const path = testFolder()('private');
  writeFileSync(path, 'old', { mode: 0o600 });
  const { mode } = statSync(path);
  expect(await writeAtomically(path, async (temporary) => statSync(temporary).mode)).toBe(mode);
  expect(statSync(path).mode).toBe(mode);
});
