import * as z from 'zod/mini';
import { InferframeError } from '../../common/errors.js';
import { parseOptions, type ShapeFor } from '../../common/options.js';
import type { Plan } from '../../plan/nodes.js';
import { JOIN_KINDS, type JoinKind } from '../../plan/verbs/join.js';
import { badArgument, isPlainObject } from '../arguments.js';
import type { OneOrMany } from '../row-types.js';

/** Options of `join`. Give either `on`, or `leftOn` and `rightOn`. */
export interface JoinOptions<
  On = OneOrMany<string>,
  LeftOn = OneOrMany<string>,
  RightOn = OneOrMany<string>,
  How = JoinKind,
  Suffix = string,
> {
  /** Key columns that both frames have. */
  on?: On;
  leftOn?: LeftOn;
  rightOn?: RightOn;
  /** Default: `inner`. */
  how?: How;
  /** Added to a column of the right frame whose name the left has too. Default: `_right`. */
  suffix?: Suffix;
}

const keyNames = z.optional(
  z.union([z.string(), z.array(z.string())], 'must be a column name or a list of them'),
);
const joinOptions = z.object({
  on: keyNames,
  leftOn: keyNames,
  rightOn: keyNames,
  how: z.optional(z.enum(JOIN_KINDS)),
  suffix: z.optional(z.string()),
} satisfies ShapeFor<JoinOptions>);

export function joinNode(
  input: Plan,
  other: Plan,
  keysOrOptions: unknown,
  more: unknown = {},
): Plan {
  if (!isPlainObject(more)) throw badArgument('join()', "options such as { how: 'left' }", more);
  const given = {
    ...more,
    ...(isPlainObject(keysOrOptions) ? keysOrOptions : { on: keysOrOptions }),
  };
  const options = parseOptions(joinOptions, given, 'join()');
  const { on, leftOn, rightOn, how = 'inner', suffix = '_right' } = options;
  const refuse = (problem: string) => new InferframeError('INVALID_OPTION', `join() ${problem}.`);
  if (on !== undefined && (leftOn ?? rightOn) !== undefined) {
    throw refuse('takes either "on", or "leftOn" and "rightOn"');
  }
  const [left, right] = [[on ?? leftOn ?? []].flat(), [on ?? rightOn ?? []].flat()];
  if (left.length !== right.length) {
    throw refuse(
      `needs as many "leftOn" as "rightOn" keys, but got ${left.length} and ${right.length}`,
    );
  }
  if (how === 'cross' && left.length > 0) throw refuse("takes no keys with how: 'cross'");
  if (how !== 'cross' && left.length === 0) {
    throw refuse("needs keys, as in { on: 'id' }, or { how: 'cross' } for every pair of rows");
  }
  const keys = left.map((name, index) => ({ left: name, right: right[index] }));
  return { kind: 'join', input, other, how, keys, suffix };
}
