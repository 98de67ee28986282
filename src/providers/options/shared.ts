import * as z from 'zod/mini';
import { cacheOptions } from './cache.js';
import { faultOptions } from './faults.js';
import { duration, oneOf, wholeNumber } from './kinds.js';
import { sequenceOptions } from './sequences.js';

const requestOptions = {
  /** The most rows in a request. By default, what the model allows within a byte budget. */
  batchSize: z.optional(wholeNumber(1)),
  /** Requests in flight. By default it follows the latency that the run measures. */
  maxConcurrentOperations: z.optional(wholeNumber(1)),
  /** `'ALLOW_UNORDERED'` lets answered rows pass slower ones. Default `'ORDERED'`. */
  outputMode: z._default(oneOf('ORDERED', 'ALLOW_UNORDERED'), 'ORDERED'),
  /** How long a row waits for others to fill its request: 10 ms on a stream, else 1 s. */
  maxBatchDelay: z.optional(duration({ allowZero: true })),
  /** The deadline of one attempt, from sending to the last byte of the reply. Default 30 s. */
  timeout: z._default(duration(), 30_000),
};

/** Options of the layers above a protocol, which every provider therefore takes. */
export const sharedOptions: typeof requestOptions &
  typeof faultOptions &
  typeof sequenceOptions &
  typeof cacheOptions = {
  ...requestOptions,
  ...faultOptions,
  ...sequenceOptions,
  ...cacheOptions,
};

export type SharedOptions = z.output<z.ZodMiniObject<typeof sharedOptions>>;
