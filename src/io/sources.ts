import * as z from 'zod/mini';
import { type InferframeError, messageOf } from '../common/errors.js';
import { parseOptions } from '../common/options.js';
import { redactUrl } from '../common/redact-url.js';
import type { FileSourceNode } from '../plan/file-source.js';
import type { OpenedStream } from '../plan/nodes.js';
import { openArrowFiles } from './arrow/index.js';
import { openBlobs } from './blobs.js';
import type { IoContext, PreparedSource, Probe } from './context.js';
import { prepareCsv, readCsvOptions } from './csv/index.js';
import { FILE_ENDINGS } from './file-endings.js';
import { prepareJson, readJsonOptions } from './json/index.js';
import { prepareParquet, readParquetOptions } from './parquet.js';
import { explainDamage } from './parquet-damage.js';
import { expandPaths, type FolderFilter } from './paths.js';
import { remoteError } from './remote.js';

type Source = PreparedSource | OpenedStream;

interface Reader {
  name: string;
  schema: z.ZodMiniObject;
  folder: FolderFilter;
  open(files: string[], options: object, context: IoContext): Source | Promise<Source>;
  /** Says better what DuckDB's message means, if it is about one of these files. */
  explain?(message: string, files: string[], probe: Probe): Promise<InferframeError | undefined>;
}

const noOptions = z.object({});

const READERS: Record<FileSourceNode['format'], Reader> = {
  parquet: {
    name: 'readParquet',
    schema: readParquetOptions,
    folder: FILE_ENDINGS.parquet,
    open: prepareParquet,
    explain: explainDamage,
  },
  csv: {
    name: 'readCsv',
    schema: readCsvOptions,
    folder: FILE_ENDINGS.csv,
    open: prepareCsv,
  },
  json: {
    name: 'readJson',
    schema: readJsonOptions,
    folder: FILE_ENDINGS.json,
    open: prepareJson,
  },
  arrow: {
    name: 'readArrow',
    schema: noOptions,
    folder: FILE_ENDINGS.arrow,
    open: (files, _options, context) => openArrowFiles(files, context),
  },
  blobs: {
    name: 'readFiles',
    schema: noOptions,
    folder: { names: /./, label: 'files' },
    open: (files, _options, context) => openBlobs(files, context),
  },
};

/** The options, if they are those of this format's reader. */
export function checkReadOptions(
  format: FileSourceNode['format'],
  options: unknown,
): Record<string, unknown> {
  const { name, schema } = READERS[format];
  return parseOptions(schema, options, name);
}

/** The files that a source stands for, in order. */
export function listSourceFiles(
  { format, paths }: FileSourceNode,
  context: IoContext,
): Promise<string[]> {
  return expandPaths(paths, READERS[format].folder, context);
}

/** SQL for DuckDB to scan or, for a format that it cannot read, the batches themselves. */
export async function openFileSource(node: FileSourceNode, context: IoContext): Promise<Source> {
  const reader = READERS[node.format];
  const options = checkReadOptions(node.format, node.options);
  const files = await listSourceFiles(node, context);
  const signed = files.filter((file) => redactUrl(file) !== file);
  const explain = async (message: string, probe: Probe) => {
    const url = signed.find((file) => message.includes(file));
    // Any other message would show that URL's secrets.
    return (
      (await reader.explain?.(message, files, probe)) ??
      (url ? remoteError(url, message) : undefined)
    );
  };
  try {
    const source = await reader.open(files, options, context);
    if ('batches' in source) return source;
    return {
      ...source,
      explainError: async (text, probe) =>
        (await explain(text, probe)) ?? source.explainError?.(text, probe),
    };
  } catch (error) {
    throw (await explain(messageOf(error), (sql) => context.query(sql))) ?? error;
  }
}
