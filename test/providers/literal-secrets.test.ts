import { expect, test } from 'vitest';
import { holdsLiteralSecret } from '../../src/providers/options/literal-secrets.js';

// § stands where the secret is.
test.each([
  ['auth-token', 'Bearer §'],
  ['apiKey', '§'],
  ['custom-headers', 'a:${env:A}, b:§'],
  ['custom-headers', '{"a": "${env:A}", "b": "§"}'],
  ['tls', '{"ca": "public", "key": "§", "rejectUnauthorized": true}'],
  ['endpoint', 'me:§@host'],
  ['endpoint', 'http://host/?§'],
  ['endpoint', 'http://§@host'],
  ['endpoint', 'http://a?key=${env:A},http://me:§@b'],
  ['endpoint', '["http://a?key=${env:A}", "http://b?key=§&other=${env:B}"]'],
  ['path', 'https://host/rows.csv?signature=§'],
  ['properties.sasl.jaas.config', 'PlainLoginModule required username="me" password="§";'],
  ['properties.ssl.key.password', '§'],
  ['properties.ssl.keystore.key', '§'],
])('%s = %s', (name, value) => {
  const holds = (secret: string) =>
    holdsLiteralSecret(
      name,
      value.replace('§', () => secret),
    );
  expect(holds('${env:SECRET}')).toBe(false);
  for (const secret of ['hunter2', 'hun,ter2', '${env:SECRET}2', '${env:SECRET},2']) {
    expect(holds(secret), secret).toBe(true);
  }
});

test.each([
  ['path', 'me@home/day=?/n=1'],
  ['path', 's3://bucket/a@b/part-?.parquet'],
  ['system-prompt', 'Cite https://example.com/?page=2'],
  ['properties.sasl.jaas.config', '${env:JAAS}'],
])('%s = %s holds none', (name, value) => {
  expect(holdsLiteralSecret(name, value)).toBe(false);
});
