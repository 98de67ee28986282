import { throwIfAborted } from '../common/errors.js';
import { placeOf } from '../common/sql-tokens.js';
import { readAll, schemaOf } from '../engine/actions.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions } from '../engine/run.js';
import type { Plan } from '../plan/nodes.js';
import { catalogOf } from './catalog/catalog.js';
import { checkPredictCalls } from './query/predict-call.js';
import {
  type Block,
  endTransaction,
  parseBlocks,
  runBlock,
  type Written,
} from './statements/blocks.js';
import { constantRows, type Outcome, query, type Script } from './statements/statement.js';
import { checkSyntax } from './syntax/check.js';
import { Source } from './syntax/source.js';

/** What one statement of a script gave. */
export interface StatementResult extends Outcome {
  /** Where it starts in the script, from 1. */
  line: number;
}

/**
 * Runs a script a statement at a time, each when its result is asked for. Nothing runs unless
 * the whole script parses.
 */
export async function* runScript(
  engine: Engine,
  text: string,
  options: ActionOptions = {},
): AsyncGenerator<StatementResult> {
  const source = new Source(text);
  const blocks = parseBlocks(source);
  for await (const [{ tokens }, outcome] of runBlocks(engine, source, blocks, options)) {
    yield { line: placeOf(text, tokens[0].start).line, ...outcome };
  }
}

/** Runs a script, and gives the plan of its last result. Earlier queries are checked, not run. */
export async function lastResult(
  engine: Engine,
  text: string,
  options: ActionOptions,
): Promise<Plan> {
  const source = new Source(text);
  const blocks = parseBlocks(source);
  const statements = blocks.flat();
  const last = statements.findLast(({ statement }) => statement.hasResult);
  let result = constantRows({ result: 'VARCHAR' }, []);

  for await (const [written, { plan, report }] of runBlocks(engine, source, blocks, options)) {
    if (report)
      result = { kind: 'query', sql: `SELECT ${report.rows}::BIGINT AS rows`, inputs: [] };
    if (!plan) continue;
    // The statements that follow may change or drop what the result reads.
    const mustKeep = written === last && written !== statements.at(-1);
    try {
      if (!mustKeep) await schemaOf(engine, plan, { signal: options.signal });
      result = mustKeep ? { kind: 'data', ...(await readAll(engine, plan, options)) } : plan;
    } catch (error) {
      throw source.locate(error, written.tokens);
    }
  }
  return result;
}

async function* runBlocks(
  engine: Engine,
  source: Source,
  blocks: readonly Block[],
  options: ActionOptions,
): AsyncGenerator<[Written, Outcome]> {
  const script: Script = { engine, source, options, catalog: catalogOf(engine) };
  const parts = blocks.flat().flatMap(({ statement }) => statement.duckdbParts ?? []);
  for (const nodes of parts) checkPredictCalls(source, nodes);
  await checkSyntax(source, parts, (sql) => query(script, sql));
  await script.catalog.load();
  try {
    for (const block of blocks) {
      throwIfAborted(options.signal);
      const outcomes = await runBlock(script, block);
      for (const [index, written] of block.entries()) yield [written, outcomes[index] ?? {}];
    }
  } finally {
    await endTransaction(script);
  }
}
