import { expect, test } from 'vitest';
import { col, range } from '../../src/index.js';
import { FunctionProvider } from '../support/function-provider.js';

test.each([
  ['more names', ['a', 'b', 'c']],
  ["a model's name", [['a'], 'model']],
  ['a list', ['a', ['b']]],
  ['an expression', [col('a'), col('b')]],
  ['a provider', ['a', new FunctionProvider()]],
])('predict with %s in place of options says how to call it', (_, args) => {
  expect(() => range(1).llm.predict(...args)).toThrow(
    expect.objectContaining({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining("predict(['a', 'b'], { model"),
    }),
  );
});

test("an expression is called by its tensor's name in errors", async () => {
  const provider = new FunctionProvider();
  const scored = range(1).llm.predict({ x: col('id').cast('VARCHAR') }, { provider });
  await expect(scored.collect()).rejects.toMatchObject({ code: 'TYPE_MISMATCH', column: 'x' });
});
