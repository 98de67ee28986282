import { realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/** One name for a file, however it is reached. The file need not exist, but its folder must. */
export async function canonicalPath(path: string): Promise<string> {
  return realpath(path).catch(async () => join(await realpath(dirname(path)), basename(path)));
}
