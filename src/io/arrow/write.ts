import { appendFile } from 'node:fs/promises';
import type { Schema } from 'apache-arrow';
import * as z from 'zod/mini';
import { batchEncoder, loadArrow } from '../../arrow/apache/index.js';
import { type Batch, byteSize } from '../../arrow/column.js';
import { concatBatches } from '../../arrow/concat.js';
import type { Field } from '../../arrow/types.js';
import { documented } from '../../common/options.js';

export const writeArrowOptions = documented({
  /** Arrow's IPC file format, or its stream format. Default: `'stream'` for a `.arrows` path. */
  format: z.optional(z.enum(['file', 'stream'])),
});

/** Options of `writeArrow`. */
export interface WriteArrowOptions extends z.input<typeof writeArrowOptions> {}

/** One Arrow IPC file. It is open only while it is written to, so there can be thousands. */
export interface ArrowFile {
  /** The size of the rows that have been added and not yet written. */
  readonly heldBytes: number;
  add(batch: Batch): void;
  /** Writes the held rows as one record batch. */
  flush(): Promise<void>;
  finish(): Promise<void>;
}

export async function createArrowFile(
  path: string,
  fields: readonly Field[],
  format: WriteArrowOptions['format'],
): Promise<ArrowFile> {
  const arrow = await loadArrow();
  const { schema, encode } = await batchEncoder(fields);
  const chunks: Uint8Array[] = [];
  let held: Batch[] = [];
  let heldBytes = 0;

  // The writer's own queue has no back-pressure, so its output is taken as it comes.
  const sink = new arrow.AsyncByteQueue();
  sink.write = (chunk) => void chunks.push(chunk as Uint8Array);

  class FileWriter extends arrow.RecordBatchFileWriter {
    /** apache-arrow leaves this copy out, and readers that do not seek need it. */
    protected override _writeSchema(first: Schema) {
      return super._writeSchema(first)._writeMessage(arrow.Message.from(first));
    }
  }
  const writer = format === 'stream' ? new arrow.RecordBatchStreamWriter() : new FileWriter();
  writer.reset(sink, schema);

  async function write(isLast: boolean): Promise<void> {
    if (held.length > 0) writer.write(encode(concatBatches(held)));
    [held, heldBytes] = [[], 0];
    if (isLast) writer.finish();
    if (chunks.length > 0) await appendFile(path, Buffer.concat(chunks.splice(0)));
  }

  return {
    get heldBytes() {
      return heldBytes;
    },
    add(batch) {
      if (batch.rows === 0) return;
      held.push(batch);
      heldBytes += byteSize(batch.columns);
    },
    flush: () => write(false),
    finish: () => write(true),
  };
}
