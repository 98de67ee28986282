import * as z from 'zod/mini';
import { parseDuration } from '../../common/duration.js';

// Every kind of option also takes its value as a string, which is all that SQL can give.

/** A schema from a function that gives the checked value, or undefined to refuse it. */
export function optionKind<Input, Output>(
  requirement: string,
  read: (value: unknown) => Output | undefined,
): z.ZodMiniType<Output, Input> {
  const check = z.transform((value: Input, context) => {
    const checked = read(value);
    if (checked !== undefined) return checked;
    const message = value === undefined ? 'is required' : `must be ${requirement}`;
    context.issues.push({ code: 'custom', input: value, message });
    return z.NEVER;
  });
  return z.pipe(z.custom<Input>(), check);
}

function toNumber(value: unknown): number {
  if (typeof value === 'string' && value.trim() !== '') return Number(value);
  return typeof value === 'number' ? value : Number.NaN;
}

export function numberWhere(requirement: string, accepts: (value: number) => boolean) {
  return optionKind<number | string, number>(requirement, (value) => {
    const number = toNumber(value);
    return Number.isFinite(number) && accepts(number) ? number : undefined;
  });
}

export function wholeNumber(min: number) {
  const accepts = (value: number) => Number.isSafeInteger(value) && value >= min;
  return numberWhere(`a whole number, at least ${min}`, accepts);
}

/** `true` or `false`, given as such or as text in any case. Undefined for anything else. */
export function readFlag(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  const text = typeof value === 'string' ? value.toLowerCase() : '';
  return text === 'true' || text === 'false' ? text === 'true' : undefined;
}

export function flag() {
  return optionKind<boolean | string, boolean>('true or false', readFlag);
}

/** The longest wait that a timer can hold: about 24 days. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export function duration({ allowZero = false } = {}) {
  const requirement = `a ${allowZero ? '' : 'positive '}duration, such as 500, '500ms' or '30s'`;
  return optionKind<number | string, number>(requirement, (value) => {
    const ms = typeof value === 'string' ? (parseDuration(value) ?? Number.NaN) : toNumber(value);
    return ms > 0 || (allowZero && ms === 0) ? Math.min(ms, MAX_TIMER_MS) : undefined;
  });
}

export function nonEmptyText() {
  return optionKind<string, string>('a string that is not empty', (value) =>
    typeof value === 'string' && value !== '' ? value : undefined,
  );
}

/** One of some words, in any case. */
export function oneOf<const Word extends string>(...words: Word[]) {
  const requirement = words.map((word) => `'${word}'`).join(' or ');
  return optionKind<Word | Lowercase<Word>, Word>(requirement, (value) =>
    words.find((word) => typeof value === 'string' && word.toLowerCase() === value.toLowerCase()),
  );
}

/** An object, given as one or as JSON. Undefined for anything else. */
export function readObject(value: unknown): Record<string, unknown> | undefined {
  let object = value;
  try {
    if (typeof value === 'string') object = JSON.parse(value);
  } catch {
    return undefined;
  }
  const isRecord = Object.prototype.toString.call(object) === '[object Object]';
  return isRecord ? (object as Record<string, unknown>) : undefined;
}
