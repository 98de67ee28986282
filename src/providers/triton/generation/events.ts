import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../../common/errors.js';
import type { Tensor } from '../../../tensor/datatypes.js';
import { tensorFrom } from '../../../tensor/values.js';
import type { HttpReply } from '../../http-client.js';
import { parseJson, stringifyJson } from '../../json.js';
import { streamedError, unusableReply } from '../../reply-errors.js';
import type { TritonTarget } from '../target.js';
import { jsonValue } from '../tensor-json.js';
import type { StreamRequest } from '../transport.js';

/** The flat JSON that `/generate_stream` takes. The server works out the shapes. */
export function generateBody({ inputs, parameters }: StreamRequest): string {
  const members = inputs.map((input) => [input.name, jsonValue(input)]);
  return stringifyJson({ parameters, ...Object.fromEntries(members) });
}

/** The outputs in each server-sent event. An event that holds an error fails the whole. */
export function readPieces(
  target: TritonTarget,
  reply: HttpReply,
  outputs: StreamRequest['outputs'],
): Tensor[][] {
  const unusable = (problem: string) => unusableReply(target, problem, reply);
  if (!isUtf8(reply.body)) throw unusable('It is not UTF-8. Raw bytes need a grpc:// endpoint.');
  return eventsOf(reply.body.toString()).map((data) => {
    let event: Record<string, unknown>;
    try {
      event = Object(parseJson(data));
    } catch {
      throw unusable('An event in it is not valid JSON.');
    }
    if (event.error && !outputs.some(({ name }) => name === 'error')) {
      const { error } = event;
      throw streamedError(target, typeof error === 'string' ? error : stringifyJson(error));
    }
    try {
      return outputs
        .filter(({ name }) => Object.hasOwn(event, name))
        .map(({ name, datatype }) => {
          const values = [event[name]].flat() as string[];
          return tensorFrom(name, datatype, [values.length], values);
        });
    } catch (error) {
      throw unusable(messageOf(error));
    }
  });
}

/** The data of each event. A body that is no event stream is taken as one event. */
function eventsOf(body: string): string[] {
  if (/^\s*[{<]/.test(body)) return [body];
  return body
    .split(/\r?\n\r?\n/)
    .map((event) => event.split(/\r?\n/).filter((line) => line.startsWith('data:')))
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => line.slice('data:'.length)).join('\n'));
}
