import * as z from 'zod/mini';
import { quoteName } from '../../common/sql-text.js';
import type { Item } from '../../plan/nodes.js';
import { flag, oneOf } from '../../providers/options/kinds.js';
import { jsonSettings, jsonShape, refuseForFiles } from '../json/options.js';
import { fromJsonValue, textualType, toJsonValue } from '../json/values.js';
import { type ConnectorColumn, type ConnectorTable, castItem } from '../table.js';

/** Flink's options for a file format, as those of our own readers and writers. */
export interface FileFormat {
  name: 'parquet' | 'csv' | 'json';
  readOptions: Record<string, unknown>;
  writeOptions: object;
  /** An option that the writer lacks, so that the table would misread what it wrote. */
  readOnlyOption?: string;
  /** The table's columns from what was read. */
  decode: Item[];
  /** What is written from the table's columns, where that differs. */
  encode: Item[];
}

const optionalText = z.optional(z.string());

export const FORMAT_SHAPES: Record<FileFormat['name'], object> = {
  parquet: {
    'parquet.compression': z.optional(oneOf('SNAPPY', 'GZIP', 'ZSTD', 'LZ4', 'UNCOMPRESSED')),
  },
  csv: {
    'csv.field-delimiter': optionalText,
    'csv.quote-character': optionalText,
    'csv.escape-character': optionalText,
    'csv.null-literal': optionalText,
    'csv.disable-quote-character': z.optional(flag()),
    'csv.allow-comments': z.optional(flag()),
    'csv.ignore-parse-errors': z.optional(flag()),
  },
  json: jsonShape('json.'),
};

/** `stored` are the columns inside the files: all but those that name folders. */
export function fileFormat(
  name: FileFormat['name'],
  table: ConnectorTable,
  stored: ConnectorColumn[],
): FileFormat {
  const decode = table.columns.map((column) => castItem(column));
  const plain = { name, readOptions: {}, writeOptions: {}, decode, encode: [] };
  if (name === 'csv') return { ...plain, ...csvOptions(table, stored) };
  if (name === 'json') return { ...plain, ...jsonOptions(table, stored) };
  const compression = table.options['parquet.compression']?.toLowerCase();
  return { ...plain, readOptions: { unionByName: true }, writeOptions: { compression } };
}

function csvOptions({ options }: ConnectorTable, stored: ConnectorColumn[]) {
  const isOn = (name: string) => options[name]?.toLowerCase() === 'true';
  const marks = {
    delimiter: options['csv.field-delimiter']?.replace('\\t', '\t') ?? ',',
    quote: options['csv.quote-character'],
    nullText: options['csv.null-literal'],
    header: false,
  };
  const readOptions = {
    ...marks,
    quote: isOn('csv.disable-quote-character') ? '' : marks.quote,
    escape: options['csv.escape-character'],
    comment: isOn('csv.allow-comments') ? '#' : undefined,
    ignoreErrors: isOn('csv.ignore-parse-errors'),
    columns: stored.map(({ name }) => name),
    schema: Object.fromEntries(stored.map(({ name, type }) => [name, type])),
    skipLines: 0,
    keepEmptyRows: true,
    decimalSeparator: '.',
  };
  const { quote = '"', escape: escapeMark = quote } = readOptions;
  let readOnlyOption: string | undefined;
  if (escapeMark !== quote) readOnlyOption = 'csv.escape-character';
  if (quote === '') readOnlyOption = 'csv.disable-quote-character';
  return { readOptions, writeOptions: marks, readOnlyOption };
}

function jsonOptions(table: ConnectorTable, stored: ConnectorColumn[]) {
  const settings = jsonSettings(table, 'json.');
  refuseForFiles(table, settings);
  const { ignoreErrors, timestamps } = settings;
  const schema = Object.fromEntries(stored.map(({ name, type }) => [name, textualType(type)]));
  return {
    readOptions: { schema, ignoreErrors },
    decode: table.columns.map((column) =>
      castItem(column, fromJsonValue(quoteName(column.name), column.type, ignoreErrors)),
    ),
    encode: stored.map(({ name, type }) => ({
      name,
      sql: toJsonValue(quoteName(name), type, timestamps),
    })),
  };
}
