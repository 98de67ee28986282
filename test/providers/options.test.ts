import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { parseDuration } from '../../src/common/duration.js';
import { GenericProvider, range, TritonProvider } from '../../src/index.js';
import { settleOptions } from '../../src/providers/options/check.js';
import { tritonDriver } from '../../src/providers/triton/driver.js';

const endpoint = 'http://localhost:8000';
const settle = (options, env = {}) => settleOptions(tritonDriver, { endpoint, ...options }, env);

test.each([
  ['30s', 30_000],
  ['100 ms', 100],
  ['10000', 10_000],
  ['2 MIN', 120_000],
  ['1 hours', 3_600_000],
  ['PT1M1.5S', 61_500],
  ['1h30m', undefined],
  ['-1s', undefined],
  ['P', undefined],
  ['', undefined],
])('the duration %j is %j ms', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
});

test.each([
  ['http://host:8000', 'http://host:8000', ''],
  ['host:8000/v2/', 'http://host:8000', ''],
  ['https://host/gateway/triton/v2/models/', 'https://host', '/gateway/triton'],
])('the endpoint %s', (given, origin, prefix) => {
  expect(settle({ endpoint: given }).endpoint).toMatchObject([{ origin, prefix }]);
});

test.each([
  [{ 'X-A': '1', 'X-B': 'a:b' }],
  ['{"X-A": "1", "X-B": "a:b"}'],
  ["X-A:1, X-B:'a:b'"],
  ["'X-A:1','X-B:a:b'"],
])('customHeaders as %j', (customHeaders) => {
  expect(settle({ customHeaders }).customHeaders).toEqual({ 'x-a': '1', 'x-b': 'a:b' });
});

test('strings, as SQL gives them, mean the same as typed values', () => {
  const typed = {
    batchSize: 8,
    binaryData: false,
    timeout: 1500,
    parameters: { a: 1 },
    compression: 'gzip',
  };
  const text = {
    batchSize: '8',
    binaryData: 'FALSE',
    timeout: '1500',
    parameters: '{"a":1}',
    compression: 'GZIP',
  };
  expect(settle(text)).toEqual(settle(typed));
  expect(settle(typed)).toMatchObject(typed);
});

test.each([
  [{ modelname: 'm' }, /no option "modelname". Did you mean "modelName"/],
  [{ 'batch-size': 8 }, /Did you mean "batchSize"/],
  [{ endpoint: undefined }, /"endpoint" is required/],
  [{ endpoint: 'ftp://host' }, /"endpoint" must be a server's URL/],
  [{ endpoint: 'http://host/v2/models/m/infer' }, /without the model's name/],
  [{ batchSize: 0 }, /"batchSize" must be a whole number, at least 1/],
  [{ timeout: 'soon' }, /"timeout" must be a positive duration/],
  [{ compression: 'zip' }, /"compression" must be 'gzip'/],
  [{ modelName: '../../repository' }, /"modelName"/],
  [{ modelVersion: '..' }, /"modelVersion"/],
  [{ customHeaders: { 'X-A': 'one\r\nX-B: two' } }, /"customHeaders"/],
  [{ customHeaders: { 'Content-Length': '1' } }, /"customHeaders"/],
  [{ parameters: { nested: { a: 1 } } }, /"parameters"/],
  [{ tls: { ca: './ca.pem' } }, /PEM text, not paths/],
])('%j is refused when the provider is made', (options, message) => {
  expect(() => new TritonProvider({ endpoint, ...options })).toThrow(message);
});

test("predict checks its own options and the provider's at the call", () => {
  const provider = new TritonProvider({ endpoint, modelName: 'm' });
  const predict = (options) => () => range(1).llm.predict('id', { provider, ...options });
  expect(predict({ outputTypes: {} })).toThrow(/Did you mean "outputType"/);
  expect(predict({ batchsize: 1 })).toThrow(/Did you mean "batchSize"/);
  expect(predict({ batchSize: -1 })).toThrow(/"batchSize" must be/);
  expect(predict({ outputType: { y: 'INT); DROP TABLE t; --' } })).toThrow(/closes nothing/);
});

test('an environment variable is read when the run starts', () => {
  const options = { authToken: 'Bearer ${env:TOKEN}', batchSize: '${env:SIZE}' };
  expect(() => new TritonProvider({ endpoint, ...options })).not.toThrow();
  expect(settle(options, { TOKEN: 'abc', SIZE: '4' })).toMatchObject({
    authToken: 'abc',
    batchSize: 4,
  });
  expect(() => settle(options, { SIZE: '4' })).toThrow(/variable TOKEN, which is not set/);
});

test('toOptions gives kebab-case strings, which GenericProvider takes back', () => {
  const provider = new TritonProvider({
    endpoint,
    modelName: 'm',
    batchSize: 8,
    customHeaders: { a: 'b' },
  });
  const options = { endpoint, 'model-name': 'm', 'batch-size': '8', 'custom-headers': '{"a":"b"}' };
  expect(provider.toOptions()).toEqual(options);
  const generic = new GenericProvider(provider.providerName(), options);
  expect([generic.toOptions(), generic.modelOptionKey()]).toEqual([options, 'model-name']);
});

describe('secrets', () => {
  const provider = new TritonProvider({
    endpoint: 'http://user:s3cret-1@localhost:8000?key=s3cret-2',
    modelName: 'visible',
    authToken: 's3cret-3',
    customHeaders: { 'X-Key': 's3cret-4' },
    tls: { passphrase: 's3cret-5' },
  });
  const frame = range(1).llm.predict('id', { provider });

  test.each([
    ['console.log(provider)', inspect(provider)],
    ['JSON.stringify(provider)', JSON.stringify(provider)],
    ['console.log(frame)', inspect(frame)],
  ])('%s names the model but shows none', (_name, text) => {
    expect(text).toContain('visible');
    expect(text).not.toContain('s3cret');
  });

  test.each([
    new URL('http://user:s3cret@localhost:8000'),
    'http://user:s3cret,1@localhost:8000',
    'user:s3cret@localhost:8000',
    'http://localhost:8000?from=a@b&key=s3cret',
    'http://localhost:8000?s3cret',
    'http://user:s3cret@localhost:8000,http://user:s3cret@localhost:8001',
    '["http://localhost:8000/a", "user:s3cret@localhost:8001"]',
  ])('nor does the endpoint %s', (endpoint) => {
    const provider = new TritonProvider({ endpoint });
    expect(inspect(provider) + JSON.stringify(provider)).not.toContain('s3cret');
  });

  test('nor does looking inside, or the error for a bad one', () => {
    expect(
      inspect([provider, frame], { showHidden: true, customInspect: false, depth: 9 }),
    ).not.toContain('s3cret');
    const make = () => new TritonProvider({ endpoint, authToken: 's3cret\nmore' });
    expect(make).toThrow(/^(?!.*s3cret).*"authToken"/s);
  });
});

test('a certificate given as bytes is text in toOptions()', () => {
  const tls = { ca: new TextEncoder().encode('-----BEGIN') };
  expect(new TritonProvider({ endpoint, tls }).toOptions().tls).toBe('{"ca":"-----BEGIN"}');
});

test("the environment is read for an object made in a notebook's own context", () => {
  const customHeaders = runInNewContext(`({ key: '\${env:KEY}' })`);
  expect(settle({ modelName: 'm', customHeaders }, { KEY: 'k' }).customHeaders).toEqual({
    key: 'k',
  });
});
