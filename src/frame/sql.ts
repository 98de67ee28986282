import * as z from 'zod/mini';
import { getMember } from '../arrow/members.js';
import { foldName } from '../arrow/types.js';
import { parseOptions, type ShapeFor } from '../common/options.js';
import { syntaxError } from '../common/sql-tokens.js';
import type { Engine } from '../engine/engine.js';
import type { Plan } from '../plan/nodes.js';
import { planQuery, planTable } from '../sql/query/index.js';
import { type FillParameter, parameterNode } from '../sql/syntax/spellings.js';
import { run } from './actions.js';
import { badArgument, checkName, isPlainObject } from './arguments.js';
import { type DataFrame, planIn } from './data-frame.js';
import { literal } from './expr/literal.js';
import type { Literal } from './expr/types.js';

/** Options of `sql`. */
export interface SqlOptions {
  /** Frames that the query may read as tables, by these names. */
  frames?: Record<string, Pick<DataFrame<unknown>, 'count' | 'explain'>>;
  /** Values for `?` and `$1` as a list, or for `$name` as an object. */
  params?: readonly Literal[] | Record<string, Literal>;
}

const sqlOptions = z.object({
  frames: z.optional(z.custom<object>(isPlainObject, 'must be an object of frames')),
  params: z.optional(
    z.custom<object>(
      (value) => Array.isArray(value) || isPlainObject(value),
      'must be a list or an object',
    ),
  ),
} satisfies ShapeFor<SqlOptions>);

/** One query, with its parameters written in. */
export function sqlNode(engine: Engine, query: unknown, options: unknown = {}): Plan {
  if (typeof query !== 'string') throw badArgument('sql()', 'a query as a string', query);
  const { frames = {}, params = [] } = parseOptions(sqlOptions, options, 'sql()');
  const plans = Object.entries(frames).map(
    ([name, frame]) => [foldName(name), planIn(engine, frame, 'sql()')] as const,
  );
  return planQuery(engine, query, { frames: new Map(plans), fill: fillFrom(params, query) });
}

function fillFrom(params: object, query: string): FillParameter {
  let position = 0;
  return (token) => {
    const key = token.value || String(++position);
    const value = Array.isArray(params) ? params[Number(key) - 1] : getMember(params, key);
    if (value === undefined) {
      throw syntaxError(query, token.start, `"params" has no value for parameter ${key}`);
    }
    return parameterNode(literal(value), value, token);
  };
}

export function tableNode(engine: Engine, name: unknown): Plan {
  return planTable(engine, checkName(name, 'table()', 'a name'));
}

/** Runs a script, and gives the plan of its last result. */
export async function executeScript(
  engine: Engine,
  script: unknown,
  options: unknown,
): Promise<Plan> {
  if (typeof script !== 'string') throw badArgument('execute()', 'a script as a string', script);
  const { lastResult } = await import('../sql/index.js');
  return run('execute()', options, (checked) => lastResult(engine, script, checked));
}
