import * as z from 'zod/mini';
import { optionKind, readFlag } from './kinds.js';

const NOT_A_FILE = /^\s*$|^:memory:|^[a-z][a-z\d+.-]+:\/\/|\0/i;

const cache = optionKind<boolean | string, boolean | string>(
  'true, false or the path of a local file',
  (value) =>
    readFlag(value) ?? (typeof value === 'string' && !NOT_A_FILE.test(value) ? value : undefined),
);

export const cacheOptions = {
  /** `true` sends each distinct input once per run. A path keeps the answers for later runs too. */
  cache: z.optional(cache),
};
