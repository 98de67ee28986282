import * as z from 'zod/mini';
import { InferframeError, messageOf } from '../common/errors.js';
import { parseOptions } from '../common/options.js';
import { redactUrl } from '../common/redact-url.js';
import { type WriteArrowOptions, writeArrowOptions } from '../io/arrow/index.js';
import { type Copy, copyStatement } from '../io/copy.js';
import { writeCsvOptions } from '../io/csv/index.js';
import { writeJsonOptions } from '../io/json/index.js';
import { writeAtomically } from '../io/output.js';
import { writeFolder } from '../io/output-folder.js';
import { writeParquetOptions } from '../io/parquet.js';
import { type PartitionOptions, partitionKeys, partitionShape } from '../io/partitions.js';
import { withoutFileScheme } from '../io/paths.js';
import { isRemote, listRemote, remoteError } from '../io/remote.js';
import type { Plan } from '../plan/nodes.js';
import type { RunReport } from '../predict/stats.js';
import { type Prepared, prepare, runCounting } from './actions.js';
import type { Engine } from './engine.js';
import type { ActionOptions, Run } from './run.js';
import { arrowWrite, pagesWrite, type Write } from './write-batches.js';

export interface FileTarget {
  format: 'parquet' | 'csv' | 'json' | 'arrow';
  path: string;
  options: object;
}

type WriteOptions = Copy['options'] & WriteArrowOptions & PartitionOptions;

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
      const copy = (rows: Prepared) => copyWrite(run, rows, names, { format, options, codec });
      write = isPlainFile ? pagesWrite(run, prepared, path, options, copy) : copy(prepared);
    }

    const extension = options.format === 'stream' ? 'arrows' : format;
    if (isRemote(path)) {
      const rows = await write(path, extension).catch((error) => {
        const message = messageOf(error);
        throw message.includes(redactUrl(path)) ? remoteError(path, message) : error;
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
