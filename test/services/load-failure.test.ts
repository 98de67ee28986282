import { describe, expect, test } from 'vitest';
import { range, TritonProvider } from '../../src/index.js';
import { cli } from '../cli/cli.js';
import { failureOf } from '../support/helpers.js';
import { useTriton } from './triton.js';

const MODEL = { inputs: { x: 'FP32[1]' }, outputs: { y: 'FP32[1]' }, body: 'return { "y": x }' };
const triton = useTriton(
  [
    { ...MODEL, name: 'broken', setup: 'import no_such_package' },
    { ...MODEL, name: 'misspelt', config: 'no_such_field: 1' },
    { ...MODEL, name: 'first_row', body: 'return { "y": x[:1] }' },
  ],
  { args: ['--exit-on-error=false'] },
);

const REASON = "ModuleNotFoundError: No module named 'no_such_package'. See the server's log.";

describe.each(['endpoint', 'grpcEndpoint'])('by the %s', (route) => {
  const score = (options) =>
    range(5)
      .llm.predict('id', { provider: new TritonProvider({ endpoint: triton[route], ...options }) })
      .collect();

  test.each(['latest', '1'])(
    'a model that failed to load gives the reason (%s)',
    async (modelVersion) => {
      const { code, message } = await failureOf(score({ modelName: 'broken', modelVersion }));
      expect(code).toBe('SERVER_UNAVAILABLE');
      expect(message).toContain(`is not loaded at ${triton[route]}: `);
      expect(message).toContain(REASON);
    },
  );

  test('inspect gives it too', async () => {
    expect((await cli(['inspect', triton[route]])).stdout).toContain(REASON);
  });

  test('a model whose configuration cannot be read is told from one that is absent', async () => {
    await expect(score({ modelName: 'misspelt' })).rejects.toThrow(/not loaded at .*config.pbtxt/);
    await expect(score({ modelName: 'brokn' })).rejects.toThrow('Did you mean "broken"?');
  });

  test('a model that answers one row of a batch gets advice that works', async () => {
    const { message } = await failureOf(score({ modelName: 'first_row' }));
    expect(message).toContain('set batchSize: 1');
    expect(message).not.toContain('maxRetries');
    const rows = await score({ modelName: 'first_row', batchSize: 1 });
    expect(rows.map((row) => row.y)).toEqual([0, 1, 2, 3, 4]);
  });
});
