import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect } from 'vitest';
import { col, count, rowNumber } from '../../src/index.js';

// A random plan is built twice: as a frame, and as plain rows that JavaScript works out one by one.

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The models, row by row. Each refuses the rows that `fails` holds for. */
export const MODELS = {
  affine: { fails: () => false, answer: (x) => ({ y: 2 * x + 1 }) },
  picky: { fails: (x) => x === 13, answer: (x) => ({ y: 20 - x }) },
  lists: {
    fails: (v) => v.includes(null) || sum(v) === 13,
    answer: (v) => ({ total: sum(v), reversed: v.toReversed() }),
  },
  text: { fails: (s) => s === 'a', answer: (s) => ({ y: s.length, twice: s + s }) },
};

const LOOKUP = [
  { key: 1, label: 10 },
  { key: 3, label: 30 },
  { key: null, label: 0 },
  { key: 1, label: 11 },
  { key: 19, label: null },
];

/** A frame, the rows that it should have, and the types of its columns. */
class Both {
  constructor(frame, rows, types) {
    Object.assign(this, { frame, rows, types });
  }

  named(type) {
    return Object.keys(this.types).filter((name) => this.types[name] === type);
  }

  next(frame, rows, types = this.types) {
    return new Both(frame, rows, types);
  }

  /** With more columns, or others in the place of their namesakes. */
  adding(frame, types, valuesOf) {
    const rows = this.rows.map((one, index) => ({ ...one, ...valuesOf(one, index) }));
    return this.next(frame, rows, { ...this.types, ...types });
  }

  /** With the columns of `names`, given as `{ new: old }`. */
  picking(frame, names) {
    const pick = (from) =>
      Object.fromEntries(Object.entries(names).map(([name, old]) => [name, from[old]]));
    return this.next(frame, this.rows.map(pick), pick(this.types));
  }
}

const same = (names) => Object.fromEntries(names.map((name) => [name, name]));

function groupsOf(rows, keyOf) {
  const groups = new Map();
  for (const one of rows) {
    if (!groups.has(keyOf(one))) groups.set(keyOf(one), []);
    groups.get(keyOf(one)).push(one);
  }
  return [...groups.values()];
}

function predict(both, model, inputType, outputType, { pick, fresh, options, sizes }) {
  const input = pick(both.named(inputType));
  if (!input) return both;
  const { fails, answer } = MODELS[model];
  const columns = Object.keys(outputType).map((tensor) => [fresh(), tensor]);
  const byColumn = (values) => Object.fromEntries(columns.map(([name, t]) => [name, values[t]]));
  const fallback = model === 'affine' ? '' : pick(['error', 'default', 'error default']);
  const errorColumn = fallback.includes('error') ? fresh() : undefined;
  const defaultValue = fallback.includes('default')
    ? byColumn({ y: -1, total: -1, reversed: [7], twice: 'unknown' })
    : undefined;

  let frame = both.frame.llm.predict(input, {
    ...options,
    model,
    outputs: Object.fromEntries(columns),
    batchSize: pick(sizes.requests),
    cache: pick([false, true]),
    errorColumn,
    defaultValue,
  });
  const types = byColumn(outputType);
  if (errorColumn) {
    frame = frame.withColumn(errorColumn, col(errorColumn).isNotNull().cast('DOUBLE'));
    types[errorColumn] = 'DOUBLE';
  }
  const nothing = byColumn({ y: null, total: null, reversed: null, twice: null });
  return both.adding(frame, types, ({ [input]: value }) => {
    const failed = value !== null && fails(value);
    let outputs = nothing;
    if (failed) outputs = defaultValue ?? nothing;
    else if (value !== null) outputs = byColumn(answer(value));
    return errorColumn ? { ...outputs, [errorColumn]: Number(failed) } : outputs;
  });
}

function filter(both, { pick, numeric }) {
  const [a, b, bound] = [numeric(), numeric(), pick([1, 3, 9, 15])];
  const [condition, holds] = pick([
    [col(a).gt(bound), (r) => r[a] !== null && r[a] > bound],
    [`${a} IS NULL OR ${a} <= ${bound}`, (r) => r[a] === null || r[a] <= bound],
    [
      `${a} <> ${bound} AND ${b} IS NOT NULL`,
      (r) => ![null, bound].includes(r[a]) && r[b] !== null,
    ],
  ]);
  return both.next(both.frame.filter(condition), both.rows.filter(holds));
}

