import * as z from 'zod/mini';
import { documented } from '../../common/options.js';
import { readTextOptions } from '../text/options.js';

export const readJsonOptions: typeof readTextOptions = readTextOptions;

/**
 * Options of `readJson`. A column in `schema` that no row has is read as NULL.
 *
 * @example
 * readJson('events.jsonl', { schema: { embedding: 'FLOAT[]' } });
 */
export interface ReadJsonOptions extends z.input<typeof readJsonOptions> {}

export const writeJsonOptions = documented({
  /** Writes one JSON array. Default: JSON Lines, one object a line. */
  array: z.optional(z.boolean()),
});

/**
 * Options of `writeJson`.
 *
 * @example
 * await frame.writeJson('rows.json', { array: true });
 */
export interface WriteJsonOptions extends z.input<typeof writeJsonOptions> {}
