import * as z from 'zod/mini';
import { InferframeError } from '../../common/errors.js';
import { documented, parseOptions, type ShapeFor } from '../../common/options.js';
import type { Plan } from '../../plan/nodes.js';
import { stepNode } from '../../plan/verbs/windowed.js';
import {
  checkInteger,
  checkNames,
  checkNotEmpty,
  isPlainObject,
  splitOptions,
} from '../arguments.js';
import { nameTerm } from '../expr/term.js';

// The verbs that order rows or choose among them.

/** Options of `sort`. A list has one entry per key. */
export interface SortOptions {
  descending?: boolean | readonly boolean[];
  /** Default: true, in either direction. */
  nullsLast?: boolean | readonly boolean[];
}

/** Options of `sample`: a number of rows, or each row's chance of being picked. */
export type SampleOptions = { seed?: number } & (
  | { n: number; fraction?: undefined }
  | { fraction: number; n?: undefined }
);

const perKey = z.optional(
  z.union([z.boolean(), z.array(z.boolean())], 'must be a boolean, or a list with one per key'),
);
const sortOptions = z.object({
  descending: perKey,
  nullsLast: perKey,
} satisfies ShapeFor<SortOptions>);
const distinctOptions = documented({
  /** Which of the equal rows stays. Default: the first. */
  keep: z.optional(z.enum(['first', 'last'])),
});

/** Options of `distinct`. */
export interface DistinctOptions extends z.input<typeof distinctOptions> {}

const sampleOptions = z.object({
  n: z.optional(z.int().check(z.gte(0))),
  fraction: z.optional(z.number().check(z.gte(0), z.lte(1))),
  seed: z.optional(z.int()),
} satisfies ShapeFor<SampleOptions>);

export function sortNode(input: Plan, args: readonly unknown[]): Plan {
  const [given, rest] = splitOptions(args);
  const terms = checkNotEmpty(given.flat(), 'sort()', 'key').map((key) => nameTerm(key, 'sort()'));
  const options = parseOptions(sortOptions, rest, 'sort()');
  const optionFor = (option: keyof SortOptions, index: number) => {
    const value = options[option];
    if (!Array.isArray(value)) return value;
    if (value.length === terms.length) return value[index];
    throw new InferframeError(
      'INVALID_OPTION',
      `sort(): option "${option}" must have one entry per key, so ${terms.length}, but has ${value.length}.`,
      { option },
    );
  };
  const keys = terms.map(({ sql, order }, index) => ({
    sql: sql({ grouped: false }),
    descending: order?.descending ?? optionFor('descending', index) ?? false,
    nullsLast: order?.nullsLast ?? optionFor('nullsLast', index) ?? true,
  }));
  return stepNode(input, { kind: 'sort', keys });
}

export function limitNode(input: Plan, count: unknown): Plan {
  return { kind: 'limit', input, count: checkInteger(count, 'limit()', 0), offset: 0 };
}

export function offsetNode(input: Plan, count: unknown): Plan {
  return { kind: 'limit', input, offset: checkInteger(count, 'offset()', 0) };
}

export function distinctNode(input: Plan, args: readonly unknown[]): Plan {
  const [given, options] = splitOptions(args);
  const { keep = 'first' } = parseOptions(distinctOptions, options, 'distinct()');
  if (given.length === 0) return { kind: 'distinct', input, keep };
  const columns = checkNotEmpty(
    checkNames(given, 'distinct()'),
    'distinct()',
    'column in its list',
  );
  return { kind: 'distinct', input, columns, keep };
}

export function sampleNode(input: Plan, size: unknown, more: object = {}): Plan {
  if (typeof size === 'number' && size > 0 && size < 1) {
    throw new InferframeError(
      'INVALID_ARGUMENT',
      `sample() takes a number of rows. For a share of them, write sample({ fraction: ${size} }).`,
    );
  }
  const given = {
    ...more,
    ...(isPlainObject(size) ? size : { n: checkInteger(size, 'sample()', 0) }),
  };
  const { n, fraction, ...options } = parseOptions(sampleOptions, given, 'sample()');
  // Drawn now, so that every action on the frame sees the same rows.
  const seed = options.seed ?? Math.floor(Math.random() * 2 ** 48);
  if (n !== undefined && fraction === undefined) return { kind: 'sample', input, count: n, seed };
  if (n === undefined && fraction !== undefined) return { kind: 'sample', input, fraction, seed };
  throw new InferframeError('INVALID_OPTION', 'sample() takes either "n" or "fraction".');
}
