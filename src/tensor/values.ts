import { isHalfInfinity, toHalfBits, widenHalves } from '../arrow/half.js';
import { InferframeError } from '../common/errors.js';
import { joinStrings, prefixStrings, splitStrings } from './bytes.js';
import {
  bytesOf,
  type Datatype,
  ELEMENT_ARRAYS,
  type ElementArray,
  elementCount,
  elementsOf,
  formatShape,
  integerRange,
  is64BitInteger,
  isFloat,
  isHalf,
  type Tensor,
} from './datatypes.js';

/** One element of a tensor, as a JavaScript value. */
export type TensorValue = number | bigint | boolean | string | Uint8Array;

/**
 * Builds a tensor from flat, row-major values. A value that its type cannot hold is an error.
 *
 * @example
 * tensorFrom('label', 'BYTES', [2, 1], ['cat', 'dog']);
 */
export function tensorFrom(
  name: string,
  datatype: Datatype,
  shape: readonly number[],
  values: ArrayLike<TensorValue>,
): Tensor {
  if (values.length !== elementCount(shape)) {
    throw new InferframeError(
      'MALFORMED_DATA',
      `Tensor "${name}" has ${values.length} values, but its shape ${formatShape(shape)} ` +
        `needs ${elementCount(shape)}.`,
    );
  }
  const toElement = elementReader(datatype);
  const elements = Array.from(values, (value, index) => {
    const element = toElement(value);
    if (element !== undefined) return element;
    const found = typeof value === 'number' || typeof value === 'bigint' ? value : kindOf(value);
    throw new InferframeError(
      'MALFORMED_DATA',
      `Element ${index} of tensor "${name}" is ${found}, which ${datatype} cannot hold.`,
    );
  });
  const data =
    datatype === 'BYTES'
      ? prefixStrings(joinStrings(elements as (string | Uint8Array)[]))
      : bytesOf(new ELEMENT_ARRAYS[datatype](elements as never));
  return { name, datatype, shape: [...shape], data };
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** Gives what to store for a value, or undefined if the type cannot hold it. */
function elementReader(datatype: Datatype): (value: unknown) => TensorValue | undefined {
  if (datatype === 'BYTES') {
    return (value) =>
      typeof value === 'string' || value instanceof Uint8Array ? value : undefined;
  }
  if (isFloat(datatype)) {
    return (value) => {
      if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
      return floatElement(Number(value), datatype);
    };
  }
  const [min, max] = integerRange(datatype);
  return (value) => {
    if (typeof value === 'boolean' && datatype === 'BOOL') return Number(value);
    if (typeof value !== 'bigint' && !Number.isInteger(value)) return undefined;
    const integer = value as number | bigint;
    if (integer < min || integer > max) return undefined;
    return is64BitInteger(datatype) ? BigInt(integer) : Number(integer);
  };
}

/** Undefined for a finite number that would round to infinity. */
function floatElement(value: number, datatype: Datatype): number | undefined {
  if (isHalf(datatype)) {
    const bits = toHalfBits(value, datatype);
    return isHalfInfinity(bits, datatype) && Number.isFinite(value) ? undefined : bits;
  }
  const rounded = datatype === 'FP32' ? Math.fround(value) : value;
  return Number.isFinite(value) && !Number.isFinite(rounded) ? undefined : rounded;
}

/**
 * A tensor's flat, row-major values: a typed array for numbers and BOOL (half floats widened),
 * and one `Buffer` per element for BYTES.
 *
 * @example
 * const texts = (tensorValues(tensor) as Buffer[]).map(String);
 */
export function tensorValues({ name, datatype, shape, data }: Tensor): ElementArray | Buffer[] {
  if (datatype === 'BYTES') {
    const { offsets, values } = splitStrings(data, elementCount(shape), name);
    const bytes = Buffer.from(values.buffer, values.byteOffset, values.length);
    return Array.from(offsets.subarray(1), (end, i) => bytes.subarray(offsets[i], end));
  }
  const elements = elementsOf(data, datatype);
  if (!isHalf(datatype)) return elements;
  return widenHalves(elements as Uint16Array, datatype) as ElementArray;
}
