export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  // Not compared with Object.prototype, which a notebook or test runner may have its own of.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
