import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readJson, sql } from '../../src/index.js';
import { columnOf, day, errorOf, json, pathFor, save, utf16, windows1252 } from './support.js';

const DATA = [
  { id: 1, name: 'Åse €', zip: '00123', at: '2026-01-15', tags: ['a'], home: { floor: 1.5 } },
  { id: 2, name: '}]"\n', zip: '29001', at: '2026-02-01', tags: [], home: null },
];
const ROWS = DATA.map((row) => ({ ...row, id: BigInt(row.id), at: day(row.at) }));
const [FIRST, SECOND] = DATA.map((row) => JSON.stringify(row));
const LINES = `${FIRST}\n${SECOND}\n`;
const ARRAY = JSON.stringify(DATA, null, 2);

describe('the same rows, however they are saved', () => {
  test.each(
    Object.entries({
      'JSON Lines': LINES,
      'an array': ARRAY,
      'an array on one line': JSON.stringify(DATA),
      'indented objects': DATA.map((row) => JSON.stringify(row, null, 2)).join('\n'),
      'several arrays': `[${FIRST}]\n[${SECOND}]\n`,
      'a comma after the last row': `[${FIRST},\n${SECOND},\n]`,
      'a byte-order mark': `\ufeff${ARRAY}`,
      'UTF-16': utf16(ARRAY),
      'Windows-1252': windows1252(LINES),
      gzip: gzipSync(ARRAY),
      CRLF: LINES.replaceAll('\n', '\r\n'),
      CR: LINES.replaceAll('\n', '\r'),
      'empty lines': `\n${FIRST}\n  \n\n${SECOND}`,
      'other dates': LINES.replace('2026-01-15', '15/01/2026').replace('2026-02-01', '1/2/2026'),
    }),
  )('%s', async (_, content) => {
    expect(await json(content).collect()).toEqual(ROWS);
  });

  test.each([
    ['out.json', { array: true }],
    ['out.jsonl', {}],
    ['out.jsonl.zst', {}],
  ])('by writeJson as %s', async (name, options) => {
    const path = pathFor(name);
    await json(LINES).writeJson(path, options);
    expect(await readJson(path).collect()).toEqual(ROWS);
    if (options.array) expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual(DATA);
  });

  test('in several files', async () => {
    const files = [`[${FIRST}]`, '', utf16(SECOND), '{"more":true}'].map((text) => save(text));
    const rows = await readJson(files).collect();
    expect(rows.slice(0, 2)).toEqual(ROWS.map((row) => ({ ...row, more: null })));
    expect(rows[2]).toMatchObject({ id: null, more: true });
  });

  test('in partition folders', async () => {
    const folder = pathFor('out');
    await sql(`SELECT range AS k, 'v' AS v FROM range(2)`).writeJson(folder, {
      partitionBy: ['k'],
    });
    expect(await readJson(`${folder}/*/*`).collect()).toEqual([
      { v: 'v', k: 0n },
      { v: 'v', k: 1n },
    ]);
  });
});

describe('a value is typed by all the rows', () => {
  const LONG = '12345678901234567890123';
  const cases = [
    ['1', '1.5', 'DOUBLE', 1, 1.5],
    ['1', '"n/a"', 'VARCHAR', '1', 'n/a'],
    ['1', '9223372036854775807', 'BIGINT', 1n, 2n ** 63n - 1n],
    ['1', '18446744073709551615', 'VARCHAR', '1', '18446744073709551615'],
    ['1', LONG, 'VARCHAR', '1', LONG],
    ['0.5', '9007199254740993', 'VARCHAR', '0.5', '9007199254740993'],
    ['null', 'true', 'BOOLEAN', null, true],
    ['"1"', '"2"', 'VARCHAR', '1', '2'],
    ['"2026-01-31"', '"soon"', 'VARCHAR', '2026-01-31', 'soon'],
    ['"01/02/2026"', '"02/01/2026"', 'VARCHAR', '01/02/2026', '02/01/2026'],
    ['[]', '[1, 2.5]', 'DOUBLE[]', [], [1, 2.5]],
    ['[1]', '[1, "a"]', 'VARCHAR[]', ['1'], ['1', 'a']],
    ['[1]', '{"a":1}', 'VARCHAR', '[1]', '{"a":1}'],
    ['{}', '{"a":1}', 'STRUCT("a" BIGINT)', { a: null }, { a: 1n }],
    ['{"a":1}', '{"A":2}', 'VARCHAR', '{"a":1}', '{"A":2}'],
    [
      '[{"a":1}]',
      `[{"a":${LONG},"b":1}]`,
      'STRUCT("a" VARCHAR, "b" BIGINT)[]',
      [{ a: '1', b: null }],
      [{ a: LONG, b: 1n }],
    ],
  ];

  test.each(cases)('%s, then %s', async (early, late, type, ...values) => {
    for (const rows of [1, 3000]) {
      const frame = json(`${`{"x":${early}}\n`.repeat(rows)}{"x":${late}}`).offset(rows - 1);
      expect(await columnOf(frame)).toEqual([type, values]);
    }
  });

  test('a key that first appears after 100,000 rows is kept', async () => {
    const frame = json(`${'{"x":1}\n'.repeat(100_001)}{"x":1.5,"y":"late"}`).offset(100_001);
    expect(await frame.collect()).toEqual([{ x: 1.5, y: 'late' }]);
  });

  test('rows may have thousands of shapes', async () => {
    const row = (bits) =>
      `{${Array.from({ length: 12 }, (_, bit) => `"k${bit}":${(bits >> bit) & 1 ? bit : null}`)}}`;
    const types = await json(
      Array.from({ length: 4096 }, (_, bits) => row(bits)).join('\n'),
    ).schema();
    expect(Object.values(types)).toEqual(Array(12).fill('BIGINT'));
  });

  test('any key makes a column, in the order of the file', async () => {
    const frame = json('{"b":1,"2":2,"B":3,"":4,"a/\\"~":5,"__proto__":6,"file_index":7}');
    const names = ['b', '2', 'B_1', 'column3', 'a/"~', '__proto__', 'file_index'];
    const path = pathFor('out.csv');
    await frame.writeCsv(path);
    expect(readFileSync(path, 'utf8')).toMatch(/^b,2,B_1,column3,/);
    const [row] = await frame.collect();
    expect(names.map((name) => Number(row[name]))).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });
});

