import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runNotebook } from '../../scripts/services/jupyter.js';
import { useTriton } from './triton.js';

const TOUR = resolve('examples/tour.ipynb');
const folder = await mkdtemp(join(tmpdir(), 'notebook-'));
afterAll(() => rm(folder, { recursive: true }));

/** The text of each output of one kind: a MIME type, or a stream's name. */
async function outputs(notebook: string, kind: string): Promise<string[]> {
  const { cells } = JSON.parse(await readFile(notebook, 'utf8'));
  return cells
    .flatMap((cell) => cell.outputs ?? [])
    .map((output) => (output.name === kind ? output.text : output.data?.[kind]))
    .filter(Boolean)
    .map((lines) => [lines].flat().join(''));
}

const executed = join(folder, 'tour.ipynb');
beforeAll(() => runNotebook(TOUR, executed));

it("shows frames as HTML tables on Deno's kernel", async () => {
  const [loaded, mistakes, byLabel] = await outputs(executed, 'text/html');
  expect(loaded).toContain('… 64 items]</td>');
  expect(mistakes).toContain('>confidence</th>');
  expect(byLabel.match(/<tr><td/g)).toHaveLength(10);
});

it('prints a plan, and nothing on stderr', async () => {
  expect((await outputs(executed, 'stdout')).join('')).toContain(
    'predict with triton model "digits"',
  );
  expect(await outputs(executed, 'stderr')).toEqual([]);
});

it('draws the chart that is saved in the notebook', async () => {
  const charts = await outputs(executed, 'image/svg+xml');
  expect(charts[0].match(/<rect/g)).toHaveLength(10);
  expect(charts).toEqual(await outputs(TOUR, 'image/svg+xml'));
});

describe('a slow run with a bad row, which asks for shared memory', () => {
  const body = `
    time.sleep(0.3)
    if (x == 3).any():
        raise ValueError("three")
    return { "y": x * 2 }`;
  const triton = useTriton([
    { name: 'slow', maxBatchSize: 1, inputs: { x: 'FP32[1]' }, outputs: { y: 'FP32[1]' }, body },
  ]);
  const result = join(folder, 'slow.ipynb');

  beforeAll(async () => {
    const source = `
      import { range, TritonProvider } from 'inferframe';
      const provider = new TritonProvider({ endpoint: '${triton.endpoint}', modelName: 'slow' });
      const options = { provider, sharedMemory: true, defaultValue: -1 };
      const rows = await range(6).llm.predict('id', options).collect();
      console.log(rows.map((row) => row.y).join());`;
    const cell = {
      cell_type: 'code',
      id: 'a',
      metadata: {},
      source,
      outputs: [],
      execution_count: null,
    };
    // Within the project, where Deno finds the package.
    const inside = await mkdtemp(resolve('examples', '.notebook-'));
    const notebook = join(inside, 'slow.ipynb');
    await writeFile(
      notebook,
      JSON.stringify({ nbformat: 4, nbformat_minor: 5, metadata: {}, cells: [cell] }),
    );
    await runNotebook(notebook, result).finally(() => rm(inside, { recursive: true }));
  });

  it('gets its rows through the socket', async () => {
    expect((await outputs(result, 'stdout')).join('')).toContain('0,2,4,-1,8,10');
  });

  it('shows its warnings in the cell', async () => {
    const stderr = (await outputs(result, 'stderr')).join('');
    expect(stderr.match(/INFERFRAME_\w+/g)).toEqual([
      'INFERFRAME_NO_SHARED_MEMORY',
      'INFERFRAME_FAILED_ROWS',
    ]);
  });

  it('shows its progress', async () => {
    expect((await outputs(result, 'text/plain')).join('')).toMatch(/\d\/6 rows|running/);
  });
});
