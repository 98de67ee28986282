import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod/mini';
import { untilAborted } from '../common/abort.js';
import { InferframeError, messageOf, throwIfAborted } from '../common/errors.js';
import { warn } from '../common/events.js';
import { parseOptions } from '../common/options.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions, Run } from '../engine/run.js';
import { writeParquetOptions } from '../io/parquet.js';
import { withoutFileScheme } from '../io/paths.js';
import { isRemote } from '../io/remote.js';
import type { Plan } from '../plan/nodes.js';
import type { Progress, RunReport } from '../predict/stats.js';
import { JobFolder, type PieceRecord } from './job-folder.js';
import { clusterShape } from './options.js';
import { PieceQueue } from './piece-queue.js';
import { cannotSplit } from './portable-plan.js';
import type { PieceTask } from './protocol.js';
import { connectRedis } from './redis.js';
import { splitJob } from './split.js';
import { addUp, totalReport } from './totals.js';

const POLL_MS = 100;
/** How often to make sure that workers listen, and that Redis still has the missing pieces. */
const CHECK_MS = 2000;
const WITHDRAW_MS = 2000;

const submitOptions = z.object({ ...writeParquetOptions.shape, ...clusterShape });

/** A job, as far as the submitter has seen it come. */
interface Submission {
  run: Run;
  folder: JobFolder;
  tasks: PieceTask[];
  done: Map<number, PieceRecord>;
  report(running: Partial<Progress>[]): void;
}

/** Has workers write the plan's rows into a folder, a piece each, and waits until all are there. */
export function writeOnCluster(
  engine: Engine,
  plan: Plan,
  target: { path: string; options: Record<string, unknown> },
  { signal, onProgress }: ActionOptions,
): Promise<RunReport> {
  return engine.run({ signal }, async (run) => {
    if (isRemote(withoutFileScheme(target.path))) {
      throw cannotSplit('workers write to folders, not URLs', 'Mount the storage on every machine');
    }
    const { partitionBy, ...given } = target.options;
    if (partitionBy !== undefined) {
      throw cannotSplit(
        'each piece is one file',
        'Apply partitionBy afterwards, to readParquet(folder)',
      );
    }
    const { cluster, ...options } = parseOptions(submitOptions, given, 'writeParquet');
    const folder = new JobFolder(resolve(withoutFileScheme(target.path)));
    const { fingerprint, tasks, totalRows } = await splitJob(run, plan, folder.path, options);

    const link = await connectRedis(cluster as string, engine.env, (message) =>
      warn('INFERFRAME_REDIS_DOWN', message),
    );
    run.onEnd(() => link.redis.disconnect());
    await folder.claim(fingerprint);
    const done = await folder.finished(tasks.keys());
    const report = (running: Partial<Progress>[]) => {
      const own = run.stats.progress();
      const finished = [...done.values()].map((one) => ({ ...one.report, rows: one.scoredRows }));
      const sums = addUp(own, [...finished, ...running]);
      const { seconds } = own;
      onProgress?.({ ...sums, totalRows, seconds, rowsPerSecond: sums.rows / seconds });
    };

    if (done.size < tasks.length) {
      await folder.removeManifest();
      const queue = await PieceQueue.open(link, tasks[0]);
      run.onEnd(() => withinMoments(queue.withdraw().then(() => queue.close())));
      await untilAborted(
        awaitPieces({ run, folder, tasks, done, report }, queue, link.label),
        run.signal,
      ).catch(explain);
    }
    const reports = tasks.map(({ index }) => (done.get(index) as PieceRecord).report);
    const total = totalReport(run.stats.report(0), reports);
    warnOfMixedVersions(total, reports);
    await folder.writeManifest(tasks, done, total);
    report([]);
    return total;
  });
}

async function awaitPieces(submission: Submission, queue: PieceQueue, redis: string) {
  const { run, folder, tasks, done } = submission;
  const missing = () => tasks.filter(({ index }) => !done.has(index));
  // What an earlier submission left may have failed, or hold options that have since been put right.
  await queue.withdraw();
  await queue.add(missing());
  let checkedAt = -Infinity;
  let hadWorkers = true;
  for (;;) {
    const [running, failure] = await Promise.all([queue.running(), queue.failure(tasks)]);
    for (const [index, record] of await folder.finished(missing().map((task) => task.index))) {
      done.set(index, record);
    }
    throwIfAborted(run.signal);
    if (done.size === tasks.length) return;
    if (failure && !done.has(failure.index)) throw pieceError(tasks, done, failure);
    submission.report([...running].filter(([index]) => !done.has(index)).map(([, one]) => one));

    if (performance.now() - checkedAt > CHECK_MS) {
      checkedAt = performance.now();
      if (running.size === 0) await queue.add(missing());
      const hasWorkers = await queue.hasWorkers();
      if (hadWorkers && !hasWorkers) {
        warn(
          'INFERFRAME_NO_WORKERS',
          `No worker is listening at ${redis}, so ${missing().length} pieces are waiting. ` +
            `Start some with: inferframe worker --cluster redis://${redis}`,
        );
      }
      hadWorkers = hasWorkers;
    }
    // Listing a folder of many pieces takes longer, and each of them matters less.
    await sleep(POLL_MS + tasks.length / 10, undefined, { signal: run.signal });
  }
}

function pieceError(
  tasks: PieceTask[],
  done: Map<number, PieceRecord>,
  { index, error }: { index: number; error: InferframeError },
): InferframeError {
  const { source, rows } = tasks[index];
  const [file] = source.paths;
  const input = rows ? `rows ${rows[0]} to ${rows[1] - 1} of "${file}"` : `"${file}"`;
  return new InferframeError(
    'CLUSTER_FAILED',
    `Piece ${index} (${input}) failed. ${error.message} So far ${done.size} of ${tasks.length} ` +
      'pieces are written, and submitting again goes on from there.',
    { file, model: error.model, cause: error },
  );
}

function explain(error: unknown): never {
  if (error instanceof InferframeError) throw error;
  throw new InferframeError('CLUSTER_FAILED', `The job was cut short: ${messageOf(error)}`, {
    cause: error,
  });
}

/** Gives up on work that would wait for as long as Redis is down. */
function withinMoments(work: Promise<void>): Promise<void> {
  return untilAborted(work, AbortSignal.timeout(WITHDRAW_MS)).catch(() => {});
}

function warnOfMixedVersions({ models }: RunReport, reports: RunReport[]): void {
  const lacksAVersion = ({ models: own }: RunReport) =>
    own.length > 0 && own.length < models.length;
  if (!reports.some(lacksAVersion)) return;
  warn(
    'INFERFRAME_MIXED_VERSIONS',
    "A model's version changed during the job, so its pieces were scored by different ones. " +
      "The report's models lists them. Set modelVersion to keep to one.",
  );
}
