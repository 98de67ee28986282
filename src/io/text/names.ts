import { foldName } from '../../arrow/types.js';

/** Names for columns: none empty, and none equal to another but for case, which DuckDB ignores. */
export function uniqueNames(names: string[]): string[] {
  const wanted = names.map((name, index) => name.replaceAll('\0', '') || `column${index}`);
  const reserved = new Set(wanted.map(foldName));
  const given = new Set<string>();
  return wanted.map((name) => {
    let unique = name;
    if (given.has(foldName(name))) {
      for (let suffix = 1; reserved.has(foldName(unique)); suffix++) unique = `${name}_${suffix}`;
    }
    reserved.add(foldName(unique));
    given.add(foldName(unique));
    return unique;
  });
}