function joinLookup(both, { pick, numeric, fresh, session }) {
  const [key, label, how] = [numeric(), fresh(), pick(['inner', 'left', 'semi', 'anti', 'full'])];
  const lookup = session.fromRecords(LOOKUP).rename({ key, label });
  const frame = both.frame.join(lookup, key, { how });
  const matchesOf = (one) => LOOKUP.filter((other) => other.key !== null && other.key === one[key]);
  if (how === 'semi' || how === 'anti') {
    const keeps = (one) => matchesOf(one).length > 0 === (how === 'semi');
    return both.next(frame, both.rows.filter(keeps));
  }
  const rows = both.rows.flatMap((one) => {
    const matches = matchesOf(one).map((other) => ({ ...one, [label]: other.label }));
    return matches.length > 0 || how === 'inner' ? matches : [{ ...one, [label]: null }];
  });
  const blank = Object.fromEntries(Object.keys(both.types).map((name) => [name, null]));
  for (const other of how === 'full' ? LOOKUP : []) {
    if (both.rows.some((one) => matchesOf(one).includes(other))) continue;
    rows.push({ ...blank, [key]: other.key, [label]: other.label });
  }
  return both.next(frame, rows, { ...both.types, [label]: 'DOUBLE' });
}

const VERBS = {
  affine: (both, tools) => predict(both, 'affine', 'DOUBLE', { y: 'DOUBLE' }, tools),
  picky: (both, tools) => predict(both, 'picky', 'DOUBLE', { y: 'DOUBLE' }, tools),
  lists: (both, tools) =>
    predict(both, 'lists', 'DOUBLE[]', { total: 'DOUBLE', reversed: 'DOUBLE[]' }, tools),
  text: (both, tools) => predict(both, 'text', 'VARCHAR', { y: 'DOUBLE', twice: 'VARCHAR' }, tools),
  filter,
  join: joinLookup,

  limit(both, { pick, sizes }) {
    const rows = pick(sizes.limits);
    return both.next(both.frame.limit(rows), both.rows.slice(0, rows));
  },
  offset(both, { pick, sizes }) {
    const rows = pick(sizes.offsets);
    return both.next(both.frame.offset(rows), both.rows.slice(rows));
  },
  sort(both, { pick, numeric }) {
    const [key, descending] = [numeric(), pick([false, true])];
    const rank = (one) => (one[key] === null ? Number.MAX_VALUE : one[key] * (descending ? -1 : 1));
    const rows = both.rows.toSorted((a, b) => rank(a) - rank(b));
    return both.next(both.frame.sort(key, { descending }), rows);
  },
  withColumn(both, { pick, numeric, fresh }) {
    const [a, b] = [numeric(), numeric()];
    const name = pick([fresh(), a]);
    return both.adding(both.frame.withColumn(name, `${a} + ${b}`), { [name]: 'DOUBLE' }, (one) => ({
      [name]: one[a] === null || one[b] === null ? null : one[a] + one[b],
    }));
  },
  fillNull(both, { numeric }) {
    const name = numeric();
    return both.adding(both.frame.fillNull({ [name]: 2 }), {}, (r) => ({ [name]: r[name] ?? 2 }));
  },
  rowNumber(both, { fresh }) {
    const name = fresh();
    const frame = both.frame.withColumn(name, rowNumber()).withColumn(name, `${name}::DOUBLE`);
    return both.adding(frame, { [name]: 'DOUBLE' }, (_, index) => ({ [name]: index + 1 }));
  },
  select(both, { pick, numeric }) {
    const names = [...new Set([numeric(), pick(Object.keys(both.types)), numeric()])];
    return both.picking(both.frame.select(names), same(names));
  },
  swapNames(both, { numeric }) {
    const [a, b] = [numeric(), numeric()];
    const swapped = (name) => ({ [a]: b, [b]: a })[name] ?? name;
    const names = Object.keys(both.types).map((name) => [swapped(name), name]);
    return both.picking(both.frame.rename({ [a]: b, [b]: a }), Object.fromEntries(names));
  },
  distinct(both, { numeric }) {
    const key = numeric();
    const rows = groupsOf(both.rows, (one) => one[key]).map(([first]) => first);
    return both.next(both.frame.distinct(key), rows);
  },
  explode(both, { pick }) {
    const name = pick(both.named('DOUBLE[]'));
    if (!name) return both;
    const rows = both.rows.flatMap((one) =>
      (one[name]?.length ? one[name] : [null]).map((value) => ({ ...one, [name]: value })),
    );
    return both.next(both.frame.explode(name), rows, { ...both.types, [name]: 'DOUBLE' });
  },
  groupBy(both, { numeric, fresh }) {
    const [key, value, size, total] = [numeric(), numeric(), fresh(), fresh()];
    const aggregates = { [size]: count().cast('DOUBLE'), [total]: col(value).sum() };
    const rows = groupsOf(both.rows, (one) => one[key]).map((group) => {
      const values = group.map((one) => one[value]).filter((one) => one !== null);
      const totalled = values.length > 0 ? sum(values) : null;
      return { [key]: group[0][key], [size]: group.length, [total]: totalled };
    });
    const types = { [key]: 'DOUBLE', [size]: 'DOUBLE', [total]: 'DOUBLE' };
    return both.next(both.frame.groupBy(key).agg(aggregates), rows, types);
  },
  /** With a part of itself, either shared or built again from the start. */
  unionAll(both, tools) {
    const other = filter(tools.pick([both, tools.again()]), tools);
    return both.next(both.frame.unionAll(other.frame), [...both.rows, ...other.rows]);
  },
  mapBatches(both, { sizes }) {
    const options = { schema: both.types, batchSize: sizes.maps };
    return both.next(
      both.frame.mapBatches((batch) => batch, options),
      both.rows,
    );
  },
  sql(both, { numeric, session }) {
    const name = numeric();
    const query = `SELECT * FROM earlier WHERE ${name} IS DISTINCT FROM 2`;
    const rows = both.rows.filter((one) => one[name] !== 2);
    return both.next(session.sql(query, { frames: { earlier: both.frame } }), rows);
  },
};

