import { randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import type { Batch } from '../arrow/column.js';
import { InferframeError, messageOf } from '../common/errors.js';
import { parseOptions } from '../common/options.js';
import { redactUrl } from '../common/redact-url.js';
import { quoteName } from '../common/sql-text.js';
import {
  type WriteArrowOptions,
  writeArrowFile,
  writeArrowOptions,
  writeArrowPartitions,
} from '../io/arrow/index.js';
import { type Copy, copyStatement } from '../io/copy.js';
import { writeCsvOptions } from '../io/csv/index.js';
import { writeJsonOptions } from '../io/json/index.js';
import { explainFileError, writeAtomically } from '../io/output.js';
import { writeFolder } from '../io/output-folder.js';
import { directWrite, writeParquetOptions } from '../io/parquet.js';
import { writePages } from '../io/parquet-pages/write/index.js';
import {
  folderSql,
  type PartitionOptions,
  partitionKeys,
  partitionShape,
} from '../io/partitions.js';
import { withoutFileScheme } from '../io/paths.js';
import { isRemote, listRemote, remoteError } from '../io/remote.js';
import type { Plan } from '../plan/nodes.js';
import { optimize } from '../plan/optimize.js';
import { flows, namesOf, neverEnds, type Step } from '../plan/steps.js';
import type { RunReport } from '../predict/stats.js';
import { type Prepared, prepare, runCounting } from './actions.js';
import type { Engine } from './engine.js';
import type { ActionOptions, Run } from './run.js';

export interface FileTarget {
  format: 'parquet' | 'csv' | 'json' | 'arrow';
  path: string;
  options: object;
}

type WriteOptions = Copy['options'] & WriteArrowOptions & PartitionOptions;

/** Writes the rows to a file, or to a folder of partitions, and says how many there were. */
type Write = (path: string, extension: string) => Promise<number>;

const WRITERS = {
  parquet: { name: 'writeParquet', schema: writeParquetOptions },
  csv: { name: 'writeCsv', schema: writeCsvOptions },
  json: { name: 'writeJson', schema: writeJsonOptions },
  arrow: { name: 'writeArrow', schema: writeArrowOptions },
};

const CODECS = new Map<string | undefined, Copy['codec']>([
  ['gz', 'gzip'],
  ['zst', 'zstd'],
]);

/** Streams a plan's rows into a file or a folder, which appears whole or not at all. */
export function writeFile(
  engine: Engine,
  plan: Plan,
  target: FileTarget,
  actionOptions?: ActionOptions,
): Promise<RunReport> {
  return engine.run(actionOptions, async (run) => {
    const { format } = target;
    const path = withoutFileScheme(target.path);
    const options = checkedOptions(target);
    const names = [options.partitionBy ?? []].flat();
    if (isRemote(path)) await checkRemote(run, target, options);

    // A temporary file has another ending, so the format cannot be left to go by its name.
    const ending = names.length > 0 ? '' : /\.(\w+)$/.exec(redactUrl(path))?.[1];
    let write: Write;
    if (format === 'arrow') {
      options.format ??= ending === 'arrows' ? 'stream' : 'file';
      write = await arrowWrite(run, plan, names, options);
    } else {
      const codec = format === 'parquet' ? undefined : CODECS.get(ending);
      const prepared = await prepare(run, plan);
      const isPlainFile = format === 'parquet' && names.length === 0 && !isRemote(path);
      write =
        (isPlainFile && pagesWrite(run, prepared, path, options)) ||
        copyWrite(run, prepared, names, { format, options, codec });
    }

    const extension = options.format === 'stream' ? 'arrows' : format;
    if (isRemote(path)) {
      const rows = await write(path, extension).catch((error) => {
        throw messageOf(error).includes(path) ? remoteError(path, messageOf(error)) : error;
      });
      return run.stats.report(rows);
    }
    const writeTemporary = (temporary: string) => write(temporary, 'tmp');
    const rows =
      names.length > 0
        ? await writeFolder({ path, extension, overwrite: options.overwrite }, writeTemporary)
        : await writeAtomically(path, writeTemporary);
    return run.stats.report(rows);
  });
}

function checkedOptions({ format, options }: FileTarget): WriteOptions {
  const { name, schema } = WRITERS[format];
  const checked: WriteOptions = parseOptions(
    z.object({ ...schema.shape, ...partitionShape }),
    options,
    name,
  );
  if (checked.overwrite === undefined || checked.partitionBy?.length) return checked;
  const message = `${name}: option "overwrite" goes with "partitionBy". A single file is always replaced.`;
  throw new InferframeError('INVALID_OPTION', message, { option: 'overwrite' });
}

/** Finds out before any row is scored whether the URL can be written at all. */
async function checkRemote(run: Run, { format, path }: FileTarget, options: WriteOptions) {
  const file = redactUrl(path);
  const refuse = (reason: string) =>
    new InferframeError('UNSUPPORTED', `Cannot write "${file}": ${reason}.`, { file });
  if (/^http/i.test(path)) throw refuse('HTTP is for reading only. Write to s3:// or a local path');
  if (format === 'arrow') throw refuse('Arrow files are written locally only. Use writeParquet');
  if (options.overwrite) throw refuse('remote partitions cannot be overwritten. Use a new folder');
  await listRemote(path, run);
}

/** Rows that are outside DuckDB, as predictions are, need not go into it only to be written. */
function pagesWrite(
  run: Run,
  prepared: Prepared,
  target: string,
  options: WriteOptions,
): Write | undefined {
  const { step } = prepared;
  const setup = flows(step) && !neverEnds(step) && directWrite(step.fields, options);
  if (!setup) return undefined;
  return (path) =>
    writePages(path, setup, batchesOf(run, prepared)).catch(explainFileError(target));
}

function copyWrite(
  run: Run,
  prepared: Prepared,
  names: string[],
  settings: Omit<Copy, 'fields' | 'keys'>,
): Write {
  const { fields } = prepared.step;
  const copy = { ...settings, fields, keys: names.length > 0 ? partitionKeys(fields, names) : [] };
  return (path, extension) =>
    runCounting(run, prepared, ({ select, rowBytes }) =>
      copyStatement(copy, select, rowBytes, path, extension),
    );
}

async function arrowWrite(
  run: Run,
  plan: Plan,
  names: string[],
  { format }: WriteArrowOptions,
): Promise<Write> {
  const isSplit = names.length > 0;
  const prepared = await prepare(run, plan, (step) =>
    optimize(isSplit ? withFolders(step, names) : step),
  );
  if (neverEnds(prepared.step)) {
    const message =
      'The frame is unbounded, so its file would never be finished. Use limit(n) first.';
    throw new InferframeError('UNSUPPORTED', message);
  }
  const fields = prepared.step.fields.slice(0, isSplit ? -1 : undefined);
  const write = isSplit ? writeArrowPartitions : writeArrowFile;
  return (path) =>
    write(path, { fields, format, batches: batchesOf(run, prepared) }).catch(
      explainFileError(path),
    );
}

/** The same rows, with the folder of each as one more column. */
function withFolders(input: Step, names: string[]): Step {
  const keys = partitionKeys(input.fields, names);
  const columns = namesOf(input.fields);
  const kept = columns.map((name) => ({ sql: quoteName(name), reads: [name], copies: name }));
  return {
    kind: 'project',
    input,
    rowWise: true,
    fields: [...input.fields, { name: `folder ${randomUUID()}`, type: { id: 'VARCHAR' } }],
    items: [...kept, { sql: folderSql(keys), reads: namesOf(keys) }],
  };
}

async function* batchesOf(run: Run, { step, executor }: Prepared): AsyncGenerator<Batch> {
  for await (const batch of executor.stream(step, run.signal)) {
    run.holdReceipts(batch);
    yield batch;
  }
}
