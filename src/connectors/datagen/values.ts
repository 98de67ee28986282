import { type Declared, parseDeclared } from '../../arrow/build/declared.js';
import { parseDuration } from '../../common/duration.js';
import { quoteName } from '../../common/sql-text.js';
import { badOption, type ConnectorColumn, type ConnectorTable, unsupported } from '../table.js';

/** The column that counts the generated rows from 0. */
export const ROW_NUMBER = 'inferframe_row';

const TEXT_LENGTH = 100;
const COLLECTION_LENGTH = 3;
const MD5_CHARACTERS = 32;
const INTEGER_BITS: Record<string, number> = {
  TINYINT: 8,
  SMALLINT: 16,
  INT: 32,
  INTEGER: 32,
};
const FLOATING = new Set(['FLOAT', 'REAL', 'DOUBLE']);

export interface ColumnGenerator {
  /** An expression that can be cast to the column's type. */
  sql: string;
  /** How many values it has. */
  rows: number;
}

type Scalar = Extract<Declared, { kind: 'scalar' }>;

/** A generator for each column, and the names of all the `fields.*` options that they have. */
export function columnGenerators(table: ConnectorTable) {
  const optionNames: string[] = [];
  const generators = table.columns.map((column) =>
    columnGenerator(column, new FieldOptions(table, `fields.${column.name}`, optionNames)),
  );
  return { generators, optionNames };
}

/** The options under one prefix, such as `fields.tags.element`. */
class FieldOptions {
  constructor(
    readonly table: ConnectorTable,
    readonly prefix: string,
    readonly asked: string[],
  ) {}

  within(part: string): FieldOptions {
    return new FieldOptions(this.table, `${this.prefix}.${part}`, this.asked);
  }

  error(name: string, problem: string) {
    return badOption(this.table, `${this.prefix}.${name}`, problem);
  }

  text(name: string, form?: RegExp, requirement?: string): string | undefined {
    this.asked.push(`${this.prefix}.${name}`);
    const text = this.table.options[`${this.prefix}.${name}`]?.trim().toLowerCase();
    if (text === undefined || !form || form.test(text)) return text;
    throw this.error(name, `must be ${requirement}`);
  }

  integer(name: string): bigint | undefined {
    const text = this.text(name, /^-?\d{1,19}$/, 'a whole number');
    return text === undefined ? undefined : BigInt(text);
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (text !== '' && Number.isFinite(Number(text))) return Number(text);
    throw this.error(name, 'must be a number');
  }

  length(usual: number): number {
    return Number(this.text('length', /^\d{1,7}$/, 'a whole number below ten million') ?? usual);
  }
}

function columnGenerator(column: ConnectorColumn, options: FieldOptions): ColumnGenerator {
  const type = parseDeclared(column.type);
  if (options.text('kind', /^(random|sequence)$/, "'random' or 'sequence'") !== 'sequence') {
    return { sql: randomSql(type, options, column.type), rows: Infinity };
  }
  const counts = type.kind === 'scalar' && (type.family !== 'other' || FLOATING.has(type.name));
  if (!counts || type.family === 'instant' || type.family === 'bytes') {
    throw options.error('kind', `can be 'sequence' for numbers and text, not for ${column.type}`);
  }
  const [start, end] = ['start', 'end'].map((name) => {
    const bound = options.integer(name);
    if (bound === undefined) throw options.error(name, 'is required for a sequence');
    return bound;
  });
  if (end < start) throw options.error('end', 'must not be below its start');
  return { sql: `${ROW_NUMBER} + (${start})`, rows: Number(end - start + 1n) };
}

/** `typeText` tells sizes and digits, which the outline leaves out. A map or struct loses it. */
function randomSql(type: Declared, options: FieldOptions, typeText = ''): string {
  const nullRate = options.number('null-rate') ?? 0;
  if (nullRate < 0 || nullRate > 1) throw options.error('null-rate', 'must be from 0 to 1');
  const value =
    type.kind === 'scalar'
      ? scalarSql(type, options, typeText)
      : nestedSql(type, options, typeText);
  return nullRate > 0 ? `CASE WHEN random() >= ${nullRate} THEN ${value} END` : value;
}

const repeated = (count: number, sql: string) =>
  `list_transform(range(${count}), lambda _: ${sql})`;

