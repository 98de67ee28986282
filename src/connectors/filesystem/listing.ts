import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** Work in progress and markers such as `_SUCCESS` have such names. A partition's folder may too. */
const HIDDEN = /^[._][^=]*$/;
const WILDCARD = /[*?[]/;

/** The files at any depth under a path, in order, but for hidden ones. Undefined if nothing is there. */
export function visibleFiles(path: string): string[] | undefined {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isDirectory()) return found && [path];
  return readdirSync(path)
    .filter((name) => !HIDDEN.test(name))
    .sort()
    .flatMap((name) => visibleFiles(join(path, name)) ?? []);
}

/** Whether a local path has a wildcard in a part of it that does not exist under that name. */
export function isGlob(path: string): boolean {
  if (!WILDCARD.test(path) || existsSync(path)) return false;
  return WILDCARD.test(basename(path)) || isGlob(dirname(path));
}
