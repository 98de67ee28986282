import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatHtml, formatTable } from '../../src/frame/display/index.js';
import { widthOf } from '../../src/frame/display/text.js';
import { ALL_TYPES, query } from '../arrow/duckdb.js';

async function table(sql: string, options = {}) {
  const { fields, batches } = await query(sql);
  return formatTable(fields, batches, { width: 80, color: false, ...options });
}

const cell = async (sql: string) =>
  (await table(`SELECT ${sql} AS v`)).split('\n')[4].slice(1, -1).trim();

it('aligns names, types and values', async () => {
  const sql = `FROM (VALUES (1, '日本語', 0.1::FLOAT), (20, NULL, 2.25), (3, 'é👨‍👩‍👧', NULL)) t(id, word, score)`;
  expect(`\n${await table(sql, { hasMore: true })}`).toBe(`
┌─────────┬─────────┬───────┐
│      id │ word    │ score │
│ INTEGER │ VARCHAR │ FLOAT │
├─────────┼─────────┼───────┤
│       1 │ 日本語  │  0.10 │
│      20 │ NULL    │  2.25 │
│       3 │ é👨‍👩‍👧     │  NULL │
└─────────┴─────────┴───────┘
first 3 rows, 3 columns`);
});

it('shows the columns of a frame without rows', async () => {
  expect(await table('SELECT 1 AS a LIMIT 0')).toMatch(/│ INTEGER │\n└─+┘\n0 rows, 1 column$/);
});

it.each([
  ['range(1000, 151000)', '[1000, 1001, 1002, 1003, 1004, 1005, 1006, … 150,000 items]'],
  [`repeat('ab', 1000000)`, `${'ab'.repeat(29)}a…`],
  [`repeat('語', 100)`, `${'語'.repeat(29)}…`],
  [`'a' || chr(10) || chr(27) || '[2J' || chr(8238) || chr(155)`, 'a\\n\\x1b[2J\\u202e\\x9b'],
  [`{'a': ['x', NULL], 'b': MAP {1: 2.50}}`, "{a: ['x', NULL], b: {1: 2.50}}"],
  [`repeat('a', 5000)::BLOB`, '0x6161616161616161… 5,000 B'],
  ['9007199254740993', '9007199254740993'],
  ['12345678.91::DOUBLE', '12345678.91'],
  ['1e-10', '1e-10'],
  [`TIMESTAMP '2026-01-31 12:00:00.5'`, '2026-01-31 12:00:00.5'],
  [`{'a': [1]}::VARIANT`, '{"a":[1]}'],
])('prints %s', async (sql, expected) => {
  expect(await cell(sql)).toBe(expected);
});

it('keeps the first and last columns when not all fit, and says so', async () => {
  const columns = Array.from({ length: 64 }, (_, i) => `${i} AS p${i}`);
  const lines = (await table(`SELECT ${columns}`, { width: 50 })).split('\n');
  expect(lines[1]).toBe('│      p0 │      p1 │ … │     p62 │     p63 │');
  expect(lines.at(-1)).toBe('1 row, 64 columns (4 shown)');
});

it('fits any width with any columns, and stays rectangular', async () => {
  const { fields, batches } = await query(ALL_TYPES);
  const someColumns = fc.shuffledSubarray([...fields.keys()], { minLength: 1, maxLength: 8 });
  const property = fc.property(someColumns, fc.integer({ min: 10, max: 200 }), (picks, width) => {
    const batch = { rows: 3, columns: picks.map((i) => batches[0].columns[i]) };
    const text = formatTable(
      picks.map((i) => fields[i]),
      [batch],
      { width, color: false },
    );
    const widths = text.split('\n').map(widthOf);
    expect(Math.max(...widths)).toBeLessThanOrEqual(width);
    expect(new Set(widths.slice(0, -1)).size).toBe(1);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

it('escapes names, types and values in HTML', async () => {
  const { fields, batches } = await query(
    `SELECT '<script>&"$x$' AS "<img>", {'<b>': NULL} AS s, '<i>'::ENUM('<i>') AS e`,
  );
  const html = formatHtml(fields, batches, { hasMore: true });
  expect(html).toContain('>&lt;script&gt;&amp;&quot;<span>$</span>x<span>$</span></td>');
  expect(html).toContain('first 1 row, 3 columns');
  expect(new Set(html.match(/(?<=<)\w+/g))).toEqual(
    new Set(['div', 'table', 'thead', 'tbody', 'tr', 'th', 'td', 'span', 'small']),
  );
});
