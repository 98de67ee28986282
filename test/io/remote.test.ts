import { inspect } from 'node:util';
import { afterAll, describe, expect, it } from 'vitest';
import { redactUrl } from '../../src/common/redact-url.js';
import { quoteText } from '../../src/common/sql-text.js';
import { readAll } from '../../src/engine/actions.js';
import { Engine } from '../../src/engine/engine.js';
import { writeFile } from '../../src/engine/write.js';
import { readParquet } from '../../src/index.js';
import { testFolder } from './folder.js';

// Without httpfs, DuckDB has no way to connect to any of these.
const SIGNED = 'https://user:hunter2@127.0.0.1:9/data?signature=hunter2';
const S3 = 's3://127.0.0.1/out?s3_endpoint=127.0.0.1:9&s3_secret_access_key=hunter2';
const ONE_ROW = { kind: 'query', sql: 'SELECT 1 AS a', inputs: [] };

describe.each([true, false])('without httpfs, and autoloading %s', (autoload) => {
  const engine = new Engine();
  afterAll(() => engine.close());

  async function failureOf(action: () => Promise<unknown>) {
    await engine.query(`
      SET autoinstall_known_extensions = false;
      SET autoload_known_extensions = ${autoload};
      SET extension_directory = ${quoteText(testFolder()())}`);
    const error = await action().catch((thrown) => thrown);
    expect(inspect(error)).not.toContain('hunter2');
    return error;
  }

  it.each(['parquet', 'csv', 'json', 'arrow', 'blobs'])(
    'reading %s says what to install',
    async (format) => {
      const error = await failureOf(() =>
        readAll(engine, { kind: 'files', format, paths: [SIGNED], options: {} }),
      );
      expect(error.code).toBe('MISSING_DEPENDENCY');
      expect(error.message).toMatch(
        /^"https:\/\/127.0.0.1:9\/data\?…" needs DuckDB's httpfs.*INSTALL httpfs/,
      );
    },
  );

  it.each([
    ['parquet', S3, 'INSTALL httpfs'],
    ['csv', SIGNED, 'HTTP is for reading only'],
    ['arrow', S3, 'written locally only'],
  ])('writing %s says why not', async (format, path, message) => {
    const error = await failureOf(() => writeFile(engine, ONE_ROW, { format, path, options: {} }));
    expect(error.message).toContain(message);
  });

  it.each([
    `FROM read_parquet('${SIGNED}')`,
    `COPY (SELECT 1) TO '${S3}'`,
    `ATTACH '${SIGNED}' AS other`,
  ])("SQL's own URL is shown without its secrets: %s", async (statement) => {
    expect(await failureOf(() => engine.query(statement))).toBeInstanceOf(Error);
  });
});

it('shows a URL without its secrets, and a path as it is', () => {
  expect(inspect(readParquet(SIGNED))).toBe('DataFrame\n  read parquet https://127.0.0.1:9/data?…');
  expect(redactUrl('a@b/c?/d=e')).toBe('a@b/c?/d=e');
});

it.each([
  ['https://user:pass?word@127.0.0.1/a', 'https://?…'],
  ['https://127.0.0.1/a?signature', 'https://127.0.0.1/a?…'],
  ['https://a:b@127.0.0.1/a,https://c:d@127.0.0.1/b', 'https://127.0.0.1/a,https://127.0.0.1/b'],
  ['https://127.0.0.1/icon@2x.png', 'https://127.0.0.1/icon@2x.png'],
])('shows %s as %s', (url, shown) => {
  expect(redactUrl(url)).toBe(shown);
});
