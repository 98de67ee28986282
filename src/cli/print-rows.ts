import type { Batch, ColumnOf } from '../arrow/column.js';
import { type Field, typeText } from '../arrow/types.js';
import { columnValues } from '../arrow/values.js';
import { untilAborted } from '../common/abort.js';
import { quoteName } from '../common/sql-text.js';
import { writeToStream } from '../common/write-stream.js';
import { toJsonValue } from '../connectors/json/values.js';
import { batchQuery } from '../connectors/streaming.js';
import { deliver, prepare } from '../engine/actions.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions, Run } from '../engine/run.js';
import { formatTable } from '../frame/display/index.js';
import { visible } from '../frame/display/text.js';
import { csvFormat } from '../io/csv/index.js';
import type { Plan } from '../plan/nodes.js';
import { optimize } from '../plan/optimize.js';
import { isUnbounded, type Step } from '../plan/steps.js';
import type { RunReport } from '../predict/stats.js';

export const PRINT_FORMATS = ['table', 'json', 'csv'] as const;

type PrintFormat = (typeof PRINT_FORMATS)[number];

const TABLE_ROWS = 40;
const CELL_WIDTH = 80;

/**
 * Writes a plan's rows to standard output. Without a format, a terminal gets a table of the first
 * rows, and a pipe gets JSON Lines. So does a terminal if the rows never end.
 */
export function printRows(
  engine: Engine,
  plan: Plan,
  format: PrintFormat | undefined,
  options: ActionOptions,
): Promise<RunReport> {
  return engine.run(options, async (run) => {
    let chosen: PrintFormat = 'json';
    const prepared = await prepare(run, plan, (input) => {
      chosen = format ?? (process.stdout.isTTY && !isUnbounded(input) ? 'table' : 'json');
      const { fields } = input;
      const first: Step = { kind: 'limit', input, fields, count: TABLE_ROWS, offset: 0 };
      return optimize(chosen === 'table' ? first : input);
    });
    const print = { table: printTable, json: printJson, csv: printCsv }[chosen];
    return run.stats.report(await print(run, prepared.step.fields, deliver(run, prepared)));
  });
}

type Print = (run: Run, fields: Field[], batches: AsyncIterable<Batch>) => Promise<number>;

const write = (run: Run, data: string | Uint8Array) =>
  untilAborted(writeToStream(process.stdout, data), run.signal);

const printTable: Print = async (run, fields, source) => {
  const batches: Batch[] = [];
  for await (const batch of source) batches.push(batch);
  const rows = batches.reduce((sum, batch) => sum + batch.rows, 0);
  const isOneText = rows === 1 && fields.length === 1 && fields[0].type.id === 'VARCHAR';
  const lines = isOneText
    ? String(columnValues(batches[0].columns[0], fields[0].type)[0]).split('\n')
    : [];
  // Such as the answer to SHOW CREATE MODEL, which a cell would cut short.
  const text =
    lines.length > 1
      ? lines.map(visible).join('\n')
      : formatTable(fields, batches, { hasMore: rows === TABLE_ROWS, maxCellWidth: CELL_WIDTH });
  await write(run, `${text}\n`);
  return rows;
};

const printJson: Print = (run, fields, batches) => {
  const members = fields.map(({ name, type }) => {
    return `${quoteName(name)} := ${toJsonValue(quoteName(name), typeText(type), 'ISO-8601')}`;
  });
  return printLines(run, fields, batches, `to_json(struct_pack(${members.join(', ')}))`, 'input');
};

const printCsv: Print = async (run, fields, batches) => {
  const columns = fields.map(({ name, type }) => ({ name, type: typeText(type) }));
  const cells = fields.map(({ name }) => {
    const text = `CAST(${quoteName(name)} AS VARCHAR)`;
    const quoted = `'"' || replace(${text}, '"', '""') || '"'`;
    return `CASE WHEN regexp_matches(${text}, '^$|[",\\r\\n]') THEN ${quoted} ELSE ${text} END`;
  });
  // CSV quotes a text as SQL quotes a name.
  const names = fields.map(({ name }) => (/[",\r\n]/.test(name) ? quoteName(name) : name));
  await write(run, `${names.join(',')}\n`);
  const values = `(SELECT ${csvFormat(columns, {}).select} FROM input)`;
  return printLines(run, fields, batches, `concat(${cells.join(", ',', ")})`, values);
};

async function printLines(
  run: Run,
  fields: Field[],
  batches: AsyncIterable<Batch>,
  line: string,
  from: string,
): Promise<number> {
  const toLines = await batchQuery(
    run,
    `SELECT concat(${line}, chr(10)) AS line FROM ${from}`,
    fields,
  );
  let rows = 0;
  for await (const batch of batches) {
    for (const { columns } of await toLines([batch])) {
      await write(run, (columns[0] as ColumnOf<'bytes'>).values);
    }
    rows += batch.rows;
  }
  return rows;
}
