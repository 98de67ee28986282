import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { isRemote } from '../remote.js';

const MAX_VERDICTS = 64;

/** Remembers what was found out about the most recently read files, until they change. */
export class Verdicts<Verdict> {
  private readonly byKey = new Map<string, Verdict>();

  /** Undefined where a change could not be noticed: for URLs and pipes. */
  async keyOf(files: string[], options: object): Promise<string | undefined> {
    if (files.some(isRemote)) return undefined;
    const hash = createHash('sha256').update(JSON.stringify([files, options]));
    for (const file of files) {
      const stats = await stat(file, { bigint: true }).catch(() => undefined);
      if (!stats?.isFile()) return undefined;
      hash.update(`${stats.dev} ${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}\n`);
    }
    return hash.digest('hex');
  }

  get(key: string | undefined): Verdict | undefined {
    return key === undefined ? undefined : this.byKey.get(key);
  }

  set(key: string | undefined, verdict: Verdict): void {
    if (key === undefined) return;
    this.byKey.delete(key);
    this.byKey.set(key, verdict);
    if (this.byKey.size > MAX_VERDICTS) this.byKey.delete(this.byKey.keys().next().value as string);
  }
}
