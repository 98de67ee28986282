import { isUtf8 } from 'node:buffer';
import { InferframeError, messageOf } from '../../common/errors.js';
import {
  elementCount,
  elementSize,
  formatShape,
  isDatatype,
  type Tensor,
} from '../../tensor/datatypes.js';
import { type TensorValue, tensorFrom } from '../../tensor/values.js';
import { parseJson, stringifyJson } from '../json.js';
import { isInRegion } from './shared-memory/slots.js';
import { jsonData } from './tensor-json.js';
import type { WireTensor } from './transport.js';

/** The HTTP header that says how many bytes of JSON come before the binary tensors. */
export const JSON_LENGTH_HEADER = 'inference-header-content-length';

const MAX_RANK = 32;

/** Requests keep their tensors under `inputs` and replies under `outputs`; the rest is alike. */
type TensorsKey = 'inputs' | 'outputs';

export interface PackedMessage {
  /** The JSON, then the memory of each binary tensor itself, not a copy. */
  parts: Uint8Array[];
  /** The value for `JSON_LENGTH_HEADER`; undefined when the message is JSON alone. */
  jsonLength: number | undefined;
}

/** Lays out an inference request or reply for HTTP. */
export function packMessage(
  fields: Record<string, unknown>,
  key: TensorsKey,
  tensors: readonly WireTensor[],
  isBinary: (tensor: Tensor) => boolean,
): PackedMessage {
  const entries = tensors.map((tensor) => {
    const { name, datatype, shape, data, parameters } = tensor;
    if (isInRegion(tensor)) return { name, datatype, shape, parameters };
    return isBinary(tensor)
      ? { name, datatype, shape, parameters: { ...parameters, binary_data_size: data.length } }
      : { name, datatype, shape, parameters, data: jsonData(tensor) };
  });
  const json = Buffer.from(stringifyJson({ ...fields, [key]: entries }));
  const binary = tensors
    .filter((tensor) => isBinary(tensor) && !isInRegion(tensor))
    .map((tensor) => tensor.data);
  return { parts: [json, ...binary], jsonLength: binary.length > 0 ? json.length : undefined };
}

export interface UnpackedMessage {
  fields: Record<string, unknown>;
  /** Binary tensors are views of the body. */
  tensors: Tensor[];
}

/** Reads an inference request or reply, trusting none of it. Throws `MALFORMED_DATA`. */
export function unpackMessage(
  body: Uint8Array,
  jsonLengthHeader: string | undefined,
  key: TensorsKey,
  inRegion: ReadonlySet<string> = new Set(),
): UnpackedMessage {
  const jsonLength = jsonLengthHeader === undefined ? body.length : Number(jsonLengthHeader);
  if (!Number.isInteger(jsonLength) || jsonLength < 0 || jsonLength > body.length) {
    throw malformed(`The length given for its JSON does not fit a body of ${body.length} bytes.`);
  }
  const fields = readFields(Buffer.from(body.buffer, body.byteOffset, jsonLength));
  const entries = fields[key];
  if (!Array.isArray(entries)) throw malformed(`Its JSON has no "${key}" list.`);

  let offset = jsonLength;
  const tensors = entries.map((entry): Tensor => {
    const { name, datatype, shape } = readEntry(entry);
    if (inRegion.has(name)) return { name, datatype, shape, data: new Uint8Array(0) };
    const size = entry.parameters?.binary_data_size;
    if (size === undefined) {
      if (!Array.isArray(entry.data)) throw malformed(`Tensor "${name}" has no data.`);
      return tensorFrom(name, datatype, shape, entry.data.flat(MAX_RANK) as TensorValue[]);
    }
    if (!Number.isInteger(size) || size < 0 || offset + size > body.length) {
      throw malformed(`Tensor "${name}" claims more bytes than the body has left.`);
    }
    offset += size;
    return checkedSize({ name, datatype, shape, data: body.subarray(offset - size, offset) });
  });
  if (offset !== body.length) throw malformed(`${body.length - offset} bytes are left over.`);
  return { fields, tensors };
}

/** The tensor, if its bytes agree with its type and shape. BYTES are checked when split. */
export function checkedSize(tensor: Tensor): Tensor {
  const { name, datatype, shape, data } = tensor;
  const needed = datatype === 'BYTES' ? data.length : elementCount(shape) * elementSize(datatype);
  if (data.length === needed) return tensor;
  throw malformed(
    `Tensor "${name}" has ${data.length} bytes, but ${datatype} ${formatShape(shape)} ` +
      `needs ${needed}.`,
  );
}

function readFields(json: Buffer): Record<string, unknown> {
  if (!isUtf8(json)) {
    throw malformed('Its JSON is not UTF-8. Raw bytes need binary tensors (binaryData: true).');
  }
  try {
    return Object(parseJson(json.toString()));
  } catch (error) {
    // The parser's own message quotes the text, which may be row data.
    const position = /position \d+/.exec(messageOf(error));
    throw malformed(`It is not valid JSON${position ? ` at ${position[0]}` : ''}.`);
  }
}

function readEntry(entry: unknown): Omit<Tensor, 'data'> {
  const { name, datatype, shape } = Object(entry);
  if (typeof name !== 'string') throw malformed('A tensor has no name.');
  if (!isDatatype(datatype)) throw malformed(`Tensor "${name}" has no known datatype.`);
  const isSize = (size: unknown) => Number.isSafeInteger(size) && (size as number) >= 0;
  if (!Array.isArray(shape) || shape.length > MAX_RANK || !shape.every(isSize)) {
    throw malformed(`Tensor "${name}" has no valid shape.`);
  }
  return { name, datatype, shape };
}

function malformed(message: string): InferframeError {
  return new InferframeError('MALFORMED_DATA', message);
}
