import * as z from 'zod/mini';
import { bytesOf, type Tensor } from '../../tensor/datatypes.js';
import type { Job, JobResult, Reply } from '../../tensor/job.js';
import { runJob } from '../../tensor/run-job.js';
import { tensorValues } from '../../tensor/values.js';
import { unusableReply } from '../reply-errors.js';
import { type OpenAITarget, post } from './api.js';

export interface EmbedTask {
  target: OpenAITarget;
  /** All of the request but its input. */
  body: object;
  job: Job;
}

const FLOAT_BYTES = 4;

/** Some servers send numbers even when asked for base64. */
const vector = z.custom<string | number[]>(
  (value) =>
    typeof value === 'string' ||
    (Array.isArray(value) && value.every((item) => typeof item === 'number')),
);
const embeddings = z.object({
  data: z.array(z.object({ index: z.nullish(z.int()), embedding: vector })),
});

/** One attempt at embedding the texts of one job. */
export function embed({ target, body, job }: EmbedTask, signal: AbortSignal): Promise<JobResult> {
  return runJob(job, async ([texts], rows): Promise<Reply> => {
    const input = (tensorValues(texts) as Buffer[]).map(String);
    const { value, cost } = await post(
      target,
      'embeddings',
      { input, ...body },
      embeddings,
      signal,
    );
    return { outputs: [matrixOf(target, value.data, rows)], cost };
  });
}

function matrixOf(
  target: OpenAITarget,
  entries: z.output<typeof embeddings>['data'],
  rows: number,
): Tensor {
  const byRow = new Map(entries.map(({ index, embedding }, at) => [index ?? at, embedding]));
  const vectors = Array.from({ length: rows }, (_, row) => {
    const embedding = byRow.get(row);
    if (embedding === undefined || entries.length !== rows) {
      throw unusableReply(target, `It does not hold one embedding for each of ${rows} texts.`);
    }
    if (typeof embedding === 'string') return Buffer.from(embedding, 'base64');
    return bytesOf(Float32Array.from(embedding));
  });
  const size = vectors[0].length;
  if (size === 0 || size % FLOAT_BYTES !== 0 || vectors.some(({ length }) => length !== size)) {
    throw unusableReply(target, 'Its embeddings are not all lists of as many floats.');
  }
  const data = new Uint8Array(rows * size);
  for (const [row, bytes] of vectors.entries()) data.set(bytes, row * size);
  return { name: 'embedding', datatype: 'FP32', shape: [rows, size / FLOAT_BYTES], data };
}
