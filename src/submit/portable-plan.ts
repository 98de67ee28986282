import { resolve } from 'node:path';
import { InferframeError } from '../common/errors.js';
import { isSymbol, isWord, tokenize } from '../common/sql-tokens.js';
import type { IoContext } from '../io/context.js';
import { isRemote } from '../io/remote.js';
import { listSourceFiles } from '../io/sources.js';
import type { FileSourceNode } from '../plan/file-source.js';
import type { Plan, PredictNode } from '../plan/nodes.js';
import type { JoinNode } from '../plan/verbs/join.js';
import { envNames } from '../providers/options/env.js';
import { packOptions } from './portable-options.js';
import type { PieceStep, RowStep, Source } from './protocol.js';

/** Files, and steps that give the same rows whether they see the files whole or in pieces. */
export interface PortablePlan {
  source: Source;
  steps: PieceStep[];
}

const AFTERWARDS = 'Leave it out, and apply it afterwards to readParquet(folder)';
const BEFOREHAND = 'Write its rows to Parquet first, and start from readParquet';
const EITHER =
  'Apply it beforehand and write the result to Parquet, or afterwards to readParquet(folder)';

const needsAllRows = (what: string) => [`${what} needs all the rows at once`, EITHER];

const REFUSALS: Partial<Record<Plan['kind'], string[]>> = {
  sort: ['a sort needs all the rows at once', AFTERWARDS],
  limit: needsAllRows('limit() or offset()'),
  aggregate: needsAllRows('an aggregate'),
  describe: needsAllRows('describe()'),
  distinct: needsAllRows('distinct()'),
  sample: needsAllRows('sample()'),
  windowed: needsAllRows('a window, a subquery or a row number'),
  setOperation: [
    'a union, intersect or except has two inputs',
    'To read several sets of files as one, give the reader a list of paths',
  ],
  map: [
    'mapBatches() runs a JavaScript callback, which cannot travel',
    'Use an expression in its place, or apply it beforehand or afterwards',
  ],
  data: ['rows in memory cannot travel', BEFOREHAND],
  stream: [
    'a stream has no files to split',
    'To spread a Kafka topic, run the script several times with one consumer group',
  ],
};

const NOT_FILES = [
  'a SQL query, a table or range() cannot be cut into pieces',
  'Use verbs, which take SQL expressions too, or write its rows to Parquet and start from those',
];

/** Built-in macros that aggregate, which DuckDB does not list among its aggregates. */
const AGGREGATE_MACROS = /^(geomean|geometric_mean|wavg|weighted_avg|json_group_\w+)$/;

export function cannotSplit(reason: string, wayAround: string): InferframeError {
  const message = `This frame cannot be split over a cluster: ${reason}. ${wayAround}.`;
  return new InferframeError('UNSUPPORTED', message, { option: 'cluster' });
}

/** The plan as data for workers, with every path absolute. Throws if it cannot be split. */
export async function portablePlan(plan: Plan, context: IoContext): Promise<PortablePlan> {
  const portable = await flatten(plan, context);
  await refuseAggregates(portable.steps, context);
  await refuseTimeZone(context);
  return portable;
}

async function flatten(plan: Plan, context: IoContext): Promise<PortablePlan> {
  const after = async (input: Plan, step: PieceStep) => {
    const { source, steps } = await flatten(input, context);
    return { source, steps: [...steps, step] };
  };
  switch (plan.kind) {
    case 'files':
      return { source: await listed(plan, context), steps: [] };
    case 'predict':
      return after(plan.input, predictStep(plan));
    case 'join':
      return after(plan.input, await joinStep(plan, context));
    case 'project':
    case 'filter':
    case 'drop':
    case 'rename':
    case 'dropNull':
    case 'fillNull':
    case 'explode': {
      const { input, ...step } = plan;
      return after(input, step);
    }
    default: {
      const [reason, wayAround] = REFUSALS[plan.kind] ?? NOT_FILES;
      throw cannotSplit(reason, wayAround);
    }
  }
}

async function listed(node: FileSourceNode, context: IoContext): Promise<Source> {
  if (node.paths.some(isRemote)) {
    throw cannotSplit('workers read folders, not URLs', 'Mount the storage on every machine');
  }
  const paths = (await listSourceFiles(node, context)).map((file) => resolve(file));
  return { format: node.format, paths, options: node.options };
}

function predictStep({ input: _input, provider, ...step }: PredictNode): PieceStep {
  const { name, options, custom } = provider;
  if (custom) {
    throw cannotSplit(
      `provider "${name}" is JavaScript of this program, which cannot travel`,
      'Put the model behind a server that a built-in provider can call',
    );
  }
  if (options.sequenceId !== undefined || options.sequenceKey !== undefined) {
    throw cannotSplit(
      'a stateful model must see its rows in order',
      'Write the input with partitionBy on the sequence key, and run one script for each partition',
    );
  }
  const { cache } = options;
  const isPath =
    typeof cache === 'string' && !/^(true|false)$/i.test(cache) && envNames(cache).length === 0;
  const packed = packOptions(isPath ? { ...options, cache: resolve(cache) } : options);
  return { ...step, provider: { name, options: packed } };
}

async function joinStep(node: JoinNode, context: IoContext): Promise<PieceStep> {
  const { input: _input, other, ...step } = node;
  if (step.how === 'right' || step.how === 'full') {
    throw cannotSplit(`a ${step.how} join needs all the rows at once`, EITHER);
  }
  const { source, steps } = await flatten(other, context);
  if (steps.some(({ kind }) => kind === 'predict' || kind === 'join')) {
    throw cannotSplit("every piece would repeat the work of a join's right side", BEFOREHAND);
  }
  return { ...step, other: { source, steps: steps as RowStep[] } };
}

/** A piece would silently get the sum of its own rows, where the frame means that of all. */
async function refuseAggregates(steps: PieceStep[], context: IoContext): Promise<void> {
  const expressions = steps.flatMap((step) => {
    if (step.kind === 'project') return step.items.map((item) => item.sql);
    if (step.kind === 'fillNull') return step.fills.map((fill) => fill.sql);
    return step.kind === 'predict' ? step.inputs.flatMap((input) => input.sql) : [];
  });
  const called = expressions.flatMap((sql) => {
    const tokens = tokenize(sql);
    if (tokens.some((token, at) => isWord(token, 'OVER') && isSymbol(tokens[at - 1], ')'))) {
      throw cannotSplit('a window needs all the rows at once', EITHER);
    }
    return tokens
      .filter((_, at) => isSymbol(tokens[at + 1], '('))
      .map((t) => t.value.toLowerCase());
  });
  if (called.length === 0) return;
  const rows = await context.query(
    "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type = 'aggregate'",
  );
  const aggregates = new Set(rows.map((row) => row.function_name));
  const found = called.find((name) => aggregates.has(name) || AGGREGATE_MACROS.test(name));
  if (found) throw cannotSplit(`${found}() needs all the rows at once`, EITHER);
}

/** A worker would silently read and cast times in its own zone. */
async function refuseTimeZone(context: IoContext): Promise<void> {
  const [{ zone }] = await context.query("SELECT current_setting('TimeZone') AS zone");
  if (zone === 'UTC') return;
  throw cannotSplit(
    `the session's time zone is ${zone}, and workers use UTC`,
    "SET TimeZone = 'UTC', and write AT TIME ZONE where an expression needs another",
  );
}
