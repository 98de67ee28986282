import { types } from 'node:util';
import * as z from 'zod/mini';
import { InferframeError } from '../../common/errors.js';
import { parseOptions } from '../../common/options.js';
import { badArgument, checkInteger } from '../arguments.js';
import type { Expr } from './expr.js';
import { FunctionFamily } from './family.js';
import type { ColumnsOf, Nulls, Operand, ValueOf } from './types.js';

const WHITESPACE = ' \t\n\r\f\v\u00a0';
const parseTimeOptions = z.object({ strict: z.optional(z.boolean()) });

/** Functions of text: `col('name').str`. A string matches as it is, and a RegExp as a pattern. */
export class StringFunctions<
  Value,
  Name extends string,
  Columns extends string,
> extends FunctionFamily<Name> {
  /** The number of characters. */
  len(): Expr<bigint | Nulls<Value>, Name, Columns> {
    return this.call('length');
  }

  toLowerCase(): Expr<string | Nulls<Value>, Name, Columns> {
    return this.call('lower');
  }

  toUpperCase(): Expr<string | Nulls<Value>, Name, Columns> {
    return this.call('upper');
  }

  /** Removes white space, or any of `characters`, from both ends. */
  trim(characters = WHITESPACE): Expr<string | Nulls<Value>, Name, Columns> {
    return this.call('trim', characters);
  }

  /** @example col('text').str.contains(/refund|return/i) */
  contains<Part extends Operand<string | RegExp>>(
    part: Part,
  ): Expr<boolean | Nulls<Value | ValueOf<Part>>, Name, Columns | ColumnsOf<Part>> {
    if (types.isRegExp(part)) return this.call('regexp_matches', patternOf(part));
    return this.call('contains', part);
  }

  startsWith<Part extends Operand<string>>(
    part: Part,
  ): Expr<boolean | Nulls<Value | ValueOf<Part>>, Name, Columns | ColumnsOf<Part>> {
    return this.call('starts_with', part);
  }

  endsWith<Part extends Operand<string>>(
    part: Part,
  ): Expr<boolean | Nulls<Value | ValueOf<Part>>, Name, Columns | ColumnsOf<Part>> {
    return this.call('ends_with', part);
  }

  /** `length` characters from `offset`, which counts from 0, or from the end when negative. */
  slice(offset: number, length?: number): Expr<string | Nulls<Value>, Name, Columns> {
    const range = sliceRange(offset, length);
    return this.write((text) => `array_slice(${text}, ${range})`);
  }

  /**
   * Replaces the first match, or all those of a RegExp with the `g` flag. After a RegExp, `$1`
   * stands for a group, `$&` for the match and `$$` for a dollar sign.
   *
   * @example col('phone').str.replace(/^00(\d+)/, '+$1')
   */
  replace(part: string | RegExp, by: string): Expr<string | Nulls<Value>, Name, Columns> {
    return this.#replace(part, by, types.isRegExp(part) && part.global);
  }

  /** As `replace`, for every match. */
  replaceAll(part: string | RegExp, by: string): Expr<string | Nulls<Value>, Name, Columns> {
    return types.isRegExp(part) ? this.#replace(part, by, true) : this.call('replace', part, by);
  }

  #replace<Result>(part: string | RegExp, by: string, all: boolean): Expr<Result, Name, Columns> {
    if (typeof by !== 'string') throw badArgument('replace()', 'a string to put in', by);
    const plain = by.replaceAll('\\', '\\\\');
    if (!types.isRegExp(part)) return this.call('regexp_replace', part, plain, 'l');
    const rewrite = rewriteOf(plain, part);
    return this.call('regexp_replace', patternOf(part), rewrite, all ? 'g' : 'c');
  }

  /**
   * A group of the first match, or NULL where there is none. Group 0 is the whole match.
   *
   * @example col('email').str.extract(/@(.+)$/)
   */
  extract(pattern: RegExp | string, group = 1): Expr<string | null, Name, Columns> {
    const index = checkInteger(group, 'extract()', 0);
    return this.write(
      (text, regex) =>
        `CASE WHEN regexp_matches(${text}, ${regex}) THEN regexp_extract(${text}, ${regex}, ${index}) END`,
      types.isRegExp(pattern) ? patternOf(pattern) : pattern,
    );
  }

  split(separator: string | RegExp): Expr<string[] | Nulls<Value>, Name, Columns> {
    if (types.isRegExp(separator)) return this.call('string_split_regex', patternOf(separator));
    return this.call('string_split', separator);
  }

  /** Fills text that is shorter than `length` on the left. Longer text is left whole. */
  padStart(length: number, fill = ' '): Expr<string | Nulls<Value>, Name, Columns> {
    return this.write(padding('lpad', checkInteger(length, 'padStart()', 0)), fill);
  }

  /** Fills text that is shorter than `length` on the right. Longer text is left whole. */
  padEnd(length: number, fill = ' '): Expr<string | Nulls<Value>, Name, Columns> {
    return this.write(padding('rpad', checkInteger(length, 'padEnd()', 0)), fill);
  }

  /**
   * Reads a TIMESTAMP. With `strict: false`, text that does not fit gives NULL, not an error.
   *
   * @example col('day').str.strptime('%d.%m.%Y')
   */
  strptime(format: string, options: { strict?: boolean } = {}): Expr<Date | null, Name, Columns> {
    const { strict = true } = parseOptions(parseTimeOptions, options, 'strptime()');
    return this.call(strict ? 'strptime' : 'try_strptime', format);
  }
}

function padding(name: string, length: number) {
  return (text: string, fill: string) =>
    `CASE WHEN length(${text}) < ${length} THEN ${name}(${text}, ${length}, ${fill}) ELSE ${text} END`;
}

/** Polars' offset and length as DuckDB's first and last position, which count from 1. */
export function sliceRange(offset: number, length: number | undefined): string {
  const start = checkInteger(offset, 'slice()');
  const first = start < 0 ? start : start + 1;
  if (length === undefined) return `${first}, -1`;
  const count = checkInteger(length, 'slice()', 0);
  if (count === 0) return '1, 0';
  return `${first}, ${start < 0 ? Math.min(-1, start + count - 1) : start + count}`;
}

/** JavaScript's `$1`, `$&` and `$$` as RE2 has them. A number that names no group is only text. */
function rewriteOf(replacement: string, regex: RegExp): string {
  // The empty alternative always matches, which gives one entry per group.
  const groups = (new RegExp(`${regex.source}|`, regex.flags).exec('') as string[]).length - 1;
  return replacement.replace(/\$([1-9&$])/g, (text, mark) => {
    if (mark === '$') return mark;
    if (mark === '&') return '\\0';
    return Number(mark) <= groups ? `\\${mark}` : text;
  });
}

/** A RegExp for RE2, which takes its flags inside the pattern. */
function patternOf(regex: RegExp): string {
  if (regex.sticky) {
    throw new InferframeError(
      'UNSUPPORTED',
      'A pattern cannot have the "y" flag. Start it with ^.',
    );
  }
  const flags = regex.flags.replace(/[^ims]/g, '');
  return flags ? `(?${flags})${regex.source}` : regex.source;
}
