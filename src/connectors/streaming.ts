import type { Batch } from '../arrow/column.js';
import type { Field } from '../arrow/types.js';
import { deliver, prepare } from '../engine/actions.js';
import { Binder } from '../engine/binder.js';
import { readyFeed } from '../engine/duckdb/feed.js';
import { readQuery } from '../engine/duckdb/tap.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions, Run } from '../engine/run.js';
import { withInputs } from '../plan/compile.js';
import type { OpenedStream, Plan, StreamNode } from '../plan/nodes.js';
import type { RunReport } from '../predict/stats.js';
import { type ConnectorColumn, selectNulls } from './table.js';

// What the sources and sinks that work a batch at a time have in common.

/** A stream that needs the session's DuckDB. The engine opens every stream with its `Run`. */
export function runStream(
  label: string,
  unbounded: boolean,
  open: (run: Run) => Promise<OpenedStream>,
): StreamNode {
  return { kind: 'stream', label, unbounded, open: (context) => open(context as Run) };
}

export function fieldsOfColumns(run: Run, columns: readonly ConnectorColumn[]): Promise<Field[]> {
  return new Binder(run).query(selectNulls(columns), []);
}

/** A query over the table `input`, ready to be run on one set of batches after another. */
export async function batchQuery(
  run: Run,
  sql: string,
  inputFields: Field[],
): Promise<(batches: Batch[]) => Promise<Batch[]>> {
  const fields = await new Binder(run).query(sql, [{ name: 'input', fields: inputFields }]);
  const connection = await run.connect();
  return (batches) => {
    const feed = readyFeed(inputFields, batches);
    const query = withInputs(sql, [{ name: 'input', sql: feed.sql }]);
    return readQuery(connection, query, fields).finally(feed.close);
  };
}

/** Hands each batch to `write`. Its rows count as safe once that has returned. */
export function writeEach(
  engine: Engine,
  plan: Plan,
  options: ActionOptions | undefined,
  write: (batch: Batch, run: Run) => void | Promise<void>,
): Promise<RunReport> {
  return engine.run(options, async (run) => {
    let rows = 0;
    for await (const batch of deliver(run, await prepare(run, plan))) {
      await write(batch, run);
      rows += batch.rows;
    }
    return run.stats.report(rows);
  });
}
