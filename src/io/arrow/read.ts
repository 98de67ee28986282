import { open } from 'node:fs/promises';
import zlib from 'node:zlib';
import type { RecordBatch, Schema } from 'apache-arrow';
import { batchDecoder, loadArrow, requireSameFields } from '../../arrow/apache/index.js';
import type { Batch } from '../../arrow/column.js';
import { columnFromValues } from '../../arrow/from-values.js';
import { takeRows } from '../../arrow/take.js';
import { type Field, foldName } from '../../arrow/types.js';
import { InferframeError, throwIfAborted } from '../../common/errors.js';
import { redactUrl } from '../../common/redact-url.js';
import type { OpenedStream } from '../../plan/nodes.js';
import type { IoContext } from '../context.js';
import { partitionNames, partitionValue } from '../partition-folders.js';
import { cannotRead, notOfFormat } from '../read-errors.js';
import { download, isRemote } from '../remote.js';
import { decompressLz4 } from './lz4.js';

interface Reader extends AsyncIterable<RecordBatch> {
  schema: Schema;
  close(): Promise<void>;
}

/** Arrow IPC files and streams, read one record batch at a time. */
export async function openArrowFiles(files: string[], context: IoContext): Promise<OpenedStream> {
  const stored = await fieldsOf(files[0], context);
  const partitions = partitionNames(
    files,
    stored.map((field) => field.name),
  );
  const text = { id: 'VARCHAR' } as const;

  async function* read(file: string): AsyncGenerator<Batch> {
    const reader = await openReader(file, context);
    try {
      const { fields, decode } = batchDecoder(reader.schema);
      requireSameFields(stored, fields, `"${redactUrl(file)}"`);
      const keys = partitions.map(
        (name) => columnFromValues([partitionValue(file, name)], 'VARCHAR').column,
      );
      for await (const recordBatch of reader) {
        throwIfAborted(context.signal);
        const { rows, columns } = decode(recordBatch);
        const repeated = keys.map((column) => takeRows(column, new Int32Array(rows)));
        if (rows > 0) yield { rows, columns: [...columns, ...repeated] };
      }
    } catch (error) {
      throw unreadable(file, error);
    } finally {
      await reader.close();
    }
  }

  return {
    fields: [...stored, ...partitions.map((name) => ({ name, type: text }))],
    async *batches() {
      for (const file of files) yield* read(file);
    },
  };
}

async function fieldsOf(file: string, context: IoContext): Promise<Field[]> {
  const reader = await openReader(file, context);
  await reader.close();
  return withUsableNames(batchDecoder(reader.schema).fields, file);
}

function withUsableNames(fields: Field[], path: string): Field[] {
  const names = fields.map((field) => foldName(field.name));
  const bad = fields.find(
    ({ name }, at) => !name || name.includes('\0') || names.indexOf(names[at]) < at,
  );
  if (fields.length > 0 && !bad) return fields;
  const file = redactUrl(path);
  const found = bad ? `a column ${JSON.stringify(bad.name)}` : 'no columns';
  const message = `"${file}" has ${found}. Each column needs a name of its own, whatever its case.`;
  throw new InferframeError('MALFORMED_DATA', message, { file });
}

async function openReader(file: string, context: IoContext): Promise<Reader> {
  const arrow = await loadArrow();
  const codecs = [
    [arrow.CompressionType.LZ4_FRAME, decompressLz4],
    [arrow.CompressionType.ZSTD, decompressZstd],
  ] as const;
  for (const [type, decode] of codecs) {
    if (!arrow.compressionRegistry.get(type)) arrow.compressionRegistry.set(type, { decode });
  }

  let close = async () => {};
  try {
    const source = isRemote(file) ? await download(file, context) : await open(file);
    if ('close' in source) close = () => source.close();
    const reader = await arrow.RecordBatchReader.from(source as Awaited<ReturnType<typeof open>>);
    await reader.open();
    if (!reader.schema) throw new Error('it has no schema');
    return {
      schema: reader.schema,
      close,
      async *[Symbol.asyncIterator]() {
        yield* reader;
      },
    };
  } catch (error) {
    await close();
    throw unreadable(file, error);
  }
}

function decompressZstd(bytes: Uint8Array): Uint8Array {
  const { zstdDecompressSync } = zlib as { zstdDecompressSync?: (bytes: Uint8Array) => Buffer };
  // A copy, since a small Buffer may lie unaligned in a pool.
  if (zstdDecompressSync) return new Uint8Array(zstdDecompressSync(bytes));
  throw new InferframeError(
    'UNSUPPORTED',
    'Arrow files compressed with Zstandard need Node 22.15 or later. LZ4 works on any version.',
  );
}

function unreadable(path: string, cause: unknown): InferframeError {
  if (cause instanceof InferframeError) return cause;
  if ((cause as NodeJS.ErrnoException).syscall) return cannotRead(path, cause);
  return notOfFormat(path, 'an Arrow IPC file or stream', cause);
}
