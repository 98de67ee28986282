import { isAscii, isUtf8 } from 'node:buffer';
import type { Column, ColumnOf } from '../arrow/column.js';
import { type ErrorData, InferframeError, messageOf } from '../common/errors.js';
import { listNames } from '../common/suggest.js';
import { type ByteStrings, splitStrings } from './bytes.js';
import { convertNumbers, describeElement, describeRange } from './convert.js';
import {
  bytesOf,
  elementCount,
  elementSize,
  elementsOf,
  formatShape,
  type NumericDatatype,
  type Tensor,
} from './datatypes.js';
import type { Job, JobOutput, Outcome, RowFailure } from './job.js';
import { holdsSameValues, nestedSizes } from './shapes.js';

type FailElement = (index: number, error: ErrorData) => void;

/** A reply's tensors as columns, checked against what was asked. Views where alignment allows. */
export function decodeReply(job: Job, tensors: readonly Tensor[]): Outcome {
  const failures = new Map<number, RowFailure>();
  const columns = job.outputs.map((output) => {
    const tensor = findTensor(job, output, tensors);
    const rowShape = rowShapeOf(job, output, tensor);
    const perRow = elementCount(rowShape);
    const fail: FailElement = (index, error) => {
      const row = job.rows[Math.floor(index / perRow)];
      if (!failures.has(row))
        failures.set(row, { row, error: { ...error, column: output.column } });
    };
    const leaf =
      tensor.datatype === 'BYTES'
        ? decodeStrings(job, output, tensor, fail)
        : decodeNumbers(job, output, tensor, fail);
    return nest(leaf, job.rows.length, listSizes(job, output, rowShape));
  });
  return { answers: [{ rows: job.rows, columns }], failures: [...failures.values()] };
}

function badReply(job: Job, problem: string, expected?: string, actual?: string): InferframeError {
  const { model } = job;
  const message = `The reply of model "${model}" cannot be used. ${problem}`;
  return new InferframeError('BAD_REPLY', message, { model, expected, actual });
}

function findTensor(job: Job, { name, datatype }: JobOutput, tensors: readonly Tensor[]): Tensor {
  const matches = tensors.filter((tensor) => tensor.name === name);
  if (matches.length !== 1) {
    const names = listNames(tensors.map((tensor) => tensor.name));
    throw badReply(job, `It should hold output "${name}" once, but holds ${names}.`, name, names);
  }
  const actual = matches[0].datatype;
  if (actual === datatype) return matches[0];
  throw badReply(job, `Output "${name}" is ${actual}, not ${datatype}.`, datatype, actual);
}

function rowShapeOf(job: Job, output: JobOutput, { name, shape }: Tensor): number[] {
  const rows = job.rows.length;
  const rowShape = output.rowAxis ? shape.slice(1) : shape;
  const { dims } = output;
  const isOpen = dims.includes(-1);
  const fits = isOpen || holdsSameValues(rowShape, dims);
  if (fits && (!output.rowAxis || shape[0] === rows)) return isOpen ? rowShape : dims;
  const expected = formatShape(output.rowAxis ? [rows, ...dims] : dims);
  const actual = formatShape(shape);
  const problem = `For ${rows} rows, output "${name}" should have shape ${expected}, not ${actual}.`;
  const answersOneRow = output.rowAxis && rows > 1 && shape[0] === 1;
  const advice = answersOneRow ? ' If the model takes one row at a time, set batchSize: 1.' : '';
  throw badReply(job, problem + advice, expected, actual);
}

function listSizes(job: Job, { name, column, depth }: JobOutput, rowShape: number[]): number[] {
  const sizes = nestedSizes(rowShape, depth);
  if (sizes) return sizes;
  const expected = depth === 0 ? 'one value' : `lists ${depth} deep`;
  const actual = formatShape(rowShape);
  throw new InferframeError(
    'SHAPE_MISMATCH',
    `Column "${column}" holds ${expected} per row, but output "${name}" of model ` +
      `"${job.model}" came back with shape ${actual} per row. Give it a list type in outputType.`,
    { model: job.model, column, expected, actual },
  );
}

function decodeNumbers(job: Job, output: JobOutput, tensor: Tensor, fail: FailElement): Column {
  const from = tensor.datatype as NumericDatatype;
  const to = output.element as NumericDatatype;
  const rows = elementCount(tensor.shape);
  if (tensor.data.length !== rows * elementSize(from)) {
    throw badReply(job, `The bytes of output "${tensor.name}" do not match its shape.`);
  }
  const aligned = bytesOf(elementsOf(tensor.data, from));
  const data = from === 'BOOL' ? aligned.map((byte) => Math.min(byte, 1)) : aligned;
  const allocate = (bytes: number) => new Uint8Array(bytes);
  const values = convertNumbers(data, from, to, allocate, (index) => {
    const actual = describeElement(data, from, index);
    const message =
      `Output "${tensor.name}" is ${actual}, but column "${output.column}" takes ` +
      `${describeRange(to)}. Give it a wider type in outputType.`;
    fail(index, { code: 'VALUE_OUT_OF_RANGE', message, expected: to, actual });
  });
  return { layout: 'fixed', rows, width: elementSize(to), values };
}

function decodeStrings(
  job: Job,
  output: JobOutput,
  tensor: Tensor,
  fail: FailElement,
): ColumnOf<'bytes'> {
  const rows = elementCount(tensor.shape);
  let strings: ByteStrings;
  try {
    strings = splitStrings(tensor.data, rows, tensor.name);
  } catch (error) {
    throw badReply(job, messageOf(error));
  }
  if (output.element === 'TEXT') {
    for (const index of invalidText(strings)) {
      const message =
        `Output "${tensor.name}" is not valid UTF-8. To keep the bytes, give column ` +
        `"${output.column}" the type BLOB in outputType.`;
      fail(index, { code: 'TYPE_MISMATCH', message, expected: 'UTF-8 text', actual: 'raw bytes' });
    }
  }
  return { layout: 'bytes', rows, ...strings };
}

function invalidText({ offsets, values }: ByteStrings): number[] {
  if (isAscii(values)) return [];
  // Valid as a whole, and cut only between characters, means valid in every part.
  const splitsCharacter = (offset: number) => (values[offset] & 0xc0) === 0x80;
  if (isUtf8(values) && !offsets.some(splitsCharacter)) return [];
  const invalid: number[] = [];
  for (let i = 0; i < offsets.length - 1; i++) {
    if (!isUtf8(values.subarray(offsets[i], offsets[i + 1]))) invalid.push(i);
  }
  return invalid;
}

function nest(leaf: Column, rows: number, [size, ...inner]: number[]): Column {
  if (size === undefined) return leaf;
  const offsets = new Int32Array(rows + 1);
  for (let row = 1; row <= rows; row++) offsets[row] = row * size;
  return { layout: 'list', rows, offsets, child: nest(leaf, rows * size, inner) };
}
