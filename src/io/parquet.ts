import * as z from 'zod/mini';
import { type ColumnType, type Field, fixedWidth, typeText, unwrapLists } from '../arrow/types.js';
import { documented } from '../common/options.js';
import { quoteName, quoteText } from '../common/sql-text.js';
import type { CopyFormat, IoContext, PreparedSource } from './context.js';
import { Codec } from './parquet-pages/format.js';
import { directColumns } from './parquet-pages/read/index.js';
import { canWritePages, type PagesSetup } from './parquet-pages/write/index.js';
import { escapeGlob } from './paths.js';
import { isRemote } from './remote.js';

const USUAL_GROUP_ROWS = 122_880;
/** DuckDB holds a row group whole, a few times over, while it writes it. */
const GROUP_BYTES = 8 << 20;
/** A larger dictionary saves little on numbers, and trying for one takes half the writing time. */
const MAX_NUMBER_DICTIONARY = 2048;
/** A folder's name does not say its type, so each partitioned file does, as a JSON object. */
const PARTITION_TYPES = 'inferframe:partitions';

export const readParquetOptions = documented({
  /** Matches the columns of several files by name, and fills those that one lacks with NULL. */
  unionByName: z.optional(z.boolean()),
});

export type ReadParquetOptions = z.input<typeof readParquetOptions>;

export async function prepareParquet(
  files: string[],
  options: ReadParquetOptions,
  context: IoContext,
): Promise<PreparedSource> {
  const paths = files.map((file) => quoteText(escapeGlob(file)));
  const partitions = await storedPartitions(files, paths[0], context);
  const types = partitions.map(({ key, type }) => `${quoteText(key)}: ${quoteText(type)}`);
  const args = [
    `[${paths.join(', ')}]`,
    ...(options.unionByName ? ['union_by_name = true'] : []),
    ...(types.length > 0 ? [`hive_types = {${types.join(', ')}}`] : []),
  ];
  // DuckDB escapes a column's name for its folder, and does not undo that.
  const renames = partitions
    .filter(({ key, name }) => key !== name)
    .map(({ key, name }) => `${quoteName(key)} AS ${quoteName(name)}`);
  const columns = renames.length > 0 ? `* RENAME (${renames.join(', ')})` : '*';
  // A `key=value` folder takes the place of any column of that name in the files.
  const isOwn = (field: Field) =>
    !files.some((file) => file.toLowerCase().includes(`${field.name.toLowerCase()}=`));
  return {
    sql: `SELECT ${columns} FROM read_parquet(${args.join(', ')})`,
    countIsCheap: true,
    direct: files.some(isRemote)
      ? undefined
      : (wanted) => directColumns(files, wanted.filter(isOwn)),
  };
}

/** The partition columns that the first file names, where every file has a folder for them. */
async function storedPartitions(files: string[], firstPath: string, context: IoContext) {
  if (!files[0].includes('=')) return [];
  const rows = await context.query(
    `SELECT url_encode(entry.key) AS key, entry.key AS name, entry.value ->> '$' AS type
     FROM json_each((
       SELECT decode(value) FROM parquet_kv_metadata(${firstPath})
       WHERE key = '${PARTITION_TYPES}'::BLOB
     )) AS entry`,
  );
  const hasFolder = (file: string, key: string) =>
    file
      .split(/[/\\]/)
      .slice(0, -1)
      .some((folder) => folder.startsWith(`${key}=`));
  const partitions = rows as { key: string; name: string; type: string }[];
  return partitions.filter(({ key }) => files.every((file) => hasFolder(file, key)));
}

export const writeParquetOptions = documented({
  /** Default `'snappy'`. */
  compression: z.optional(z.enum(['snappy', 'zstd', 'gzip', 'lz4', 'brotli', 'uncompressed'])),
  /** Rows in a row group. By default 122,880, or fewer where rows are wide. */
  rowGroupSize: z.optional(z.int().check(z.minimum(1))),
});

export type WriteParquetOptions = z.input<typeof writeParquetOptions>;

const PAGE_CODECS: Record<string, Codec> = { snappy: Codec.Snappy, uncompressed: Codec.None };

/** How to write these fields without DuckDB, if that can be done. */
export function directWrite(
  fields: readonly Field[],
  { compression = 'snappy', rowGroupSize }: WriteParquetOptions,
): PagesSetup | undefined {
  if (!(compression in PAGE_CODECS) || !canWritePages(fields)) return undefined;
  const group = rowGroupSize
    ? { rows: rowGroupSize, bytes: Infinity }
    : { rows: USUAL_GROUP_ROWS, bytes: GROUP_BYTES };
  return { fields, codec: PAGE_CODECS[compression], group };
}

/** `keys` go into folder names. `rowBytes` is the width of a row, or 0 if that is not known. */
export function parquetFormat(
  fields: readonly Field[],
  keys: readonly Field[],
  options: WriteParquetOptions,
  rowBytes: number,
): CopyFormat {
  const fitting = Math.max(1, Math.min(USUAL_GROUP_ROWS, Math.floor(GROUP_BYTES / rowBytes)));
  const { compression = 'snappy', rowGroupSize = fitting } = options;
  const types = JSON.stringify(
    Object.fromEntries(keys.map(({ name, type }) => [name, typeText(type)])),
  );
  const metadata = `KV_METADATA {'${PARTITION_TYPES}': encode(${quoteText(types)})}`;
  return {
    select: fields.map(storedSql).join(', '),
    options: [
      'FORMAT parquet',
      `COMPRESSION ${compression}`,
      `ROW_GROUP_SIZE ${rowGroupSize}`,
      ...(fields.every(holdsNumbers) ? [`DICTIONARY_SIZE_LIMIT ${MAX_NUMBER_DICTIONARY}`] : []),
      ...(keys.length > 0 ? [metadata] : []),
    ],
  };
}

const holdsNumbers = ({ type }: Field) => fixedWidth(unwrapLists(type).leaf) !== undefined;

function storedSql({ name, type }: Field): string {
  const [column, stored] = [quoteName(name), typeText(storedType(type))];
  return stored === typeText(type) ? column : `CAST(${column} AS ${stored}) AS ${column}`;
}

/**
 * DuckDB would store a 128-bit integer, which any `sum` gives, as a DOUBLE, and a NULL array in a
 * way that pyarrow cannot read.
 */
function storedType(type: ColumnType): ColumnType {
  if (type.id === 'HUGEINT' || type.id === 'UHUGEINT')
    return { id: 'DECIMAL', precision: 38, scale: 0 };
  if (type.id === 'ARRAY') return { id: 'LIST', element: storedType(type.element) };
  if ('element' in type) return { ...type, element: storedType(type.element) };
  if (!('fields' in type)) return type;
  const fields = type.fields.map((field) => ({ ...field, type: storedType(field.type) }));
  return { ...type, fields };
}
