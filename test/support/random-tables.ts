import { join } from 'node:path';
import fc from 'fast-check';

// The tables that random plans start from. Every number is whole, so that sums are exact in any
// order. Each kind has `tables`, `open` to make one into rows and a frame, and the `sizes` that
// its plans choose from.

const TEXTS = ['', 'a', 'blåbær', 'longer than twelve bytes'];
const TYPES = { id: 'DOUBLE', k: 'DOUBLE', x: 'DOUBLE', v: 'DOUBLE[]', s: 'VARCHAR' };

const orNull = (values) => fc.option(values, { nil: null, freq: 6 });
const number = fc.integer({ min: 0, max: 20 });
const element = fc.option(number, { nil: null, freq: 25 });
const smallRow = fc.record(
  {
    k: orNull(fc.integer({ min: 0, max: 4 })),
    x: orNull(number),
    v: orNull(fc.array(element, { maxLength: 4 })),
    s: orNull(fc.constantFrom(...TEXTS)),
  },
  { noNullPrototype: true },
);

/** Up to 40 rows, which shrink to a readable failure. */
export const SMALL_TABLES = {
  sizes: { limits: [5, 12, 1, 30, 0, 8], offsets: [1, 4], requests: [undefined, 3, 16], maps: 7 },
  tables: fc.record({
    rows: fc.array(smallRow, { maxLength: 40, size: 'max' }),
    source: fc.constantFrom('memory', 'parquet'),
  }),

  async open({ rows: given, source }, { session, folder }) {
    const rows = given.map((one, id) => ({ id, ...one }));
    const frame = session.fromRecords(rows, { schema: TYPES });
    if (source === 'memory') return { frame, rows, types: TYPES };
    await frame.writeParquet(join(folder, 'in.parquet'));
    return { frame: session.readParquet(join(folder, 'in.parquet')), rows, types: TYPES };
  },
};

const GROUP_ROWS = 2048;
const LARGE_TYPES = { ...TYPES, whole: 'INTEGER', floats: 'FLOAT[]' };

/** A number below `bound` that depends only on `parts`. */
function hashed(bound, ...parts) {
  const mix = (hash, part) => Math.imul(hash ^ (hash >>> 15) ^ part, 0x9e3779b1);
  return (parts.reduce(mix, 0x51ed270b) >>> 8) % bound;
}

function largeRow(id, { seed, distinct, lists, firstNull }) {
  const below = (bound, column, index = 0) => hashed(bound, seed, id, column, index);
  const nullable = (value, column, oneIn = 8) =>
    id >= firstNull && below(oneIn, column, -1) === 0 ? null : value;
  const length = { even: 3, ragged: 1 + below(4, 1), someEmpty: below(4, 1) }[lists];
  const v = Array.from({ length }, (_, i) => nullable(below(distinct, 2, i), 10 + i, 400));
  return {
    id,
    k: nullable(below(5, 3), 3),
    x: nullable(below(distinct, 4), 4),
    v: nullable(v, 5),
    s: nullable(TEXTS[below(4, 6)] + (below(distinct, 7) || ''), 6),
    whole: 100 - id,
    floats: [id, below(distinct, 8)],
  };
}

/**
 * Thousands of rows in Parquet files, across row groups and DuckDB's chunks of 2,048 rows. Columns
 * are read in different ways with and without NULLs or a dictionary, so NULLs may start in a
 * later row group or file.
 */
export const LARGE_TABLES = {
  sizes: {
    limits: [2049, 4100, 30, 2048],
    offsets: [1, 2047, 2500],
    requests: [undefined, undefined, 100, 3000],
    maps: 1500,
  },
  tables: fc.record({
    seed: fc.noShrink(fc.nat()),
    rowsOfFiles: fc.constantFrom([4097], [4300, 2200], [4096, 1, 2100]),
    distinct: fc.constantFrom(200, 100_000),
    lists: fc.constantFrom('even', 'ragged', 'someEmpty'),
    firstNull: fc.constantFrom(Number.POSITIVE_INFINITY, 0, 3000, 4500, 4500),
    compression: fc.constantFrom('snappy', 'snappy', 'uncompressed', 'zstd'),
  }),

  async open(table, { session, folder }) {
    const rows = [];
    const paths = table.rowsOfFiles.map((_, index) => join(folder, `in-${index}.parquet`));
    for (const [index, length] of table.rowsOfFiles.entries()) {
      const part = Array.from({ length }, (_, row) => largeRow(rows.length + row, table));
      await session
        .fromRecords(part, { schema: LARGE_TYPES })
        .writeParquet(paths[index], { rowGroupSize: GROUP_ROWS, compression: table.compression });
      rows.push(...part);
    }
    const groups = await session.sql(`FROM parquet_metadata('${paths[0]}')`).collect();
    if (!groups.some((group) => group.row_group_id > 0)) throw new Error('Only one row group.');
    return { frame: session.readParquet(paths), rows, types: LARGE_TYPES };
  },
};
