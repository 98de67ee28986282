import { expect, test } from 'vitest';
import { Engine } from '../../src/engine/engine.js';

test('a clean-up that fails is reported, unless the action has an error of its own', async () => {
  const withBadCleanUp = (action) =>
    new Engine().run(undefined, async (run) => {
      run.onEnd(() => Promise.reject(new Error('The clean-up failed.')));
      return action();
    });
  await expect(withBadCleanUp(() => 1)).rejects.toThrow('The clean-up failed.');
  await expect(withBadCleanUp(() => Promise.reject(new Error('First.')))).rejects.toThrow('First.');
});
