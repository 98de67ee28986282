import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compileKernels, KERNELS_FILE } from '../../scripts/kernels.js';

test('the kernels compile to the code on record (npm run build:kernels)', async () => {
  expect(readFileSync(KERNELS_FILE, 'utf8')).toBe(await compileKernels());
}, 180_000);
