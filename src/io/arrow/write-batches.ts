import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Batch } from '../../arrow/column.js';
import { takeRows } from '../../arrow/take.js';
import type { Field } from '../../arrow/types.js';
import { columnValues } from '../../arrow/values.js';
import { type ArrowFile, createArrowFile, type WriteArrowOptions } from './write.js';

/** The size of a record batch, which is the least that a reader must hold. */
const RECORD_BATCH_BYTES = 4 << 20;
/** What all partitions together may hold before each is written. */
const PARTITIONS_BYTES = 32 << 20;

export interface ArrowOutput extends WriteArrowOptions {
  fields: readonly Field[];
  batches: AsyncIterable<Batch>;
}

/** Gives the number of rows written. */
export async function writeArrowFile(path: string, output: ArrowOutput): Promise<number> {
  const file = await createArrowFile(path, output.fields, output.format);
  let rows = 0;
  for await (const batch of output.batches) {
    rows += batch.rows;
    file.add(batch);
    if (file.heldBytes >= RECORD_BATCH_BYTES) await file.flush();
  }
  await file.finish();
  return rows;
}

/** As `writeArrowFile`, where one more column follows the fields and names each row's folder. */
export async function writeArrowPartitions(root: string, output: ArrowOutput): Promise<number> {
  const { fields, format } = output;
  const files = new Map<string, ArrowFile>();
  let [rows, heldBytes] = [0, 0];
  for await (const batch of output.batches) {
    rows += batch.rows;
    for (const [folder, part] of splitByFolder(batch)) {
      if (!files.has(folder)) {
        await mkdir(join(root, folder), { recursive: true });
        files.set(folder, await createArrowFile(join(root, folder, 'data.tmp'), fields, format));
      }
      const file = files.get(folder) as ArrowFile;
      heldBytes -= file.heldBytes;
      file.add(part);
      heldBytes += file.heldBytes;
    }
    if (heldBytes < PARTITIONS_BYTES) continue;
    for (const file of files.values()) await file.flush();
    heldBytes = 0;
  }
  for (const file of files.values()) await file.finish();
  return rows;
}

function* splitByFolder({ columns }: Batch): Generator<[string, Batch]> {
  const folders = columnValues(columns[columns.length - 1], { id: 'VARCHAR' }) as string[];
  const groups = new Map<string, number[]>();
  for (const [row, folder] of folders.entries()) {
    const group = groups.get(folder);
    if (group) group.push(row);
    else groups.set(folder, [row]);
  }
  for (const [folder, rows] of groups) {
    const picks = Int32Array.from(rows);
    const taken = columns.slice(0, -1).map((column) => takeRows(column, picks));
    yield [folder, { rows: rows.length, columns: taken }];
  }
}
