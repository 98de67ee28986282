import { foldName } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName, quoteText } from '../../common/sql-text.js';
import { didYouMean, listNames } from '../../common/suggest.js';
import type { IoContext, PreparedSource } from '../context.js';
import { partitionNames, partitionSql } from '../partition-folders.js';
import { allReadings } from '../text/all-readings.js';
import type { Group, Select, TextFormat } from '../text/format.js';
import { inferColumns } from '../text/infer.js';
import { TextReader } from '../text/reader.js';
import type { TextScan } from '../text/study.js';
import { queryHead, readHead, sizeArguments } from './head.js';
import { type CsvLayout, type Head, sniffLayout } from './layout.js';
import { type ReadCsvOptions, refuseClashes } from './options.js';
import { tidyCsv } from './tidy.js';

type CsvGroup = Group<CsvLayout>;

const reader = new TextReader(csvTextFormat);

export function prepareCsv(
  files: string[],
  options: ReadCsvOptions,
  context: IoContext,
): Promise<PreparedSource> {
  return reader.prepare(files, options, context);
}

function csvTextFormat(options: ReadCsvOptions, context: IoContext): TextFormat<CsvLayout> {
  return {
    async sniff(file, text) {
      const head = await (text
        ? readHead(file.name, text, options)
        : queryHead(file, options, context));
      const layout = sniffLayout(file.name, head, options);
      if (layout) refuseClashes('readCsv', { ...layout.dialect, nullText: options.nullText });
      return layout && { layout, needsTidying: needsTidying(head, layout) };
    },
    tidy: (file, text, layout) => tidyCsv(file, text, layout, options),
    checkSql: (group) => `SELECT ${hasEmptyRowsSql(group)} FROM ${scanSql(group, options)}`,
    refusal: /CSV Error on Line|CSV Parser state machine|Maximum line size|Parallel CSV Reader/,
    // Threads start mid-file, and can mistake the lines of a quoted text for rows.
    needsOneThread: /Parallel CSV Reader/,
    study: (groups, settled) => study(groups, settled, options, context),
  };
}

/** Whether DuckDB would misread the file without refusing it. */
function needsTidying(head: Head, { dialect, skipLines, lineEnd }: CsvLayout): boolean {
  if (dialect.padded || dialect.comment) return true;
  // It counts the lines to skip in its own way if they hold open quotes or differ in their ends.
  const pieces = head.text.split(/(\r\n?|\n)/, 2 * skipLines);
  return pieces.some((piece, index) =>
    index % 2 === 1
      ? piece !== lineEnd
      : dialect.quote !== '' && piece.split(dialect.quote).length % 2 === 0,
  );
}

/** Reads every field as text, in columns c0, c1 and so on. */
function scanSql(group: CsvGroup, options: ReadCsvOptions): string {
  const { source, layout, tidied, opaque, oneThread } = group;
  const { delimiter, quote, escape: mark } = layout.dialect;
  const nullTexts = new Set(['', options.nullText ?? []].flat());
  const lineEnd = JSON.stringify(tidied ? '\n' : layout.lineEnd).slice(1, -1);
  return `read_csv(${source}, auto_detect = false, header = false, parallel = ${!oneThread},
    columns = {${layout.names.map((_, index) => `c${index}: 'VARCHAR'`).join(', ')}},
    delim = ${quoteText(delimiter)}, quote = ${quoteText(quote)}, escape = ${quoteText(mark)},
    skip = ${tidied ? 0 : layout.skipLines}, ${opaque ? '' : `new_line = '${lineEnd}',`}
    nullstr = [${[...nullTexts].map(quoteText).join(', ')}],
    allow_quoted_nulls = ${layout.quotesAll}, ${sizeArguments(options)})`;
}

function restIsNullSql({ layout }: CsvGroup): string {
  const rest = layout.names.slice(1).map((_, index) => `c${index + 1}`);
  return `coalesce(${[...rest, 'NULL'].join(', ')}) IS NULL`;
}

/** It reads every column, so DuckDB also checks all of the text. */
function hasEmptyRowsSql(group: CsvGroup): string {
  return `bool_or(coalesce(c0, '') = '' AND ${restIsNullSql(group)})`;
}

