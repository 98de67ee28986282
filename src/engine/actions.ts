import type { Batch } from '../arrow/column.js';
import type { Field } from '../arrow/types.js';
import { columnValues } from '../arrow/values.js';
import { InferframeError } from '../common/errors.js';
import { explainSteps } from '../plan/explain.js';
import type { Plan } from '../plan/nodes.js';
import { optimize } from '../plan/optimize.js';
import { prune } from '../plan/prune.js';
import { pushDown } from '../plan/push-down.js';
import { flows, neverEnds, type Step } from '../plan/steps.js';
import type { RunReport } from '../predict/stats.js';
import { readQuery } from './duckdb/tap.js';
import type { Engine } from './engine.js';
import { Executor, type Statement } from './executor.js';
import { knownRows, lastPrediction } from './progress.js';
import { resolvePlan } from './resolve.js';
import type { ActionOptions, Run } from './run.js';

/** A plan that is ready to run. */
export interface Prepared {
  step: Step;
  executor: Executor;
}

export async function prepare(run: Run, plan: Plan, rewrite = optimize): Promise<Prepared> {
  const executor = new Executor(run);
  const step = rewrite(await resolvePlan(plan, run, executor));
  executor.progressStep = lastPrediction(step) ?? step;
  if (run.reportsProgress) run.stats.totalRows = await knownRows(executor.progressStep);
  return { step, executor };
}

function requireEnd({ step }: Prepared): void {
  if (!neverEnds(step)) return;
  throw new InferframeError(
    'UNSUPPORTED',
    'This action needs all the rows, but the frame is unbounded, so it would never end. ' +
      'Use limit(n) first, or read it with rows() or batches().',
  );
}

export function schemaOf(engine: Engine, plan: Plan, options?: ActionOptions): Promise<Field[]> {
  return engine.run(options, async (run) => (await prepare(run, plan)).step.fields);
}

export function explainPlan(engine: Engine, plan: Plan, options?: ActionOptions): Promise<string> {
  return engine.run(options, async (run) => explainSteps((await prepare(run, plan)).step));
}

export function countRows(engine: Engine, plan: Plan, options?: ActionOptions): Promise<number> {
  return engine.run(options, async (run) => {
    const prepared = await prepare(run, plan, (step) => prune(pushDown(step), []));
    return runCounting(run, prepared, ({ select }) => `SELECT count(*) FROM (${select})`);
  });
}

export function readAll(
  engine: Engine,
  plan: Plan,
  options?: ActionOptions,
): Promise<{ fields: Field[]; batches: Batch[] }> {
  return engine.run(options, async (run) => {
    const prepared = await prepare(run, plan);
    requireEnd(prepared);
    const { step, executor } = prepared;
    const { fields } = step;
    let batches: Batch[] = [];
    if (flows(step)) {
      for await (const batch of executor.stream(step, run.signal)) {
        run.holdReceipts(batch);
        if (batch.rows > 0) batches.push(batch);
      }
    } else {
      batches = await executor.execute(step, (s) => readQuery(s.connection, s.select, fields));
      run.stats.rows ||= batches.reduce((sum, batch) => sum + batch.rows, 0);
    }
    // The caller may keep them, and make them the source of another frame.
    return { fields, batches: batches.map(({ rows, columns }) => ({ rows, columns })) };
  });
}

/** The step's batches that have rows. Asking for the next one says that the last is safe. */
export async function* deliver(run: Run, { step, executor }: Prepared): AsyncGenerator<Batch> {
  for await (const { rows, columns, receipts = [] } of executor.stream(step, run.signal)) {
    if (rows > 0) yield { rows, columns };
    for (const receipt of receipts) receipt();
  }
}

export async function* readBatches(
  engine: Engine,
  plan: Plan,
  options?: ActionOptions,
): AsyncGenerator<{ fields: Field[]; batch: Batch }> {
  const run = engine.start(options);
  try {
    const prepared = await prepare(run, plan);
    for await (const batch of deliver(run, prepared)) yield { fields: prepared.step.fields, batch };
    run.succeed();
  } catch (error) {
    run.fail(error);
  } finally {
    await run.end();
  }
}

/** Runs a statement that answers with a number of rows, as COPY and INSERT do. */
export async function runCounting(
  run: Run,
  prepared: Prepared,
  statementFor: (statement: Statement) => string,
): Promise<number> {
  requireEnd(prepared);
  const { fields, batches } = await prepared.executor.execute(prepared.step, (statement) =>
    statement.connection.query(statementFor(statement)),
  );
  const rows = batches[0] ? Number(columnValues(batches[0].columns[0], fields[0].type)[0]) : 0;
  run.stats.rows ||= rows;
  return rows;
}

/** Runs a statement, such as CREATE TABLE AS or INSERT, around the plan's SELECT. */
export function runStatement(
  engine: Engine,
  plan: Plan,
  statementFor: (select: string, fields: Field[]) => string,
  options?: ActionOptions,
): Promise<RunReport> {
  return engine.run(options, async (run) => {
    const prepared = await prepare(run, plan);
    const { fields } = prepared.step;
    return run.stats.report(
      await runCounting(run, prepared, (s) => statementFor(s.select, fields)),
    );
  });
}
