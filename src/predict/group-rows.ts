import { type Column, type ColumnOf, isValid } from '../arrow/column.js';
import { firstRows } from '../arrow/take.js';
import type { ErrorData } from '../common/errors.js';
import { formatShape } from '../tensor/datatypes.js';
import type { JobInput, RowFailure } from '../tensor/job.js';
import { fitShape } from '../tensor/shapes.js';
import type { InputBinding } from './bind-inputs.js';

/** Rows whose inputs all have the same shapes, and so can share a request. */
export interface RowGroup {
  rows: Int32Array;
  inputs: JobInput[];
}

/** The list sizes of each input in one row; undefined for an optional input that it lacks. */
type RowSizes = (number[] | undefined)[];

/** Sorts rows into groups of one shape. A row with a NULL input is in none, and has not failed. */
export function groupRows(
  features: readonly Column[],
  bindings: readonly InputBinding[],
): { groups: RowGroup[]; failures: RowFailure[] } {
  const { rows } = features[0];
  const uniform = bindings.map((binding) => uniformSizes(features, binding));
  if (!uniform.includes(undefined)) {
    const inputs = fitInputs(bindings, uniform);
    if (Array.isArray(inputs)) return { groups: [{ rows: firstRows(rows), inputs }], failures: [] };
  }

  const byShape = new Map<string, { rows: number[]; inputs: JobInput[] | ErrorData }>();
  const failures: RowFailure[] = [];
  for (let row = 0; row < rows; row++) {
    if (bindings.some((binding) => isNull(features, binding, row))) continue;
    const sizes = sizesOfRow(features, bindings, row);
    if (!Array.isArray(sizes)) {
      failures.push({ row, error: sizes });
      continue;
    }
    const key = sizes.map(String).join(';');
    const group = byShape.get(key) ?? { rows: [], inputs: fitInputs(bindings, sizes) };
    byShape.set(key, group);
    if (Array.isArray(group.inputs)) group.rows.push(row);
    else failures.push({ row, error: group.inputs });
  }
  const groups = [...byShape.values()]
    .filter((group) => group.rows.length > 0)
    .map((group) => ({ rows: Int32Array.from(group.rows), inputs: group.inputs as JobInput[] }));
  return { groups, failures };
}

/** The list sizes that every row has, if they all have the same and none holds a NULL. */
function uniformSizes(features: readonly Column[], { sources, presence }: InputBinding) {
  if (presence !== undefined || sources.some(({ feature }) => features[feature].validity)) return;
  if (sources.length > 1) return [sources.length];
  const column = features[sources[0].feature];
  const sizes = sizesWithin(column, 0, column.rows);
  return typeof sizes === 'string' ? undefined : sizes;
}

/** The size of the lists at each level within rows `start` to `end`, or what spoils them. */
function sizesWithin(column: Column, start: number, end: number): number[] | 'null' | 'ragged' {
  for (let row = start; column.validity && row < end; row++) {
    if (!isValid(column.validity, row)) return 'null';
  }
  if (!('child' in column) || start === end) return [];
  let size = column.layout === 'array' ? column.size : 0;
  let first = start * size;
  if (column.layout === 'list') {
    const { offsets } = column;
    first = offsets[start];
    size = offsets[start + 1] - first;
    for (let row = start; row < end; row++) {
      if (offsets[row + 1] - offsets[row] !== size) return 'ragged';
    }
  }
  const inner = sizesWithin(column.child, first, first + (end - start) * size);
  return typeof inner === 'string' ? inner : [size, ...inner];
}

function isAbsent(features: readonly Column[], { presence }: InputBinding, row: number): boolean {
  if (presence === undefined) return false;
  const present = features[presence] as ColumnOf<'fixed'>;
  return isValid(present.validity, row) && present.values[row] === 0;
}

function isNull(features: readonly Column[], binding: InputBinding, row: number): boolean {
  if (isAbsent(features, binding, row)) return false;
  return binding.sources.some(({ feature }) => !isValid(features[feature].validity, row));
}

function sizesOfRow(
  features: readonly Column[],
  bindings: readonly InputBinding[],
  row: number,
): RowSizes | ErrorData {
  const all: RowSizes = [];
  for (const binding of bindings) {
    const { tensor, sources } = binding;
    const [{ feature, column }] = sources;
    if (isAbsent(features, binding, row)) {
      const message = `The map has no key "${tensor.name}", which the model needs as an input.`;
      if (!tensor.optional) return { code: 'BINDING_MISMATCH', message, column };
      all.push(undefined);
      continue;
    }
    const sizes =
      sources.length > 1 ? [sources.length] : sizesWithin(features[feature], row, row + 1);
    if (sizes === 'null') {
      const message = `Column "${column}" has a NULL inside a list, which no tensor can hold. Fill it first.`;
      return { code: 'ROW_FAILED', message, column };
    }
    if (sizes === 'ragged') {
      const message = `The inner lists of column "${column}" differ in length. Pad them first.`;
      return { code: 'SHAPE_MISMATCH', message, column };
    }
    all.push(sizes);
  }
  return all;
}

function fitInputs(bindings: readonly InputBinding[], all: RowSizes): JobInput[] | ErrorData {
  const inputs: JobInput[] = [];
  for (const [index, { tensor, sources }] of bindings.entries()) {
    const sizes = all[index];
    if (!sizes) continue;
    const { name, datatype, rowAxis, dims } = tensor;
    const rowShape = fitShape(sizes, dims);
    if (!rowShape) {
      const [expected, actual] = [formatShape(dims), formatShape(sizes)];
      const [{ column }] = sources;
      const message =
        `Input "${name}" takes shape ${expected} per row, but column "${column}" has ${actual}. ` +
        'Pass another column, or cut or pad the lists first.';
      return { code: 'SHAPE_MISMATCH', message, column, expected, actual };
    }
    inputs.push({ name, datatype, sources, rowAxis, rowShape });
  }
  return inputs;
}
