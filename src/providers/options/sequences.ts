import * as z from 'zod/mini';
import { flag, nonEmptyText, optionKind, readFlag } from './kinds.js';

type SequenceId = string | number | bigint;

const MAX_ID_BYTES = 128;

const sequenceId = optionKind<SequenceId, SequenceId>(
  `text of 1 to ${MAX_ID_BYTES} bytes, or a whole number above 0`,
  (value) => {
    if (typeof value === 'string') {
      return value !== '' && Buffer.byteLength(value) <= MAX_ID_BYTES ? value : undefined;
    }
    const isWhole = typeof value === 'bigint' || Number.isSafeInteger(value);
    const id = value as number | bigint;
    return isWhole && id > 0 && id < 2n ** 64n ? id : undefined;
  },
);

const flagOrColumn = optionKind<boolean | string, boolean | string>(
  "true, false or a column's name",
  (value) => readFlag(value) ?? (typeof value === 'string' && value !== '' ? value : undefined),
);

export const sequenceOptions = {
  /** Sends the frame to a stateful model as one sequence with this id, a row at a time. */
  sequenceId: z.optional(sequenceId),
  /** Whether the first row starts that sequence, rather than going on with it. Default `false`. */
  sequenceStart: z._default(flag(), false),
  /** Whether the last row ends it; or a boolean column that marks last rows. Default `false`. */
  sequenceEnd: z._default(flagOrColumn, false),
  /** Runs one sequence for each value of this column, from its start to its end. */
  sequenceKey: z.optional(nonEmptyText()),
};
