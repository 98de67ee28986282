import * as z from 'zod/mini';
import { errorToData, InferframeError } from '../../common/errors.js';
import type { Tensor } from '../../tensor/datatypes.js';
import { encodeJob } from '../../tensor/encode.js';
import type { Job, JobResult } from '../../tensor/job.js';
import { tensorValues } from '../../tensor/values.js';
import { parseJson } from '../json.js';
import { quotable, unusableReply } from '../reply-errors.js';
import { type Cell, cellsOf, columnOf } from './answer.js';
import { type OpenAITarget, post } from './api.js';
import type { ChatPlan } from './plan.js';

export interface ChatTask {
  target: OpenAITarget;
  plan: ChatPlan;
  job: Job;
}

const choice = z.object({
  finish_reason: z.nullish(z.string()),
  message: z.object({ content: z.nullish(z.string()), refusal: z.nullish(z.string()) }),
});
const completion = z.object({ choices: z.array(choice) });

type Choice = z.output<typeof choice>;

/** How each kind of image that the API takes begins. */
const IMAGE_TYPES: [RegExp, string][] = [
  [/^.PNG/s, 'image/png'],
  [/^\xff\xd8\xff/, 'image/jpeg'],
  [/^GIF8/, 'image/gif'],
  [/^RIFF.{4}WEBP/s, 'image/webp'],
];

/** One attempt at one row. An answer that cannot be used fails the row, and still counts tokens. */
export async function chat(task: ChatTask, signal: AbortSignal): Promise<JobResult> {
  const { target, plan, job } = task;
  const failed = (error: unknown): JobResult => {
    if (!(error instanceof InferframeError)) throw error;
    return { answers: [], failures: [{ row: job.rows[0], error: errorToData(error) }] };
  };
  let messages: object[];
  try {
    messages = messagesFor(plan, encodeJob(job, (bytes) => new Uint8Array(bytes)).tensors);
  } catch (error) {
    return failed(error);
  }
  const request = { messages, ...plan.body };
  const { value, cost } = await post(target, 'chat/completions', request, completion, signal);
  if (value.choices.length < plan.choices) {
    throw unusableReply(target, `It has ${value.choices.length} choices, not ${plan.choices}.`);
  }
  const answered = (cells: Cell[]) => {
    const columns = job.outputs.map(({ name, depth }) =>
      columnOf([cells[plan.fields.findIndex((field) => field.name === name)]], depth),
    );
    return [{ rows: job.rows, columns }];
  };
  try {
    return { answers: answered(readChoices(task, value.choices)), failures: [], cost };
  } catch (error) {
    return { ...failed(error), answers: answered(plan.fields.map(() => null)), cost };
  }
}

function messagesFor({ systemPrompt, userPrompt, contents }: ChatPlan, inputs: Tensor[]): object[] {
  const texts: string[] = [];
  const images: object[] = [];
  const isLabelled = contents.filter((content) => content === 'text').length > 1;
  for (const [index, input] of inputs.entries()) {
    const [bytes] = tensorValues(input) as Buffer[];
    if (contents[index] === 'text') {
      texts.push(isLabelled ? `${input.name}: ${bytes}` : String(bytes));
    } else {
      const url = contents[index] === 'url' ? String(bytes) : dataUrl(input.name, bytes);
      images.push({ type: 'image_url', image_url: { url } });
    }
  }
  const text = [userPrompt, texts.join('\n')].filter(Boolean).join('\n\n');
  const content = images.length > 0 ? [...(text ? [{ type: 'text', text }] : []), ...images] : text;
  const system = systemPrompt ? [{ role: 'system', content: systemPrompt }] : [];
  return [...system, { role: 'user', content }];
}

function dataUrl(column: string, bytes: Buffer): string {
  const head = bytes.toString('latin1', 0, 12);
  const type = IMAGE_TYPES.find(([pattern]) => pattern.test(head))?.[1];
  if (type) return `data:${type};base64,${bytes.toString('base64')}`;
  throw new InferframeError(
    'TYPE_MISMATCH',
    `Column "${column}" is a BLOB, but holds no PNG, JPEG, GIF or WebP image. If it is text, ` +
      'pass it through decode() first.',
    { column },
  );
}

/** A cell for each of the plan's fields. */
function readChoices(task: ChatTask, choices: Choice[]): Cell[] {
  const { answer, fields, choices: count } = task.plan;
  if (answer === 'fields') return cellsOf(readJson(task, choices[0]).value, fields);
  const texts = choices
    .slice(0, count)
    .map((one) => (answer === 'json' ? readJson(task, one).text : contentOf(task, one)));
  return [count > 1 ? texts : texts[0]];
}

function contentOf({ target }: ChatTask, { message, finish_reason: reason }: Choice): string {
  if (message.refusal) {
    throw unanswered(`The model refused: ${quotable(message.refusal, target.secrets)}.`);
  }
  if (reason === 'content_filter')
    throw unanswered("The server's content filter stopped the answer.");
  if (typeof message.content === 'string') return message.content;
  throw unanswered(reason === 'length' ? CUT_OFF : 'The model answered with no text.');
}

const CUT_OFF = 'The answer was cut off at the limit of tokens. Raise maxTokens.';

function readJson(task: ChatTask, one: Choice): { text: string; value: unknown } {
  // A model that is only asked for JSON, and not held to it, likes to fence it as Markdown.
  const content = contentOf(task, one).trim();
  const text = /^```(?:json)?(.*)```$/s.exec(content)?.[1].trim() ?? content;
  try {
    // parseJson keeps long integers whole, but would also let NaN and Infinity pass as JSON.
    JSON.parse(text);
    return { text, value: parseJson(text) };
  } catch {
    const start = quotable(text.slice(0, 80), task.target.secrets);
    throw unanswered(
      one.finish_reason === 'length' ? CUT_OFF : `The answer is not JSON: ${start}.`,
    );
  }
}

function unanswered(message: string): InferframeError {
  return new InferframeError('MODEL_FAILED', message);
}
