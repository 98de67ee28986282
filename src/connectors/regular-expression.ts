import { optionKind } from '../providers/options/kinds.js';

/** An option that holds a pattern, which must match the whole of a name, as in Flink. */
export function regularExpression() {
  return optionKind<string, RegExp>('a regular expression', (value) => {
    try {
      return typeof value === 'string' ? new RegExp(`^(?:${value})$`) : undefined;
    } catch {
      return undefined;
    }
  });
}
