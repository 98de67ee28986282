import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { chmod, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { InferframeError, messageOf } from '../common/errors.js';

const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { recursive: true, force: true });
}

/**
 * Has `write` fill a hidden file beside `path`, and renames it into place only if that succeeds.
 * So a reader sees the old file or the new one, and never a part.
 */
export async function writeAtomically<T>(
  path: string,
  write: (temporaryPath: string) => Promise<T>,
): Promise<T> {
  const target = await realTarget(path);
  const temporary = temporaryName(target);
  const old = await stat(target).catch(() => undefined);
  if (old && !old.isFile()) throw cannotWrite(path, 'it is a folder or a device, not a file');
  // The file that it replaces may be private, so it is too until it takes that file's mode.
  await writeFile(temporary, '', { flag: 'wx', mode: old ? 0o600 : undefined }).catch(
    explainFileError(path),
  );
  return withTemporary(temporary, async () => {
    const result = await write(temporary);
    if (old) await chmod(temporary, old.mode);
    await rename(temporary, target).catch(explainFileError(path));
    return result;
  });
}

/** Where a link leads, so that the link itself stays. */
export function realTarget(path: string): Promise<string> {
  return realpath(path).catch(() => resolve(path));
}

/** A hidden name beside `target`, which is short enough however long its own is. */
export function temporaryName(target: string): string {
  const start = basename(target).slice(0, 50).replaceAll('=', '-');
  return join(dirname(target), `.${start}.${randomBytes(6).toString('hex')}.tmp`);
}

/** Removes whatever is still at `temporary` when `work` ends, or the process does. */
export async function withTemporary<T>(temporary: string, work: () => Promise<T>): Promise<T> {
  if (unfinished.size === 0) process.on('exit', removeUnfinished);
  unfinished.add(temporary);
  try {
    return await work();
  } finally {
    await rm(temporary, { recursive: true, force: true });
    unfinished.delete(temporary);
    if (unfinished.size === 0) process.off('exit', removeUnfinished);
  }
}

export function cannotWrite(path: string, reason: string): InferframeError {
  return new InferframeError('FILE_ERROR', `Cannot write "${path}": ${reason}.`, { file: path });
}

/** For a `catch`: throws the system's error as one about `path`, and any other as it is. */
export function explainFileError(path: string): (error: NodeJS.ErrnoException) => never {
  return (error) => {
    if (!error.syscall) throw error;
    throw cannotWrite(
      path,
      error.code === 'ENOENT' ? 'its folder does not exist' : messageOf(error),
    );
  };
}
