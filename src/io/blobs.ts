import { readFile, stat } from 'node:fs/promises';
import type { Batch } from '../arrow/column.js';
import { columnFromValues } from '../arrow/from-values.js';
import type { Field } from '../arrow/types.js';
import { throwIfAborted } from '../common/errors.js';
import { redactUrl } from '../common/redact-url.js';
import type { OpenedStream } from '../plan/nodes.js';
import type { IoContext } from './context.js';
import { cannotRead } from './read-errors.js';
import { download, isRemote } from './remote.js';

const FIELDS: Field[] = [
  { name: 'path', type: { id: 'VARCHAR' } },
  { name: 'content', type: { id: 'BLOB' } },
];

/** The files of one batch are all open at once, and macOS allows a process 256. */
const BATCH_FILES = 64;
/** A larger file is a batch by itself. */
const BATCH_BYTES = 8 << 20;
const MAX_FILE_BYTES = 2 ** 31 - 1;

/** One row per file. DuckDB's `read_blob` would run ahead of its reader and hold them all. */
export function openBlobs(files: string[], context: IoContext): OpenedStream {
  async function readBatch(paths: string[]): Promise<Batch> {
    throwIfAborted(context.signal);
    const read = (path: string) =>
      isRemote(path) ? download(path, context) : readFile(path).catch(failFor(path));
    const contents = await Promise.all(paths.map(read));
    const columns = [paths.map(redactUrl), contents].map(
      (values) => columnFromValues(values).column,
    );
    return { rows: paths.length, columns };
  }

  async function* batches(): AsyncGenerator<Batch> {
    for (let start = 0; start < files.length; start += BATCH_FILES) {
      const paths = files.slice(start, start + BATCH_FILES);
      const sizes = await Promise.all(paths.map(sizeOf));
      let [first, bytes] = [0, 0];
      for (const [index, size] of sizes.entries()) {
        if (index > first && bytes + size > BATCH_BYTES) {
          yield await readBatch(paths.slice(first, index));
          [first, bytes] = [index, 0];
        }
        bytes += size;
      }
      yield await readBatch(paths.slice(first));
    }
  }
  return { fields: FIELDS, batches };
}

async function sizeOf(path: string): Promise<number> {
  // Not known without a request, so taken to be large.
  if (isRemote(path)) return BATCH_BYTES;
  const { size } = await stat(path).catch(failFor(path));
  if (size > MAX_FILE_BYTES) throw cannotRead(path, 'a BLOB holds less than 2 GiB.');
  return size;
}

function failFor(file: string) {
  return (cause: unknown): never => {
    throw cannotRead(file, cause);
  };
}
