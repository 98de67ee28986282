import { InferframeError, messageOf, throwIfAborted } from '../../common/errors.js';
import { quoteName, quoteText } from '../../common/sql-text.js';
import type { IoContext } from '../context.js';
import { escapeGlob } from '../paths.js';
import { detectEncoding, readText } from './encoding.js';
import { cannotTidy, emptyFile, labelOf, refused } from './failures.js';
import { hasLiteralGlob, openTextFile, readTail, type TextFile, writeScratch } from './file.js';
import type { Group, Select, TextFormat } from './format.js';
import type { ReadTextOptions } from './options.js';
import { settledTypes } from './settled.js';

interface Input<Layout> {
  file: TextFile;
  encoding: string;
  layout: Layout;
  /** The copy that DuckDB reads in place of the file. Clean UTF-8 has none. */
  copy?: 'decoded' | 'tidied';
  oneThread?: boolean;
}

export interface Verdict<Layout> {
  inputs: Input<Layout>[];
  selects: Select<Layout>[];
}

/** The work of one action, whose scratch copies it keeps. */
export class Preparation<Layout> {
  private readonly copies = new Map<Input<Layout>, string>();

  constructor(
    private readonly format: TextFormat<Layout>,
    private readonly options: ReadTextOptions,
    private readonly context: IoContext,
  ) {}

  async judge(files: string[]): Promise<Verdict<Layout>> {
    const settled = await settledTypes(this.options.schema, this.context);
    let inputs: Input<Layout>[] = [];
    for (const name of files) {
      const input = await this.sniff(name);
      if (input) inputs.push(input);
    }
    if (inputs.length === 0) {
      if (settled.size === 0) throw emptyFile(files[0]);
      return { inputs, selects: [noRows(settled)] };
    }
    while (true) {
      try {
        return { inputs, selects: await this.format.study(await this.group(inputs), settled) };
      } catch (error) {
        if (!this.isRefusal(error)) throw error;
        const remedied = await this.remedy(inputs, messageOf(error));
        if (remedied.every((input, index) => input === inputs[index])) {
          throw refused(labelOf(files), messageOf(error));
        }
        inputs = remedied;
      }
    }
  }

  /** The next way to try of each input that DuckDB refuses. The others are left as they are. */
  private async remedy(inputs: Input<Layout>[], message: string): Promise<Input<Layout>[]> {
    const remedied: Input<Layout>[] = [];
    for (const input of inputs) {
      const refusal = inputs.length === 1 ? message : await this.refusalOf(input);
      if (refusal === undefined) remedied.push(input);
      else if (this.format.needsOneThread?.test(refusal) && !input.oneThread) {
        remedied.push({ ...input, oneThread: true });
      } else if (input.file.opaque) throw refused(input.file.name, refusal);
      else remedied.push(await this.toBeTidied(input));
    }
    return remedied;
  }

  async group(inputs: Input<Layout>[]): Promise<Group<Layout>[]> {
    const runs: { kind: string; members: Input<Layout>[] }[] = [];
    for (const input of inputs) {
      const kind = JSON.stringify([input.layout, input.copy, input.file.compression]);
      const last = runs.at(-1);
      if (last?.kind === kind) last.members.push(input);
      else runs.push({ kind, members: [input] });
    }
    const groups: Group<Layout>[] = [];
    for (const { members } of runs) {
      const [{ layout, copy, file }] = members;
      const paths: string[] = [];
      for (const input of members) paths.push(quoteText(escapeGlob(await this.pathOf(input))));
      const compression = copy ? 'uncompressed' : file.compression;
      const files = members.map((input) => input.file.name);
      groups.push({
        files,
        label: labelOf(files),
        layout,
        tidied: copy === 'tidied',
        opaque: file.opaque,
        oneThread: members.some((input) => input.oneThread),
        source: `[${paths.join(', ')}], compression = '${compression}', hive_partitioning = false`,
      });
    }
    return groups;
  }

  private async sniff(name: string): Promise<Input<Layout> | undefined> {
    const { signal } = this.context;
    const file = await openTextFile(name, this.context);
    if (file.opaque) {
      const found = await this.format.sniff(file, undefined);
      const isUtf8 = new TextDecoder(this.options.encoding).encoding === 'utf-8';
      if (found?.needsTidying || !isUtf8) throw cannotTidy(name);
      return found && { file, encoding: 'utf-8', layout: found.layout };
    }
    // DuckDB reads a gzip file that is cut short as if it ended there.
    if (file.compression === 'gzip') await readTail(file, signal);
    const encoding = await detectEncoding(file, this.options.encoding, 'start', signal);
    const found = await this.format.sniff(file, this.textStart(file, encoding));
    if (!found) return undefined;
    const input = { file, encoding, layout: found.layout };
    if (found.needsTidying) return this.toBeTidied(input);
    return encoding === 'utf-8' && hasLiteralGlob(name) ? input : { ...input, copy: 'decoded' };
  }

  /** Text for sniffing, where bytes that belie a guess of UTF-8 are left for the scan to find. */
  private async *textStart(file: TextFile, encoding: string): AsyncGenerator<string> {
    let hasText = false;
    try {
      for await (const text of readText(file, encoding, this.context.signal)) {
        hasText = true;
        yield text;
      }
    } catch (error) {
      if (!hasText || (error as InferframeError).option !== 'encoding') throw error;
    }
  }

  private async toBeTidied(input: Input<Layout>): Promise<Input<Layout>> {
    const { file, copy } = input;
    if (copy === 'tidied') return input;
    const encoding =
      input.encoding === 'utf-8'
        ? await detectEncoding(file, this.options.encoding, 'whole', this.context.signal)
        : input.encoding;
    return { ...input, encoding, copy: 'tidied' };
  }

  private async pathOf(input: Input<Layout>): Promise<string> {
    const { file, encoding, layout, copy } = input;
    if (!copy) return file.path;
    if (!this.copies.has(input)) {
      const text = readText(file, encoding, this.context.signal);
      const content = copy === 'tidied' ? this.format.tidy(file.name, text, layout) : text;
      this.copies.set(input, await writeScratch(content, this.context));
    }
    return this.copies.get(input) as string;
  }

  private async refusalOf(input: Input<Layout>): Promise<string | undefined> {
    const [group] = await this.group([input]);
    try {
      await this.context.query(this.format.checkSql(group));
      return undefined;
    } catch (error) {
      if (!this.isRefusal(error)) throw error;
      return messageOf(error);
    }
  }

  private isRefusal(error: unknown): boolean {
    throwIfAborted(this.context.signal);
    const isOurs = error instanceof InferframeError && error.file !== undefined;
    return !isOurs && this.format.refusal.test(messageOf(error));
  }
}

function noRows(settled: Map<string, string>): () => string {
  const columns = [...settled].map(([name, type]) => `CAST(NULL AS ${type}) AS ${quoteName(name)}`);
  return () => `SELECT ${columns.join(', ')} WHERE false`;
}
