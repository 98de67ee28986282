import { onTestFinished, test } from 'vitest';
import { createSession, TritonProvider } from '../../src/index.js';
import { temporaryFolder } from '../support/helpers.js';
import { checkRandomPlans } from '../support/random-plans.js';
import { LARGE_TABLES, SMALL_TABLES } from '../support/random-tables.js';
import { useTriton } from './triton.js';

const scalars = { maxBatchSize: 32, inputs: { x: 'FP64[1]' }, outputs: { y: 'FP64[1]' } };

const triton = useTriton([
  { ...scalars, name: 'affine', maxBatchSize: 8192, body: 'return { "y": 2 * x + 1 }' },
  {
    ...scalars,
    name: 'picky',
    config: 'dynamic_batching {}',
    body: `
      if (x == 13).any(): raise ValueError("unlucky")
      return { "y": 20 - x }`,
  },
  {
    name: 'lists',
    maxBatchSize: 1000,
    inputs: { x: 'FP64[-1]' },
    outputs: { total: 'FP64[1]', reversed: 'FP64[-1]' },
    body: `
      total = x.sum(axis=1, keepdims=True)
      if (total == 13).any(): raise ValueError("unlucky")
      return { "total": total, "reversed": x[:, ::-1] }`,
  },
  {
    name: 'text',
    maxBatchSize: 3000,
    inputs: { x: 'BYTES[1]' },
    outputs: { y: 'FP64[1]', twice: 'BYTES[1]' },
    body: `
      if (x == b"a").any(): raise ValueError("unlucky")
      return { "y": np.array([[float(len(s.decode()))] for s in x[:, 0]]), "twice": x + x }`,
  },
]);

test.each([
  ['HTTP', 1, 11],
  ['HTTP', 4, 12],
  ['gRPC', 1, 13],
  ['gRPC', 4, 14],
])('random plans equal the reference over %s on %i threads', async (protocol, threads, seed) => {
  const session = createSession({ threads });
  onTestFinished(() => session.close());
  const endpoint = protocol === 'gRPC' ? triton.grpcEndpoint : triton.endpoint;
  const options = { provider: new TritonProvider({ endpoint, modelName: 'affine' }) };
  const context = { seed, session, options, folder: temporaryFolder() };
  await checkRandomPlans({ ...context, over: SMALL_TABLES, runs: 40 });
  await checkRandomPlans({ ...context, over: LARGE_TABLES, runs: 6 });
});
