import { createRequire } from 'node:module';

/** On first use, and by `require`, which takes a quarter of the time that `import` does. */
export function loadPiscina(): typeof import('piscina') {
  return createRequire(import.meta.url)('piscina');
}
