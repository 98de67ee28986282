import { concatColumns } from '../../arrow/concat.js';
import { sliceColumn } from '../../arrow/slice.js';
import { errorToData, type InferframeError } from '../../common/errors.js';
import type { Job, Outcome } from '../../tensor/job.js';

/** A job of one row, in memory of its own, which may be kept after the original's is reused. */
export function copyRow(job: Job, row: number): Job {
  const features = job.features.map((column) =>
    concatColumns([sliceColumn(column, row, row + 1)], (bytes) => new Uint8Array(bytes)),
  );
  return { ...job, features, rows: new Int32Array(1) };
}

/** Gives every row of the job the same reason. */
export function failAll({ rows }: Job, cause: InferframeError, remark = ''): Outcome {
  const error = { ...errorToData(cause), message: cause.message + remark };
  return { answers: [], failures: Array.from(rows, (row) => ({ row, error })) };
}

/** Waits for all, even when one has thrown, since their memory is reused afterwards. */
export async function joinOutcomes(pending: (Outcome | Promise<Outcome>)[]): Promise<Outcome> {
  const outcomes = (await Promise.allSettled(pending)).map((result) => {
    if (result.status === 'rejected') throw result.reason;
    return result.value;
  });
  return {
    answers: outcomes.flatMap((outcome) => outcome.answers),
    failures: outcomes.flatMap((outcome) => outcome.failures),
  };
}