function nestedSql(
  type: Exclude<Declared, Scalar>,
  options: FieldOptions,
  typeText: string,
): string {
  const part = (name: string, partType: Declared) => randomSql(partType, options.within(name));
  switch (type.kind) {
    case 'list': {
      const [, elementText, size] = /^(.*)\[(\d*)\]$/s.exec(typeText) ?? [];
      const element = randomSql(type.element, options.within('element'), elementText);
      return repeated(options.length(size ? Number(size) : COLLECTION_LENGTH), element);
    }
    case 'map': {
      const keys = repeated(options.length(COLLECTION_LENGTH), part('key', type.key));
      const entry = `{'key': map_key, 'value': ${part('value', type.value)}}`;
      return `map_from_entries(list_transform(list_distinct(${keys}), lambda map_key: ${entry}))`;
    }
    case 'struct': {
      const members = type.members.map((m) => `${quoteName(m.name)} := ${part(m.name, m.type)}`);
      return `struct_pack(${members.join(', ')})`;
    }
    default:
      throw unsupported(options.table, 'a random UNION', 'Generate its members as columns.');
  }
}

function scalarSql({ name, family }: Scalar, options: FieldOptions, typeText: string): string {
  if (family === 'integer') return integerSql(name, options);
  if (family === 'decimal') return decimalSql(options, typeText);
  if (FLOATING.has(name)) return fractionSql(options);
  if (family === 'text') return textSql(options);
  if (family === 'bytes') return `encode(${textSql(options)})`;
  if (family === 'instant') return instantSql(options);
  if (name === 'TIME') return `CAST(${instantSql(options)} AS TIMESTAMP)`;
  if (name === 'BOOLEAN' || name === 'BOOL') return 'random() < 0.5';
  if (name === 'UUID') return 'uuid()';
  throw unsupported(options.table, `random values of the type ${name}`, 'Use another type.');
}

function integerSql(name: string, options: FieldOptions): string {
  const isUnsigned = name.startsWith('U');
  const values = 1n << BigInt(INTEGER_BITS[isUnsigned ? name.slice(1) : name] ?? 64);
  const lowest = isUnsigned ? 0n : -values / 2n;
  const highest = lowest + values - 1n;
  const [min, max] = [options.integer('min') ?? lowest, options.integer('max') ?? highest];
  if (min < lowest) throw options.error('min', `must be at least ${lowest}`);
  if (max > highest) throw options.error('max', `must be at most ${highest}`);
  if (max < min) throw options.error('max', 'must not be below its min');
  return `CAST(hash(random()) AS HUGEINT) % ${max - min + 1n} + (${min})`;
}

/** From 0 to 1 unless told otherwise: no model has a use for the whole range of a FLOAT. */
function fractionSql(options: FieldOptions, usualMax = 1): string {
  const [givenMin, givenMax] = [options.number('min'), options.number('max')];
  const min = givenMin ?? Math.min(0, (givenMax ?? 1) - 1);
  const max = givenMax ?? Math.max(usualMax, min + 1);
  if (max < min) throw options.error('max', 'must not be below its min');
  return `(${min}::DOUBLE + random() * ${max - min}::DOUBLE)`;
}

/** Over the type's positive range, or from 0 to 1 where its digits are not known. */
function decimalSql(options: FieldOptions, typeText: string): string {
  const [, precision, scale = '0'] = /\(\s*(\d+)\s*(?:,\s*(\d+))?/.exec(typeText) ?? [];
  if (precision === undefined) return fractionSql(options);
  // Cut off, since rounding up could overflow the type.
  return `trunc(${fractionSql(options, 10 ** (Number(precision) - Number(scale)))}, ${scale})`;
}

function textSql(options: FieldOptions): string {
  const length = options.length(TEXT_LENGTH);
  const varies = options.text('var-len', /^(true|false)$/, 'true or false') === 'true';
  const pieces = repeated(Math.ceil(length / MD5_CHARACTERS), 'md5(CAST(random() AS VARCHAR))');
  const kept = varies ? `CAST(ceil(random() * ${length}) AS INTEGER)` : length;
  return `left(concat(array_to_string(${pieces}, '')), ${kept})`;
}

function instantSql(options: FieldOptions): string {
  const past = parseDuration(options.text('max-past') ?? '0');
  if (past === undefined) throw options.error('max-past', "must be a duration, such as '5 min'");
  const ago = `to_milliseconds(CAST(floor(random() * ${past}) AS BIGINT))`;
  return `date_trunc('millisecond', now()) - ${ago}`;
}
