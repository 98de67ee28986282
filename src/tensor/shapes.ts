import { elementCount } from './datatypes.js';

const OPEN = -1;

const withoutOnes = (dims: readonly number[]) => dims.filter((size) => size !== 1);

/**
 * The tensor shape for one row's values, whose lists have these sizes (none for a scalar), or
 * undefined if they do not fit the declared `dims`. A flat list fits any rank that leaves no doubt.
 */
export function fitShape(sizes: readonly number[], dims: readonly number[]): number[] | undefined {
  if (sizes.length === dims.length) {
    return dims.every((dim, i) => dim === OPEN || dim === sizes[i]) ? [...sizes] : undefined;
  }
  if (sizes.length > 1) {
    const wide = withoutOnes(dims);
    const fitted = wide.length === sizes.length ? fitShape(sizes, wide) : undefined;
    return fitted && dims.map((dim) => (dim === 1 ? 1 : (fitted.shift() as number)));
  }
  const count = elementCount(sizes);
  const fixed = dims.filter((dim) => dim !== OPEN);
  const rest = count / elementCount(fixed);
  const openCount = dims.length - fixed.length;
  const fits = openCount === 1 ? Number.isInteger(rest) : rest === 1;
  if (!fits || (openCount > 1 && sizes.length > 0)) return undefined;
  return dims.map((dim) => (dim === OPEN ? rest : dim));
}

/** Whether lists this many levels deep can fit `dims` at all, whatever their lengths. */
export function depthCanFit(depth: number, dims: readonly number[]): boolean {
  if (depth === dims.length) return true;
  if (depth > 1) return withoutOnes(dims).length === depth;
  return dims.filter((dim) => dim === OPEN).length <= 1;
}

/** The list sizes that hold one row of this shape in `depth` levels, or undefined if none do. */
export function nestedSizes(shape: readonly number[], depth: number): number[] | undefined {
  if (depth === shape.length) return [...shape];
  const count = elementCount(shape);
  if (depth === 0) return count === 1 ? [] : undefined;
  if (depth === 1) return [count];
  const sizes = [...shape];
  while (sizes.length > depth && sizes.includes(1)) sizes.splice(sizes.indexOf(1), 1);
  return sizes.length === depth ? sizes : undefined;
}

/** Models often flatten an output, or drop or add sizes of one. None of that moves a value. */
export function holdsSameValues(shape: readonly number[], other: readonly number[]): boolean {
  if (elementCount(shape) !== elementCount(other)) return false;
  const [a, b] = [withoutOnes(shape), withoutOnes(other)];
  return a.length <= 1 || b.length <= 1 || a.join() === b.join();
}