describe('schema', () => {
  test('settles types, and adds the columns that no row has', async () => {
    const schema = { a: 'INTEGER', b: 'VARCHAR', v: 'FLOAT[]', absent: 'DATE' };
    expect(await json('{"a":"7","b":"2026-01-01","v":[1],"c":1}', { schema }).collect()).toEqual([
      { a: 7, b: '2026-01-01', v: [1], c: 1n, absent: null },
    ]);
  });

  test('does not round', async () => {
    const schema = { x: 'BIGINT' };
    expect(await errorOf(json('{"x":1.5}', { schema }))).toMatchObject({
      code: 'TYPE_MISMATCH',
      column: 'x',
    });
    expect(await json('{"x":1.5}', { schema, ignoreErrors: true }).collect()).toEqual([
      { x: null },
    ]);
  });

  test('is needed for a file without rows', async () => {
    expect(await errorOf(json('[]'))).toMatchObject({ option: 'schema' });
    expect(await columnOf(json('[]', { schema: { x: 'INT' } }))).toEqual(['INTEGER', []]);
  });
});

describe('a bad file', () => {
  test.each([
    ['an open object', '{"a":1}\n\n{"a":2\n{"a":3}\n', 3, /not valid JSON/],
    ['a missing comma', '[\n {"a":1},\n {\n "a":2\n "b":1}\n]', 5, /not valid JSON/],
    ['a late fault', `${'{"a":1}\r\n'.repeat(100_000)}{a:1}`, 100_001, /not valid JSON/],
    ['an array cut short', '[{"a":1},\n{"a":2},', 2, /cut short/],
    ['a row that is no object', '{"a":1}\n7\n', 2, /must be a JSON object/],
    ['half a character', '{"a":"\\ud800"}', 1, /half of a character/],
    [
      'deep nesting',
      `{"a":1}\n{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`,
      2,
      /500 levels/,
    ],
    [
      'deep and branching nesting',
      `{"a":${'[[],'.repeat(600)}1${']'.repeat(600)}}`,
      1,
      /500 levels/,
    ],
  ])('with %s gives its file and line', async (_, content, line, message) => {
    const file = save(content);
    const error = await errorOf(readJson(file));
    expect(error).toMatchObject({ code: 'MALFORMED_DATA', file, line });
    expect(error.message).toMatch(message);
  });

  test('with a key twice in a row is refused', async () => {
    expect((await errorOf(json('{"a":1,"a":2}'))).message).toMatch(/duplicate key "a"/);
  });

  test('loses only its bad lines with ignoreErrors', async () => {
    const frame = json('{"x":0\n{"x":1}\nnoise\n{"x":\n{"x":2}\n{"x":"', { ignoreErrors: true });
    expect(await columnOf(frame)).toEqual(['BIGINT', [1n, 2n]]);
  });

  test('is not one whose brackets are only many, or in text', async () => {
    const row = { wide: Array(2000).fill([]), text: '['.repeat(2000) };
    expect(await json(JSON.stringify(row)).collect()).toEqual([row]);
  });
});

test("takes Flink's spelling of a type, as every other schema does", async () => {
  const frame = json('{"x":[0.5]}', { schema: { x: 'ARRAY<FLOAT>' } });
  expect(await columnOf(frame)).toEqual(['FLOAT[]', [[0.5]]]);
});
