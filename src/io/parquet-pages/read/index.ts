import { type FileHandle, open } from 'node:fs/promises';
import type { Batch } from '../../../arrow/column.js';
import type { Field } from '../../../arrow/types.js';
import type { DirectColumns } from '../../../plan/steps.js';
import { Workspace } from '../workspace.js';
import { ColumnReader } from './column-reader.js';
import { check } from './cursor.js';
import { type ColumnLayout, type Footer, readFooter } from './footer.js';

// Features are mostly numbers or text without NULLs, whose Parquet pages are nearly a tensor
// already. DuckDB decodes them value by value, and its client copies them again. This reads just
// such columns, mostly by block copies; anything else, and every error, is left to DuckDB.

/** Small enough for the CPU's cache. */
const BATCH_BYTES = 2.5 * 2 ** 20;
const BATCH_ROWS = 1 << 15;

/** The columns to read from their pages: none, unless they hold most of the bytes wanted. */
export async function directColumns(
  files: readonly string[],
  wanted: readonly Field[],
): Promise<DirectColumns | undefined> {
  const first = await open(files[0]);
  let footer: Footer;
  try {
    footer = await readFooter(first);
  } finally {
    await first.close();
  }
  const fields = wanted.filter((field) => footer.layoutOf(field));
  const bytes = (some: readonly Field[]) => some.reduce((sum, f) => sum + footer.bytesOf(f), 0);
  if (bytes(fields) * 2 <= bytes(wanted)) return undefined;
  return {
    fields,
    async *batches() {
      for (const path of files) {
        const workspace = Workspace.borrow();
        try {
          yield* readFile(path, fields, footer, workspace);
        } finally {
          workspace.giveBack();
        }
      }
    },
  };
}

async function* readFile(
  path: string,
  fields: readonly Field[],
  known: Footer,
  workspace: Workspace,
) {
  const file = await open(path);
  try {
    const footer = await readFooter(file, known);
    const layouts = fields.map((field) => footer.layoutOf(field)) as ColumnLayout[];
    check(layouts.every(Boolean));
    const readers = layouts.map((layout) => new ColumnReader(workspace, layout));
    for (const [group, { rows }] of layouts[0].chunks.entries()) {
      for (const [i, reader] of readers.entries()) reader.start(layouts[i].chunks[group]);
      const batchRows = rowsPerBatch(readers);
      for (let left = rows; left > 0; left -= batchRows) {
        const batch = await readBatch(file, readers, Math.min(left, batchRows));
        check(left > batchRows || readers.every((reader) => reader.isUsedUp));
        yield batch;
      }
    }
  } finally {
    // This waits for any read that is under way.
    await file.close();
  }
}

/** A power of two, as the sizes of requests usually are. */
function rowsPerBatch(readers: readonly ColumnReader[]): number {
  const rowBytes = readers.reduce((sum, reader) => sum + reader.bytesPerRow, 0);
  const fitting = 2 ** Math.floor(Math.log2(BATCH_BYTES / rowBytes));
  return Math.max(1, Math.min(BATCH_ROWS, fitting));
}

async function readBatch(file: FileHandle, readers: ColumnReader[], rows: number): Promise<Batch> {
  const builders = readers.map((reader) => reader.builder(rows));
  const needsBytes = (column: number) => !readers[column].fill(builders[column]);
  let waiting = [...readers.keys()].filter(needsBytes);
  while (waiting.length > 0) {
    await Promise.all(waiting.map((column) => readers[column].load(file)));
    waiting = waiting.filter(needsBytes);
  }
  return { rows, columns: builders.map((builder) => builder.finish()), disposable: true };
}
