import { defineConfig, type Options } from 'tsup';

const library = { index: 'src/index.ts', serve: 'src/serve/index.ts' };
const common = { target: 'node20', shims: true } as const;
const types: Options = { entry: library, format: ['esm', 'cjs'], dts: { only: true } };

export default defineConfig([
  { ...common, entry: { ...library, cli: 'src/cli/main.ts' }, format: 'esm' },
  { ...common, entry: library, format: 'cjs' },
  // A thread is ready in half the time when it loads one CommonJS file.
  { ...common, entry: ['workers/*.ts'], outDir: 'dist/workers', format: 'cjs' },
  ...(process.env.INFERFRAME_SKIP_TYPES ? [] : [types]),
]);