const PREDICTIONS = Object.keys(MODELS);
/** Those that rewrites move come up more often. */
const WEIGHTED = [...Object.keys(VERBS), ...PREDICTIONS, 'filter', 'filter', 'limit', 'join'];

const choices = fc.array(fc.nat(59), { minLength: 6, maxLength: 6 });
const stepOf = (verbs) => fc.tuple(fc.constantFrom(...verbs), choices);

const plansOver = (tables) =>
  fc.record({
    table: tables,
    first: stepOf(PREDICTIONS),
    steps: fc.array(stepOf(WEIGHTED), { maxLength: 7, size: 'max' }),
    action: fc.constantFrom('collect', 'rows', 'count', 'writeParquet', 'writeNumbers'),
  });

function build(start, steps, context) {
  return steps.reduce((both, [verb, numbers], position) => {
    let [picked, made] = [0, 0];
    const pick = (options) => options[numbers[picked++ % numbers.length] % options.length];
    return VERBS[verb](both, {
      ...context,
      pick,
      numeric: () => pick(both.named('DOUBLE')),
      fresh: () => `c${position}_${made++}`,
      again: () => build(start, steps.slice(0, position), context),
    });
  }, start);
}

async function check({ table, first, steps, action }, open, context) {
  const { session, folder } = context;
  const { frame, rows, types } = await open(table, context);
  let both = build(new Both(frame, rows, types), [first, ...steps], context);
  if (action === 'writeNumbers') {
    // Text can send a write through DuckDB, and leave our own Parquet writer untried.
    const names = Object.keys(both.types).filter((name) => both.types[name] !== 'VARCHAR');
    both = both.picking(both.frame.select(names), same(names));
  }
  if (action === 'count') {
    expect(await both.frame.count()).toBe(both.rows.length);
    return;
  }

  let actual = [];
  if (action === 'collect') actual = await both.frame.collect();
  if (action === 'rows') for await (const one of both.frame.rows()) actual.push(one);
  if (action.startsWith('write')) {
    await both.frame.writeParquet(join(folder, 'out.parquet'));
    actual = await session.readParquet(join(folder, 'out.parquet')).collect();
  }
  // Only the first wrong row is shown: a diff of thousands takes long to make and to read.
  const [got, wanted] = [actual, both.rows].map((some) => some.map(Object.entries));
  const wrong = wanted.findIndex((one, index) => !isDeepStrictEqual(one, got[index]));
  expect(got[wrong], `row ${wrong}`).toEqual(wanted[wrong]);
  expect(actual).toHaveLength(both.rows.length);
}

/**
 * Runs seeded random plans `over` small or large tables. Their predictions take `options`, which
 * name a provider of `MODELS`. `RANDOM_PLANS=5000` runs that many.
 */
export function checkRandomPlans({ seed, runs, over, ...context }) {
  const { tables, open, sizes } = over;
  const numRuns = Number(process.env.RANDOM_PLANS) || runs;
  return fc.assert(
    fc.asyncProperty(plansOver(tables), (plan) => check(plan, open, { ...context, sizes })),
    { seed, numRuns, includeErrorInReport: true },
  );
}
