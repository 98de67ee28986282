import * as z from 'zod/mini';
import { isPlainObject } from '../../common/plain-object.js';
import { duration, flag, numberWhere, optionKind, wholeNumber } from './kinds.js';

/** One value, a list, or an object with a member per output column. SQL gives any as text. */
export type DefaultValue =
  | string
  | number
  | bigint
  | boolean
  | null
  | readonly DefaultValue[]
  | { readonly [column: string]: DefaultValue };

function isDefaultValue(value: unknown): value is DefaultValue {
  if (typeof value !== 'object') return !['function', 'symbol', 'undefined'].includes(typeof value);
  if (value === null) return true;
  const isPlain = Array.isArray(value) || isPlainObject(value);
  return isPlain && Object.values(value).every(isDefaultValue);
}

const defaultValue = optionKind<DefaultValue, DefaultValue>(
  'text, a number, a boolean, null, or an array or plain object of those',
  (value) => (isDefaultValue(value) ? value : undefined),
);

export const faultOptions = {
  /** More attempts at a request whose fault may pass. Overload uses none. Default 0. */
  maxRetries: z._default(wholeNumber(0), 0),
  /** The longest wait before the first retry; it doubles with each. Default 100 ms. */
  retryInitialBackoff: z._default(duration(), 100),
  /** Where the doubling stops. Default 30 s. */
  retryMaxBackoff: z._default(duration(), 30_000),
  /** The outputs of a row that fails, which then no longer ends the run. `'null'` is NULL. */
  defaultValue: z.optional(defaultValue),
  /** Ends the run when more than this share of its rows has failed. Off by default. */
  maxFailedRatio: z.optional(numberWhere('a number from 0 to 1', (n) => n >= 0 && n <= 1)),
  /** Spaces out the requests of a prediction, over all its workers and servers. */
  maxRequestsPerSecond: z.optional(numberWhere('a number above 0', (n) => n > 0)),
  /** Asks each server at intervals whether the model is ready. Default `false`. */
  healthCheckEnabled: z._default(flag(), false),
  /** The time between health checks. Default 30 s. */
  healthCheckInterval: z._default(duration(), 30_000),
  /** Stops sending for a while when too many requests fail. Default `false`. */
  circuitBreakerEnabled: z._default(flag(), false),
  /** The share of recent requests that must fail for the breaker to open. Default 0.5. */
  circuitBreakerFailureThreshold: z._default(
    numberWhere('a number above 0 and at most 1', (n) => n > 0 && n <= 1),
    0.5,
  ),
  /** How long the breaker stays open before it lets probes through. Default 60 s. */
  circuitBreakerTimeout: z._default(duration(), 60_000),
  /** How many probes must succeed for the breaker to close. Default 3. */
  circuitBreakerHalfOpenRequests: z._default(wholeNumber(1), 3),
};
