import { InferframeError } from '../../../common/errors.js';
import { elementCount, isFloat, type Tensor } from '../../../tensor/datatypes.js';
import type { Job, JobOutput, JobResult, Reply } from '../../../tensor/job.js';
import { runJob } from '../../../tensor/run-job.js';
import { tensorFrom, tensorValues } from '../../../tensor/values.js';
import { stringifyJson } from '../../json.js';
import { readObject } from '../../options/kinds.js';
import { unusableReply } from '../../reply-errors.js';
import { parametersFor } from '../request.js';
import type { TritonTarget } from '../target.js';
import { transportFor } from '../transport.js';
import {
  ANSWER,
  type GenerationPlan,
  INPUT_TOKENS,
  OUTPUT_TOKENS,
  PROMPT,
  SAMPLING,
} from './plan.js';

export interface GenerateTask {
  target: TritonTarget;
  plan: GenerationPlan;
  job: Job;
}

/** Outputs of which each reply supersedes the one before. */
const LAST_WINS = ['finish_reason', 'cumulative_logprob', INPUT_TOKENS];

/** One attempt at one row, on a model that may reply any number of times. */
export async function generate(task: GenerateTask, signal: AbortSignal): Promise<JobResult> {
  const { target, plan, job } = task;
  const transport = await transportFor(target, signal);
  const wanted = [...new Map(job.outputs.map((output) => [output.name, output])).values()];
  const counters = plan.counters.filter(({ name }) => !wanted.some((one) => one.name === name));

  return runJob(job, async (given): Promise<Reply> => {
    const { pieces, cost } = await transport.inferStream({
      inputs: inputsFor(task, given),
      outputs: [...wanted, ...counters],
      parameters: parametersFor(job, plan),
    });
    const partsOf = (name: string) => pieces.flat().filter((tensor) => tensor.name === name);
    const outputs = wanted.map((output) => {
      const whole = join(target, output, partsOf(output.name));
      return plan.repeatsPrompt && output.name === ANSWER ? withoutPrompt(whole, given) : whole;
    });
    const tokens = {
      input: total(partsOf(INPUT_TOKENS).slice(-1)),
      output: total(partsOf(OUTPUT_TOKENS)),
    };
    return { outputs, cost: { ...cost, tokens: plan.counters.length > 0 ? tokens : undefined } };
  });
}

function inputsFor({ plan, job }: GenerateTask, given: Tensor[]): Tensor[] {
  const inputs = new Map([...plan.constants, ...given].map((tensor) => [tensor.name, tensor]));
  if (plan.sampling) {
    const ofRow = inputs.get(SAMPLING);
    const own = ofRow ? readObject(String(tensorValues(ofRow)[0]) || '{}') : {};
    if (!own) {
      const message = `The row's "${SAMPLING}" is not a JSON object.`;
      throw new InferframeError('ROW_FAILED', message, { model: job.model });
    }
    const json = stringifyJson({ ...plan.sampling, ...own });
    inputs.set(SAMPLING, tensorFrom(SAMPLING, 'BYTES', [1], [json]));
  }
  return [...inputs.values()].map((tensor) =>
    plan.batched ? { ...tensor, shape: [1, ...tensor.shape] } : tensor,
  );
}

/** One tensor from its parts in each reply. Value `i` of a part belongs to completion `i`. */
function join(target: TritonTarget, { name, datatype, dims }: JobOutput, parts: Tensor[]): Tensor {
  if (parts.some((part) => part.datatype !== datatype)) {
    throw unusableReply(target, `Output "${name}" is not ${datatype}.`);
  }
  const [count] = dims;
  if (count === -1) {
    const length = parts.reduce((sum, part) => sum + elementCount(part.shape), 0);
    const data = new Uint8Array(Buffer.concat(parts.map((part) => part.data)));
    return { name, datatype, shape: [length], data };
  }
  if (parts.length === 0) throw unusableReply(target, `It has no output "${name}".`);
  if (LAST_WINS.includes(name)) return parts[parts.length - 1];

  const lists = parts.map((part) => Array.from<unknown>(tensorValues(part)));
  // Replies that leave out some completions do not say which ones they hold.
  if (lists.some((values) => values.length !== count && values.length > 0)) {
    const problem = `Each of its parts should hold ${count} of "${name}".`;
    throw unusableReply(target, `${problem} Set n in parameters, and leave stream off with it.`);
  }
  const values = Array.from({ length: count }, (_, completion) => {
    const own = lists.filter((list) => list.length > 0).map((list) => list[completion]);
    if (datatype !== 'BYTES') return own.reduce((sum: number, value) => sum + Number(value), 0);
    return name === 'logprobs' ? joinJsonLists(own as Buffer[]) : Buffer.concat(own as Buffer[]);
  });
  return tensorFrom(name, datatype, [count], values);
}

/** Each reply has a JSON list for its own tokens, or `null`. */
function joinJsonLists(parts: Buffer[]): string {
  const lists = parts.map((part) => /^\s*\[(.*)\]\s*$/s.exec(String(part))?.[1]);
  if (lists.every((items) => items === undefined)) return String(parts.at(-1) ?? 'null');
  return `[${lists.filter(Boolean).join(', ')}]`;
}

function withoutPrompt(answer: Tensor, inputs: Tensor[]): Tensor {
  const input = inputs.find(({ name }) => name === PROMPT);
  if (input?.datatype !== 'BYTES') return answer;
  const [prompt] = tensorValues(input) as Buffer[];
  const texts = (tensorValues(answer) as Buffer[]).map((text) =>
    text.subarray(0, prompt.length).equals(prompt) ? text.subarray(prompt.length) : text,
  );
  return tensorFrom(answer.name, 'BYTES', answer.shape, texts);
}

function total(parts: Tensor[]): number {
  return parts
    .filter(({ datatype }) => datatype !== 'BYTES' && !isFloat(datatype))
    .flatMap((part) => Array.from<unknown, number>(tensorValues(part), Number))
    .reduce((sum, count) => sum + count, 0);
}
