// Installs the package as users do, outside the checkout, and runs the main job from each copy.
import { strict as assert } from 'node:assert';
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { serveModels } from '../src/serve/index.js';
import { documentedOptions } from './documented-options.js';

const root = resolve(import.meta.dirname, '..');
const digits = join(root, 'examples/digits');
const DIGIT_ROWS = 1797;

async function run(folder: string, command: string, ...args: string[]): Promise<string> {
  // What npm sets for its own scripts would hide a setting that a user's install lacks.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('npm_'));
  const options = { cwd: folder, env: Object.fromEntries(inherited), timeout: 600_000 };
  return (await promisify(execFile)(command, args, options)).stdout;
}

function mainJob(endpoint: string): string {
  return `
    setProvider(new TritonProvider({ endpoint: '${endpoint}', modelName: 'digits' }));
    readParquet(${JSON.stringify(join(digits, 'digits.parquet'))})
      .filter('label >= 0').llm.predict('pixels').writeParquet('out.parquet')
      .then(() => readParquet('out.parquet').filter('digit = label').count())
      .then((right) => console.log(String(right)));`;
}

const TYPED_PROGRAM = `
  import { fromRecords } from 'inferframe';
  import type { serveModels } from 'inferframe/serve';
  export type Serve = typeof serveModels;
  const scored = fromRecords([{ x: 1 }]).llm.predict('x', { outputType: { y: 'BIGINT' } });
  export const y: Promise<bigint | null> = scored.collect().then((rows) => rows[0].y);
  // @ts-expect-error There is no such column.
  scored.select('z');`;

async function checkInstall(folder: string, source: string, endpoint: string): Promise<void> {
  await mkdir(folder);
  await writeFile(join(folder, 'package.json'), '{ "private": true }');
  await run(folder, 'npm', 'install', source);

  const names = '{ readParquet, setProvider, TritonProvider }';
  const programs = {
    'job.mjs': `import ${names} from 'inferframe'; ${mainJob(endpoint)}`,
    'job.cjs': `const ${names} = require('inferframe'); ${mainJob(endpoint)}`,
  };
  for (const [name, program] of Object.entries(programs)) {
    await writeFile(join(folder, name), program);
    const right = Number(await run(folder, process.execPath, name));
    assert(right > DIGIT_ROWS * 0.97, `${name} got only ${right} digits right`);
  }

  const typed = ['typed.mts', 'typed.cts'];
  for (const name of typed) await writeFile(join(folder, name), TYPED_PROGRAM);
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext'];
  await run(folder, process.execPath, tsc, ...flags, ...typed);

  const command = join(folder, 'node_modules/.bin/inferframe');
  assert.match(await run(folder, command, 'inspect', endpoint), /pixels/);

  const { peerDependencies } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  for (const peer of Object.keys(peerDependencies)) {
    assert(!existsSync(join(folder, 'node_modules', peer)), `${peer} should not be installed`);
  }
  const serving = run(folder, command, 'serve', join(digits, 'models'));
  await assert.rejects(serving, /npm install onnxruntime-node/);
  console.log(`The main job runs from ${source}`);
}

const scratch = await mkdtemp(join(tmpdir(), 'inferframe-package-'));
const server = await serveModels(join(digits, 'models'));
try {
  const packed = await run(root, 'npm', 'pack', '--silent', '--pack-destination', scratch);
  const tarball = join(scratch, packed.trim().split('\n').at(-1) as string);
  await run(root, 'npx', 'publint', '--strict', tarball);
  await run(root, 'npx', 'attw', tarball);
  const shipped = documentedOptions(join(root, 'dist/index.d.ts'));
  assert(shipped.includes('TritonOptions.endpoint'), 'The built types have no TSDoc on options');
  assert.deepEqual(shipped, documentedOptions(join(root, 'src/index.ts')));
  await checkInstall(join(scratch, 'tarball'), tarball, server.endpoint);
  const commit = (await run(root, 'git', 'rev-parse', 'HEAD')).trim();
  await checkInstall(join(scratch, 'git'), `git+${pathToFileURL(root)}#${commit}`, server.endpoint);
} finally {
  await server.close();
  await rm(scratch, { recursive: true, force: true });
}
