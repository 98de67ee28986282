import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readArrow, readCsv, readParquet, TritonProvider } from '../../src/index.js';
import { type ModelServer, serveModels } from '../../src/serve/index.js';
import { runProgram, temporaryFolder } from '../support/helpers.js';
import { cli, jsonLines, start } from './cli.js';

const MODELS = resolve('examples/digits/models');
const DIGITS = resolve('examples/digits/digits.parquet');

let server: ModelServer;
let expected: Record<string, unknown>[];
beforeAll(async () => {
  server = await serveModels(MODELS);
  const provider = new TritonProvider({ endpoint: server.endpoint, modelName: 'digits' });
  expected = await readParquet(DIGITS).llm.predict('pixels', { provider }).collect();
});
afterAll(() => server.close());

const predict = (file: string, ...more: string[]) => [
  ...['predict', file, '--endpoint', server.endpoint, '--model', 'digits'],
  ...(more.includes('--input') ? more : ['--input', 'pixels', ...more]),
];
const digitsOf = (rows: Record<string, unknown>[]) => rows.map((row) => Number(row.digit));

describe('predict', () => {
  test('writes a file, and reports on standard error', async () => {
    const output = join(temporaryFolder(), 'scored.parquet');
    const { code, stdout, stderr } = await cli(
      predict(DIGITS, '-o', output, '--batch-size', '100'),
    );
    expect([code, stdout]).toEqual([0, '']);
    const requests = Math.ceil(expected.length / 100);
    expect(stderr).toMatch(
      new RegExp(`^Wrote .* rows in .* ${requests} requests .* digits version 1\n$`),
    );
    expect(await readParquet(output).collect()).toEqual(expected);
  });

  test('reads any format, by its name or by its bytes', async () => {
    const folder = temporaryFolder();
    const rows = readParquet(DIGITS).limit(5);
    await rows.writeJson(join(folder, 'rows.jsonl'));
    await rows.writeArrow(join(folder, 'rows.arrow'));
    await rows.writeParquet(join(folder, 'rows.parquet'));
    const runs = [
      cli(predict(folder)),
      ...['rows.jsonl', 'rows.parquet'].map((name) =>
        cli(predict('-'), { stdin: readFileSync(join(folder, name)) }),
      ),
    ];
    for (const { stdout } of await Promise.all(runs)) {
      expect(digitsOf(jsonLines(stdout))).toEqual(digitsOf(expected.slice(0, 5)));
    }
  });

  test('packs the columns of a CSV file, and writes CSV that reads back', async () => {
    const folder = temporaryFolder();
    const names = Array.from({ length: 64 }, (_, index) => `p${index}`);
    const pixels = (expected[0].pixels as number[]).join(';');
    const notes = ['"a, ""b""\nc"', '', '""'];
    const lines = [`${names.join(';')};my,note`, ...notes.map((note) => `${pixels};${note}`)];
    writeFileSync(join(folder, 'rows.txt'), lines.join('\n'));
    const more = ['--input', `pixels=${names}`, '--read', 'delimiter=;', 'header=true'];
    const args = predict('rows.txt', ...more, '--select', 'my,note', 'digit', '-f', 'csv', '-q');
    const { stdout, stderr } = await cli(args, { cwd: folder });
    const digit = expected[0].digit;
    expect(stderr).toBe('');
    expect(stdout).toBe(`"my,note",digit\n${notes.map((note) => `${note},${digit}\n`).join('')}`);
    writeFileSync(join(folder, 'out.csv'), stdout);
    expect(await readCsv(join(folder, 'out.csv')).count()).toBe(3);
  });

  test('filters and limits before it scores', async () => {
    const output = join(temporaryFolder(), 'scored');
    const more = ['--where', 'label = 3', '--limit', '4', '--batch-size', '1'];
    const { stderr } = await cli(predict(DIGITS, ...more, '-o', output, '-f', 'arrow'));
    expect(stderr).toContain('4 requests');
    const threes = expected.filter((row) => Number(row.label) === 3).slice(0, 4);
    expect(await readArrow(output).collect()).toEqual(threes);
  });

  test('shows a terminal the first rows', async () => {
    const { stdout, stderr } = await cli(predict(DIGITS), { terminal: true });
    expect(stdout).toMatch(/│.* digit .*│/);
    expect(stderr).toContain('40 rows');
  });

  test('fails with 1 and one clear line, or keeps the failed rows', async () => {
    expect(await cli(predict(DIGITS, '--input', 'pixel'))).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^inferframe: .*Did you mean "pixels"\?.*\n$/),
    });
    const stdin = JSON.stringify({ pixels: [1.5] });
    const { code, stdout, stderr } = await cli(predict('-', '--error-column', 'why'), { stdin });
    expect([code, jsonLines(stdout)[0].why]).toEqual([0, expect.stringContaining('64')]);
    expect(stderr).toContain('1 failed');
  });

  test('stops quietly when its reader has had enough', async () => {
    const { child, ended } = start(predict(DIGITS, '--batch-size', '10'));
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
  });

  test('leaves no file behind on Ctrl-C', async () => {
    const folder = temporaryFolder();
    const slowly = ['--batch-size', '1', '--max-requests-per-second', '5'];
    const { child, ended, until } = start(predict(DIGITS, ...slowly, '-o', join(folder, 'a.csv')));
    await until(() => readdirSync(folder).length > 0);
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 130, stderr: expect.stringMatching(/^Stopped/) });
    expect(readdirSync(folder)).toEqual([]);
  });
});

describe('inspect', () => {
  test('lists the tensors, and each call that it offers works', async () => {
    const { stdout } = await cli(['inspect', server.endpoint]);
    expect(stdout).toMatch(
      /digits \(version 1, up to .* a request\)\n {2}input {3}pixels +FP32\[64\]/,
    );
    expect(stdout).toContain('or 64 columns of numbers: --input pixels=a,b,c,...');
    const call = (language: string) => stdout.split(`${language}:\n`)[1].split('\n\n')[0].trim();
    const cwd = temporaryFolder();
    copyFileSync(DIGITS, join(cwd, 'rows.parquet'));
    const runs = [
      cli(call('Shell').split(' ').slice(1), { cwd }),
      cli(['run', '-'], { cwd, stdin: call('SQL') }),
    ];
    for (const { stdout } of await Promise.all(runs)) {
      expect(digitsOf(jsonLines(stdout))).toEqual(digitsOf(expected));
    }
    const program = call('TypeScript').replace("'rows.parquet'", JSON.stringify(DIGITS));
    expect(await runProgram(program)).toMatchObject({ stdout: expect.stringContaining('digit') });
  });

  test('prints JSON, names a missing model, and shows no secret', async () => {
    const url = server.endpoint.replace('//', '//user:hunter22@');
    const [json, text, missing] = await Promise.all([
      cli(['inspect', url, 'digits', '--json']),
      cli(['inspect', url]),
      cli(['inspect', url, 'digitz']),
    ]);
    expect(JSON.parse(json.stdout)).toMatchObject([{ inputs: [{ name: 'pixels', dims: [64] }] }]);
    expect(text.code).toBe(0);
    expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining('mean "digits"?') });
    expect(JSON.stringify([json, text, missing])).not.toContain('hunter22');
  });
});

test('serve prints its URL, answers, and ends with 0 on a signal', async () => {
  const { child, ended, printed, until } = start(['serve', MODELS, '--port', '0']);
  await until(() => printed.stdout.endsWith('\n'));
  expect((await fetch(`${printed.stdout.trim()}/v2/models/digits/ready`)).status).toBe(200);
  child.kill('SIGTERM');
  expect((await ended).code).toBe(0);
});
