import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import ts from 'typescript';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { serveModels } from '../../src/serve/index.js';
import { temporaryFolder } from '../support/helpers.js';

const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** Blocks with a word after the language, such as `ts kafka`, are run by that service's tests. */
const blocks = pages.flatMap((page) => {
  const text = readFileSync(page, 'utf8');
  return Array.from(
    text.matchAll(/^```(ts|sql)\n(.*?)^```/gms),
    ({ 1: language, 2: code, index }) => ({
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      code:
        language === 'ts'
          ? code
          : `import { execute } from 'inferframe'; await (await execute(${JSON.stringify(code)})).collect();`,
    }),
  );
});

let server;
beforeAll(async () => {
  server = await serveModels('examples/digits/models');
});
afterAll(() => server.close());

test.each(blocks)('the code at $place runs', async ({ code }) => {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(resolve('.'), join(folder, 'node_modules/inferframe'));
  symlinkSync(resolve('node_modules/apache-arrow'), join(folder, 'node_modules/apache-arrow'));
  symlinkSync(resolve('examples'), join(folder, 'examples'));
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 };
  writeFileSync(join(folder, 'block.mjs'), ts.transpile(code, compilerOptions));
  const env = { ...process.env, TRITON_URL: server.endpoint };
  await promisify(execFile)(process.execPath, ['block.mjs'], { cwd: folder, env, timeout: 50_000 });
});

test('every link to a section finds its heading', () => {
  const anchorsOf = (page) =>
    Array.from(readFileSync(page, 'utf8').matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const brokenIn = (page) =>
    Array.from(readFileSync(page, 'utf8').matchAll(/\]\((?!\w+:)([^)#\s]*)#([^)]*)\)/g))
      .filter(
        ([, file, anchor]) => !anchorsOf(file ? join(dirname(page), file) : page).includes(anchor),
      )
      .map(([link]) => `${page}: ${link}`);
  expect(pages.flatMap(brokenIn)).toEqual([]);
});

test('every link leads to a file, and the README lists every page', () => {
  const linksOf = (page) =>
    Array.from(readFileSync(page, 'utf8').matchAll(/\]\((?!\w+:)([^)#\s]+)[^)]*\)/g), (link) =>
      join(dirname(page), link[1]),
    );
  expect(pages.flatMap(linksOf).filter((target) => !existsSync(target))).toEqual([]);
  expect(pages.slice(1).filter((page) => !linksOf('README.md').includes(page))).toEqual([]);
});
