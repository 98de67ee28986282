import { main as compile, createMemoryStream } from 'assemblyscript/asc';

export const KERNELS_FILE = 'src/io/parquet-pages/kernel-code.ts';

const FLAGS = [
  ...['-O3', '--runtime', 'stub', '--noAssert', '--enable', 'simd,threads'],
  ...['--importMemory', '--noExportMemory', '--sharedMemory', '--maximumMemory', '32768'],
];

/** The text of `KERNELS_FILE`: the compiled kernels, as a module that any bundler can take. */
export async function compileKernels(): Promise<string> {
  let code = '';
  const stderr = createMemoryStream();
  const { error } = await compile(['kernels/index.ts', '--outFile', 'kernels.wasm', ...FLAGS], {
    stderr,
    writeFile(_name, contents) {
      code = Buffer.from(contents).toString('base64');
    },
  });
  if (error) throw new Error(stderr.toString() || error.message);
  return (
    '// Made from kernels/ by `npm run build:kernels`. A test checks that it is up to date.\n' +
    `export const KERNEL_CODE: string =\n  '${code}';\n`
  );
}
