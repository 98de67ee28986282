import { randomBytes } from 'node:crypto';
import { mkdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { BatchQueue } from '../../arrow/batch-queue.js';
import { type Batch, byteSize } from '../../arrow/column.js';
import { InferframeError } from '../../common/errors.js';
import { redactUrl } from '../../common/redact-url.js';
import { prepare } from '../../engine/actions.js';
import type { Engine } from '../../engine/engine.js';
import type { ActionOptions, Run } from '../../engine/run.js';
import { writeFile } from '../../engine/write.js';
import { cannotWrite, explainFileError, temporaryName, withTemporary } from '../../io/output.js';
import { isRemote } from '../../io/remote.js';
import { childrenOf } from '../../plan/children.js';
import type { Plan } from '../../plan/nodes.js';
import { isUnbounded } from '../../plan/steps.js';
import type { RunReport } from '../../predict/stats.js';
import { runStream } from '../streaming.js';
import type { FileFormat } from './formats.js';
import { isGlob, visibleFiles } from './listing.js';

const QUEUE_BYTES = 4 << 20;

export interface PartFolder {
  path: string;
  format: FileFormat;
  partitionBy: string[];
  overwrite: boolean;
  /** An endless stream starts a new file after this many bytes of rows, or this long. */
  rollBytes: number;
  rollMs: number;
}

/** Adds the plan's rows to a folder, as files that each appear whole or not at all. */
export async function writeParts(
  engine: Engine,
  input: Plan,
  folder: PartFolder,
  options?: ActionOptions,
): Promise<RunReport> {
  const { path, format, overwrite, partitionBy } = folder;
  const plan: Plan = { kind: 'project', input, items: format.encode, keepOthers: true };
  const refuse = (reason: string) =>
    new InferframeError('UNSUPPORTED', `Cannot write "${redactUrl(path)}": ${reason}.`);
  if (isRemote(path) && (overwrite || partitionBy.length > 0)) {
    throw refuse('only a local folder can be overwritten or partitioned');
  }
  // A folder of that name would hide the files that the glob stands for.
  if (!isRemote(path) && isGlob(path)) throw refuse('it is a glob, not a folder');
  if (format.readOnlyOption)
    throw refuse(`the option "${format.readOnlyOption}" is for reading only`);
  if (!readsStream(plan)) return writePart(engine, plan, folder, options);

  // A stream's rows are safe only when their files are in place, which is after they are written.
  return engine.run(options, async (run) => {
    const { step, executor } = await prepare(run, plan);
    const rows = executor.stream(step, run.signal);
    const write: WritePart = async (batches, signal) => {
      const part = runStream('part', false, async () => ({
        fields: step.fields,
        batches: () => batches,
      }));
      return (await writePart(engine, part, folder, { signal })).rows;
    };
    if (!isUnbounded(step))
      return run.stats.report(await write(holdingReceipts(run, rows), run.signal));
    if (overwrite) throw refuse('INSERT OVERWRITE needs rows that end. Use INSERT INTO');
    if (!isRemote(path)) await makeFolder(path);
    const queue = new BatchQueue(rows, QUEUE_BYTES);
    run.onEnd(() => queue.close());
    return run.stats.report(await writeRolling(queue, folder, write));
  });
}

type WritePart = (batches: AsyncIterable<Batch>, signal?: AbortSignal) => Promise<number>;

function readsStream(plan: Plan): boolean {
  return plan.kind === 'stream' || childrenOf(plan).some(readsStream);
}

async function* holdingReceipts(run: Run, batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    run.holdReceipts(batch);
    yield { rows: batch.rows, columns: batch.columns };
  }
}

/** Names sort by the time that they were made, so a folder reads back in the order of writing. */
function partName(extension: string): string {
  const time = new Date().toISOString().replace(/\D/g, '');
  return `part-${time}-${randomBytes(4).toString('hex')}.${extension}`;
}

async function writePart(engine: Engine, plan: Plan, folder: PartFolder, options?: ActionOptions) {
  const { path, format, partitionBy } = folder;
  const name = partName(format.name);
  const write = (to: string, more = {}) => {
    const target = { format: format.name, path: to, options: { ...format.writeOptions, ...more } };
    return writeFile(engine, plan, target, options);
  };
  if (isRemote(path)) return write(`${path.replace(/\/$/, '')}/${name}`);

  await makeFolder(path);
  const replaced = folder.overwrite ? partsToReplace(path) : [];
  if (partitionBy.length === 0) {
    const report = await write(join(path, name));
    await removeAll(replaced, path);
    return report;
  }
  const staging = temporaryName(join(path, 'part'));
  return withTemporary(staging, async () => {
    const report = await write(staging, { partitionBy });
    const filled = new Set<string>();
    for (const [index, file] of (visibleFiles(staging) ?? []).entries()) {
      const partition = join(path, relative(staging, dirname(file)));
      filled.add(partition);
      await makeFolder(partition);
      const numbered = name.replace('.', `-${String(index).padStart(6, '0')}.`);
      await rename(file, join(partition, numbered)).catch(explainFileError(path));
    }
    await removeAll(
      replaced.filter((file) => filled.has(dirname(file))),
      path,
    );
    return report;
  });
}

async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch((error) => {
    if (error.code !== 'EEXIST') return explainFileError(path)(error);
    throw cannotWrite(path, 'a filesystem table is written as a folder, and this is a file');
  });
}

/** A wrong path must not cost anyone their files, so only part files are ever deleted. */
function partsToReplace(path: string): string[] {
  const files = visibleFiles(path) ?? [];
  const other = files.find((file) => !basename(file).startsWith('part-'));
  if (other === undefined) return files;
  throw cannotWrite(path, `INSERT OVERWRITE replaces part files only, and "${other}" is not one`);
}

async function removeAll(files: string[], path: string): Promise<void> {
  for (const file of files) await rm(file, { force: true }).catch(explainFileError(path));
}

/** However the run ends, the last file is finished. */
async function writeRolling(queue: BatchQueue, folder: PartFolder, write: WritePart) {
  let rows = 0;
  for (let first = await queue.peek(); first; first = await queue.peek()) {
    const receipts: (() => void)[] = [];
    if (first.rows === 0) receipts.push(...(queue.take()?.receipts ?? []));
    else rows += await write(takePart(queue, folder, receipts));
    for (const receipt of receipts) receipt();
  }
  return rows;
}

async function* takePart(
  queue: BatchQueue,
  { rollBytes, rollMs }: PartFolder,
  receipts: (() => void)[],
): AsyncGenerator<Batch> {
  const deadline = performance.now() + rollMs;
  for (let bytes = 0, left = rollMs; bytes < rollBytes && left > 0; ) {
    // The queue gives its error again when it is asked for the next file's rows.
    if (!(await queue.peek(left).catch(() => undefined))) return;
    const { rows, columns, receipts: own = [] } = queue.take() as Batch;
    receipts.push(...own);
    bytes += byteSize(columns);
    yield { rows, columns };
    left = deadline - performance.now();
  }
}