async function study(
  groups: CsvGroup[],
  settled: Map<string, string>,
  options: ReadCsvOptions,
  context: IoContext,
): Promise<Select<CsvLayout>[]> {
  const spellings = groups.flatMap((group) => group.layout.names);
  const inFiles = [...new Set(spellings.map(foldName))];
  const firstSpellings = new Map(spellings.toReversed().map((name) => [foldName(name), name]));
  const partitions = partitionNames(
    groups.flatMap((group) => group.files),
    inFiles,
  );
  const names = [...inFiles.map((name) => firstSpellings.get(name) as string), ...partitions];
  refuseUnknownColumns(groups[0].label, settled, names);

  const withEmptyRows = new Set<CsvGroup>();
  const scans = groups.map((group): TextScan => {
    const { layout } = group;
    const fields = new Map(layout.names.map((name, index) => [foldName(name), `c${index}`]));
    const answer = (found: unknown) => found && withEmptyRows.add(group);
    // A file that cannot be tidied is not worth a pass of its own.
    const isUnchecked = group.opaque && names.every((name) => settled.has(name));
    if (isUnchecked) withEmptyRows.add(group);
    return {
      label: group.label,
      from: scanSql(group, options),
      texts: [
        ...inFiles.map((name) => fields.get(name)),
        ...partitions.map((name) => partitionSql(group.files, name)),
      ],
      decimalPoint: decimalPointWith(layout.dialect.delimiter),
      questions: isUnchecked ? [] : [{ sql: hasEmptyRowsSql(group), answer }],
    };
  });
  const readings = allReadings(options);
  const columns = names.map((name) => ({ name, readings, settled: settled.get(name) }));
  const typed = await inferColumns(scans, columns, options, context);

  // A delimiter at the end of each line makes a column without a name or values.
  const named = new Set(
    groups.flatMap(({ layout }) => layout.names.slice(0, layout.namedCount).map(foldName)),
  );
  const isKept = (index: number) =>
    !typed[index].isBlank || index >= inFiles.length || named.has(inFiles[index]);

  const keepsEmptyRows = options.keepEmptyRows ?? options.nullText !== undefined;
  return groups.map((group, position) => {
    // With one column, an empty line is the only way to write NULL.
    const hasEmptyRows = withEmptyRows.has(group) && group.layout.names.length > 1;
    const restIsNull = restIsNullSql(group);
    const select = names.flatMap((name, index) => {
      let value = typed[index].values[position];
      // writeCsv marks a row of NULLs with "" in its first field.
      if (hasEmptyRows && value === 'c0' && !options.nullText) {
        value = `CASE WHEN c0 <> '' OR NOT ${restIsNull} THEN c0 END`;
      }
      return isKept(index) ? `${value} AS ${quoteName(name)}` : [];
    });
    const where =
      hasEmptyRows && !keepsEmptyRows ? `WHERE c0 IS NOT NULL OR NOT ${restIsNull}` : '';
    return selectFrom(select.join(', '), where, options);
  });
}

/** Apart from `study`, so that a remembered SELECT does not keep the action's context alive. */
function selectFrom(select: string, where: string, options: ReadCsvOptions): Select<CsvLayout> {
  return (group) => `SELECT ${select} FROM ${scanSql(group, options)} ${where}`;
}

/** Semicolons are what spreadsheets use where the comma is the decimal separator. */
function decimalPointWith(delimiter: string): TextScan['decimalPoint'] {
  if (delimiter === ',') return 'certain';
  return delimiter === ';' ? undefined : 'likely';
}

function refuseUnknownColumns(file: string, settled: Map<string, string>, names: string[]): void {
  const column = [...settled.keys()].find((name) => !names.includes(name));
  if (column === undefined) return;
  const hint = didYouMean(column, names) || ` Its columns are ${listNames(names)}.`;
  throw new InferframeError(
    'UNKNOWN_COLUMN',
    `Option "schema" names column "${column}", which is not in ${file}.${hint}`,
    { file, column, option: 'schema' },
  );
}
