import { isUtf8 } from 'node:buffer';
import { InferframeError } from '../../common/errors.js';
import { elementCount, isHalf, type Tensor } from '../../tensor/datatypes.js';
import { tensorValues } from '../../tensor/values.js';
import { RawJson } from '../json.js';

/** A tensor's values as the `data` member of a JSON message. */
export function jsonData(tensor: Tensor): RawJson {
  const cannotCarry = (what: string) =>
    new InferframeError(
      'UNSUPPORTED',
      `Tensor "${tensor.name}" holds ${what}, which JSON cannot carry. ` +
        'Use binary tensors (binaryData: true).',
    );
  if (isHalf(tensor.datatype)) throw cannotCarry(tensor.datatype);

  const values = tensorValues(tensor);
  if (Array.isArray(values)) {
    if (!values.every((bytes) => isUtf8(bytes))) throw cannotCarry('bytes that are not UTF-8');
    return new RawJson(JSON.stringify(values.map(String)));
  }
  if (tensor.datatype === 'BOOL') {
    return new RawJson(JSON.stringify(Array.from(values as Uint8Array, Boolean)));
  }
  if (values instanceof Float32Array || values instanceof Float64Array) {
    return new RawJson(`[${Array.from(values, floatText).join(',')}]`);
  }
  return new RawJson(`[${values.join(',')}]`);
}

/** Like `jsonData`, but a lone value stands without its list. */
export function jsonValue(tensor: Tensor): RawJson {
  const list = jsonData(tensor);
  return elementCount(tensor.shape) === 1 ? new RawJson(list.text.slice(1, -1)) : list;
}

/** Keeps the sign of zero, and keeps large floats from being read as integers. */
function floatText(value: number): string {
  if (Object.is(value, -0)) return '-0.0';
  return Math.abs(value) >= 2 ** 53 ? value.toExponential() : String(value);
}
