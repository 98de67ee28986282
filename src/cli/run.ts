import { readFile } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { untilAborted } from '../common/abort.js';
import { errorFromData, errorToData, InferframeError } from '../common/errors.js';
import { Engine } from '../engine/engine.js';
import { cannotRead } from '../io/read-errors.js';
import { runScript } from '../sql/index.js';
import type { Command } from './command.js';
import { PRINT_FORMATS, printRows } from './print-rows.js';
import { Reporter, summary } from './report.js';
import { SESSION_FLAGS, sessionOptions } from './session-flags.js';

export const run: Command = {
  usage: 'SCRIPT.sql [options]',
  about: `Runs DuckDB's SQL with Flink's models, connectors and ML_PREDICT, a statement at a time. The
script may be - for standard input. A terminal shows the first rows of each query, and a pipe gets
them all as JSON Lines. A statement on an endless stream runs until Ctrl-C.`,
  flags: () => ({
    format: { short: 'f', value: 'FORMAT', help: 'table, json or csv' },
    database: { short: 'd', value: 'FILE', help: 'A DuckDB file that keeps tables and models' },
    ...SESSION_FLAGS,
  }),
  positionals: [1, 1],

  async run(args, signal) {
    const [path] = args.positionals;
    const format = args.choice('format', PRINT_FORMATS);
    const reporter = new Reporter(signal, args.isOn('quiet'));
    const script = await untilAborted(readScript(path), signal);
    const engine = new Engine(sessionOptions(args));
    const statements = runScript(engine, script, reporter.options);
    try {
      for (;;) {
        const next = await reporter.watch(() => statements.next());
        if (next.done) return;
        const { line, plan, report } = next.value;
        if (report) reporter.say(`Line ${line}: wrote ${summary(report)}`);
        if (!plan) continue;
        const printed = await reporter
          .watch(() => printRows(engine, plan, format, reporter.options))
          .catch((error) => Promise.reject(atLine(error, line)));
        if (printed.models.length > 0) reporter.say(`Line ${line}: ${summary(printed)}`);
      }
    } finally {
      await statements.return(undefined).finally(() => engine.close());
    }
  },
};

async function readScript(file: string): Promise<string> {
  const reading = file === '-' ? text(process.stdin) : readFile(file, 'utf8');
  const script = await reading.catch((error) => {
    throw cannotRead(file, error.code === 'ENOENT' ? 'there is no such file.' : error);
  });
  return script.replace(/^\ufeff/, '');
}

/** A query runs after the script has handed it over, so its error may not know where it stood. */
function atLine(error: unknown, line: number): unknown {
  if (!(error instanceof InferframeError) || error.position !== undefined) return error;
  return errorFromData({ ...errorToData(error), message: `Line ${line}: ${error.message}` });
}
