import { writeFileSync } from 'node:fs';
import { compileKernels, KERNELS_FILE } from './kernels.js';

writeFileSync(KERNELS_FILE, await compileKernels());
