import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Batch } from '../../arrow/column.js';
import { InferframeError } from '../../common/errors.js';
import { redactUrl } from '../../common/redact-url.js';
import { readBatches } from '../../engine/actions.js';
import type { Engine } from '../../engine/engine.js';
import type { Run } from '../../engine/run.js';
import { cannotRead } from '../../io/read-errors.js';
import { isRemote } from '../../io/remote.js';
import type { Plan } from '../../plan/nodes.js';
import { textualType } from '../json/values.js';
import { fieldsOfColumns, runStream } from '../streaming.js';
import { type ConnectorColumn, selectNulls } from '../table.js';
import type { FileFormat } from './formats.js';
import { isGlob, visibleFiles } from './listing.js';

export interface FileSource {
  path: string;
  format: FileFormat;
  columns: ConnectorColumn[];
  /** What the whole path of a file must match. */
  pattern?: RegExp;
  /** How often to look for new files. Without it the files are read once. */
  monitorMs?: number;
}

export function fileSource(source: FileSource): Plan {
  const { path, columns, pattern, monitorMs } = source;
  if (pattern) requireListable(path, 'source.path.regex-pattern', 'searched by a pattern');
  if (monitorMs === undefined) {
    // Deferred, so that a view over the table sees the files that are there when it is run.
    const expand = async () => readFiles(source, filesOf(source) ?? [path]);
    return { kind: 'deferred', label: `read ${source.format.name}`, inputs: [], expand };
  }
  requireListable(path, 'source.monitor-interval', 'watched for new files');
  return runStream(`watch ${path}`, true, async (run) => ({
    fields: await fieldsOfColumns(run, columns),
    batches: () => watch(run, source, monitorMs),
  }));
}

function requireListable(path: string, option: string, use: string): void {
  if (!isRemote(path) && !isGlob(path)) return;
  const message = `Only a local folder can be ${use}, not "${redactUrl(path)}". Name one, or leave out "${option}".`;
  throw new InferframeError('UNSUPPORTED', message, { option });
}

/** Undefined for a path that is left to the file readers: a URL, a glob, or one that is missing. */
function filesOf({ path, pattern }: FileSource): string[] | undefined {
  if (isRemote(path)) return undefined;
  try {
    return visibleFiles(path)?.filter((file) => pattern?.test(resolve(file)) ?? true);
  } catch (error) {
    throw cannotRead(path, error);
  }
}

/** Flink's part files have no extension, so the readers cannot pick them from a folder themselves. */
function readFiles({ format, columns }: FileSource, paths: string[]): Plan {
  const asRead = columns.map(({ name, type }) => ({ name, type: textualType(type) }));
  const input: Plan =
    paths.length > 0
      ? { kind: 'files', format: format.name, paths, options: format.readOptions }
      : { kind: 'query', sql: `${selectNulls(asRead)} LIMIT 0`, inputs: [] };
  return { kind: 'project', input, items: format.decode };
}

/** Each file is read once, when it is first seen. */
async function* watch(run: Run, source: FileSource, intervalMs: number): AsyncGenerator<Batch> {
  const { signal } = run;
  let seen = new Set<string>();
  for (;;) {
    const files = filesOf(source) ?? [];
    const added = files.filter((file) => !seen.has(file));
    seen = new Set(files);
    if (added.length > 0) {
      const plan = readFiles(source, added);
      for await (const { batch } of readBatches(run.host as Engine, plan, { signal })) yield batch;
    }
    await sleep(intervalMs, undefined, { signal });
  }
}
