import * as z from 'zod/mini';
import { InferframeError } from './errors.js';
import { didYouMean, listNames } from './suggest.js';

/**
 * Like `z.object`, whose own type would drop each option's TSDoc from the built package. So would
 * spreading in a shape from another file: name the two shapes with `typeof` instead.
 */
export function documented<Shape extends z.core.$ZodShape>(shape: Shape): z.ZodMiniObject<Shape> {
  return z.object(shape) as z.ZodMiniObject<Shape>;
}

/** Holds a schema to the options of a type that says more than it can, as a generic one does. */
export type ShapeFor<Options> = Record<keyof Options, z.core.$ZodType>;

/**
 * Checks an options object against its schema. The message names the option and never repeats
 * its value, which may be a secret.
 */
export function parseOptions<Shape extends z.core.$ZodShape>(
  schema: z.ZodMiniObject<Shape, z.core.$ZodObjectConfig>,
  options: unknown,
  owner: string,
): z.output<z.ZodMiniObject<Shape>> {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InferframeError('INVALID_OPTION', `${owner} takes its options as an object.`);
  }
  const known = Object.keys(schema.shape);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const hint = didYouMean(unknown, known) || ` Its options are ${listNames(known)}.`;
    throw new InferframeError('INVALID_OPTION', `${owner} has no option "${unknown}".${hint}`, {
      option: unknown,
    });
  }
  const result = z.safeParse(schema, options, { error: describeIssue });
  if (result.success) return result.data as z.output<z.ZodMiniObject<Shape>>;
  const [issue] = result.error.issues;
  const option = issue.path.join('.');
  throw new InferframeError('INVALID_OPTION', `${owner}: option "${option}" ${issue.message}.`, {
    option,
  });
}

/** Finishes the sentence `option "x" ...` for schemas that give no message of their own. */
function describeIssue(issue: z.core.$ZodRawIssue): string {
  if (issue.input === undefined) return 'is required';
  switch (issue.code) {
    case 'invalid_type':
      return `must be of type ${issue.expected === 'int' ? 'integer' : issue.expected}`;
    case 'invalid_value':
      return `must be one of ${issue.values.map((value) => JSON.stringify(value)).join(', ')}`;
    case 'too_small':
      if (issue.origin === 'string' || issue.origin === 'array') return 'must not be empty';
      return `must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}`;
    case 'too_big':
      return `must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}`;
    case 'unrecognized_keys':
      return `has no member ${listNames(issue.keys)}`;
    default:
      return 'is not valid';
  }
}
