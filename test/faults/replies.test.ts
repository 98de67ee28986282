import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { TritonProvider, tensorFrom } from '../../src/index.js';
import { fakeTriton } from '../support/fake-triton.js';
import { FunctionProvider } from '../support/function-provider.js';
import { failureOf } from '../support/helpers.js';
import { numbers, score } from './support.js';

const y = { name: 'y', datatype: 'FP32', shape: [3, 1] };
const json =
  (outputs, more = {}) =>
  ({ response }) =>
    response.end(JSON.stringify({ outputs, ...more }));
const binary =
  (claimed, actual, extraHeaderLength = 0) =>
  ({ response }) => {
    const head = JSON.stringify({ outputs: [{ ...y, parameters: { binary_data_size: claimed } }] });
    response.setHeader('inference-header-content-length', head.length + extraHeaderLength);
    response.end(Buffer.concat([Buffer.from(head), Buffer.alloc(actual)]));
  };
const gzipped =
  (body) =>
  ({ response }) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(body());

test.each([
  ['too few bytes', binary(12, 8), 'more bytes than the body has'],
  ['too many bytes', binary(12, 16), 'left over'],
  ['a size that its shape denies', binary(8, 8), 'needs 12'],
  ['a JSON length beyond the body', binary(12, 12, 99), 'does not fit a body'],
  ['too few rows', (call) => call.answer([1, 2]), 'should have shape [3, 1]'],
  ['too many rows', (call) => call.answer([1, 2, 3, 4]), 'should have shape [3, 1]'],
  ['no outputs', json([]), 'should hold output "y"'],
  ['another output', json([{ ...y, name: 'z', data: [1, 2, 3] }]), 'should hold output "y"'],
  ['another type', json([{ ...y, datatype: 'INT32', data: [1, 2, 3] }]), 'INT32, not FP32'],
  ['a null', json([{ ...y, data: [1, null, 3] }]), 'Element 1 of tensor "y" is null'],
  ['text for a number', json([{ ...y, data: [1, '2', 3] }]), 'is a string'],
  ['too few values', json([{ ...y, data: [1, 2] }]), 'has 2 values'],
  ['another version', json([{ ...y, data: [1, 2, 3] }], { model_version: '2' }), 'version 2'],
  ['half of its JSON', ({ response }) => response.end('{"outputs":['), 'not valid JSON'],
  ['nothing', ({ response }) => response.end(), 'not valid JSON'],
  ["a proxy's page", ({ response }) => response.end('<html>Sign in</html>'), 'web page'],
  ['damaged gzip', gzipped(() => 'plain'), 'damaged'],
  [
    'gzip that inflates without end',
    gzipped(() => Buffer.concat(Array(257).fill(gzipSync(Buffer.alloc(1 << 20))))),
    'limit of 256 MiB',
  ],
  [
    'a length beyond the limit',
    ({ response }) => response.writeHead(200, { 'content-length': 2 ** 31 }).write('{'),
    'limit of 1 GiB',
  ],
])('a reply with %s gives an error and no value', async (_, onInfer, text) => {
  const server = await fakeTriton({ onInfer });
  const error = await failureOf(score(numbers(3), server).collect());
  expect(error).toMatchObject({ code: 'BAD_REPLY', message: expect.stringContaining(text) });
  expect(server.calls).toHaveLength(1);
});

test('retries are advised for a broken reply, but not for one of the wrong shape', async () => {
  const messageFor = async (onInfer) =>
    (await failureOf(score(numbers(3), await fakeTriton({ onInfer })).collect())).message;
  expect(await messageFor(({ response }) => response.end())).toContain('maxRetries');
  expect(await messageFor((call) => call.answer([1, 2]))).not.toMatch(/maxRetries|batchSize/);
  expect(await messageFor((call) => call.answer([1]))).toMatch(/batchSize: 1\. To go on/);
});

test('a redirect is not followed', async () => {
  const elsewhere = await fakeTriton();
  const location = `${elsewhere.endpoint}/v2/models/m/infer`;
  const server = await fakeTriton({ onInfer: (call) => call.refuse(307, '', { location }) });
  const options = { authToken: 'sesame', maxRetries: 3 };
  const error = await failureOf(score(numbers(3), server, options).collect());
  expect(error).toMatchObject({ code: 'REQUEST_REFUSED', status: 307 });
  expect([server.calls.length, elsewhere.seen.length]).toEqual([1, 0]);
});

test('a secret that the server echoes is kept out of the error', async () => {
  const server = await fakeTriton({ onInfer: (call) => call.refuse(401, 'bad token sesame') });
  const error = await failureOf(score(numbers(1), server, { authToken: 'sesame' }).collect());
  expect(error.message).toContain('bad token ***');
});

test.each([
  { authToken: 'a\r\nx-more: b' },
  { customHeaders: { 'x-one': 'a\nx-more: b' } },
  { customHeaders: { 'x-one: a\r\nx-more': 'b' } },
  { modelName: '../repository/index' },
  { modelName: '..' },
  { modelVersion: '1/../2' },
])('%j is refused', (options) => {
  expect(() => new TritonProvider({ endpoint: 'http://127.0.0.1:8000', ...options })).toThrow(
    expect.objectContaining({ code: 'INVALID_OPTION' }),
  );
});

test("a model's name stays one segment of the path", async () => {
  const server = await fakeTriton();
  await score(numbers(1), server, { modelName: 'a?b#c %2F' }).collect();
  expect(server.seen.at(-1).url).toBe('/v2/models/a%3Fb%23c%20%252F/versions/1/infer');
});

test.each([
  [[2, 3], true],
  [[6], true],
  [[2, 1, 3], true],
  [[3, 2], false],
])('an output of [2, 3] that comes back as %j is taken: %s', async (shape, isTaken) => {
  const provider = new FunctionProvider();
  const signature = {
    ...provider.describe(),
    outputs: [{ name: 'y', datatype: 'FP64', dims: [2, 3] }],
  };
  provider.describe = () => signature;
  provider.infer = () => [tensorFrom('y', 'FP64', [1, ...shape], [1, 2, 3, 4, 5, 6])];
  const scored = numbers(1).llm.predict('x', { provider }).collect();
  if (isTaken) expect((await scored)[0].y.join(';')).toBe('1,2,3;4,5,6');
  else await expect(scored).rejects.toThrow('should have shape [1, 2, 3], not [1, 3, 2]');
});
