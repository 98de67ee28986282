import { foldName } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName } from '../../common/sql-text.js';
import type { IoContext, PreparedSource } from '../context.js';
import { partitionNames, partitionSql } from '../partition-folders.js';
import { allReadings } from '../text/all-readings.js';
import { dateReadings } from '../text/date-readings.js';
import { emptyFile } from '../text/failures.js';
import { readTail, type TextFile } from '../text/file.js';
import type { Select, TextFormat } from '../text/format.js';
import { inferColumns } from '../text/infer.js';
import { uniqueNames } from '../text/names.js';
import { TextReader } from '../text/reader.js';
import { isNestedType } from '../text/settled.js';
import type { TextColumn } from '../text/study.js';
import type { ReadJsonOptions } from './options.js';
import { type JsonGroup, type JsonLayout, type Member, membersSql, objectsSql } from './scan.js';
import { type Shape, typeOf } from './shape.js';
import { longIntegerTests, STRUCTURE_SQL, surveyRows } from './survey.js';
import { tidyJson } from './tidy.js';

const MAX_COLUMNS = 10_000;

const reader = new TextReader(jsonTextFormat);

export function prepareJson(
  files: string[],
  options: ReadJsonOptions,
  context: IoContext,
): Promise<PreparedSource> {
  return reader.prepare(files, options, context);
}

function jsonTextFormat(options: ReadJsonOptions, context: IoContext): TextFormat<JsonLayout> {
  return {
    sniff: async (file, text) =>
      text ? sniff(file, text, context.signal) : { layout: 'auto', needsTidying: false },
    tidy: (file, text, layout) => tidyJson(file, text, layout === 'newline_delimited', options),
    checkSql: (group) => `SELECT count(${STRUCTURE_SQL}) FROM ${objectsSql(group, options)}`,
    refusal: /Malformed JSON|JSON transform error|maximum_object_size|JSON array/,
    study: (groups, settled) => study(groups, settled, options, context),
  };
}

async function sniff(file: TextFile, chunks: AsyncIterable<string>, signal: AbortSignal) {
  for await (const chunk of chunks) {
    const start = chunk.trimStart();
    if (start === '') continue;
    if (start[0] === '[') {
      // DuckDB takes an array that is cut short after a comma as complete.
      const tail = (await readTail(file, signal)).toString('latin1').replaceAll('\0', '');
      return { layout: 'array' as const, needsTidying: !tail.trimEnd().endsWith(']') };
    }
    // The second line has a say, in case the first is broken.
    const lines = start.split(/[\r\n]+/, 2);
    const isOneALine = lines.length === 1 || lines.some((line) => /^\{.*\}\s*$/s.test(line));
    const layout: JsonLayout = isOneALine ? 'newline_delimited' : 'unstructured';
    return { layout, needsTidying: false };
  }
  return undefined;
}

async function study(
  groups: JsonGroup[],
  settled: Map<string, string>,
  options: ReadJsonOptions,
  context: IoContext,
): Promise<Select<JsonLayout>[]> {
  const files = groups.flatMap((group) => group.files);
  const survey = await surveyRows(
    groups.map((group) => objectsSql(group, options)),
    context,
  );
  const partitions = partitionNames(files, [...survey.members.keys()]);
  const present = [...survey.members.keys(), ...partitions];
  for (const key of settled.keys()) {
    if (present.includes(key)) continue;
    refuseOtherCase(groups[0].label, key, present);
    survey.members.set(key, { kind: 'null' });
  }
  if (survey.members.size === 0) throw emptyFile(groups[0].label);
  refuseTooManyKeys(groups[0].label, survey.members.size);

  const names = uniqueNames([...survey.members.keys()]);
  const members = [...survey.members].map(([key, shape], index): Member => {
    const given = settled.get(key);
    // Plain values are read as text, and their cast is checked as in a CSV file.
    const isReadAsGiven = given && (isNestedType(given) || given === 'JSON');
    const type = isReadAsGiven ? given : given ? 'VARCHAR' : typeOf(shape, () => false);
    return { key, name: names[index], shape, type };
  });
  if (survey.hasLongIntegers) {
    const inferred = members.filter(({ key }) => !settled.has(key));
    await keepLongIntegers(groups, inferred, options, context);
  }

  const dates = dateReadings(options);
  const texts = members.flatMap(({ key, name, shape, type }, index) => {
    const isText = type === 'VARCHAR' && (settled.has(key) || shape.kind === 'text');
    return isText ? [{ name, readings: dates, settled: settled.get(key), text: `c${index}` }] : [];
  });
  const columns: TextColumn[] = [
    ...texts,
    ...partitions.map((name) => ({
      name,
      readings: allReadings(options),
      settled: settled.get(name),
    })),
  ];
  const scans = groups.map((group) => ({
    label: group.label,
    from: membersSql(group, members, options),
    texts: [
      ...texts.map(({ text }) => text),
      ...partitions.map((name) => partitionSql(group.files, name)),
    ],
    decimalPoint: 'certain' as const,
  }));
  const typed = await inferColumns(scans, columns, options, context);
  return groups.map((_, position) => {
    const values = new Map(names.map((name, index) => [name, `c${index}`]));
    for (const [index, { name }] of columns.entries())
      values.set(name, typed[index].values[position]);
    const select = [...values].map(([name, value]) => `${value} AS ${quoteName(name)}`);
    return selectFrom(select.join(', '), members, options);
  });
}

/** Apart from `study`, so that a remembered SELECT does not keep the action's context alive. */
function selectFrom(
  select: string,
  members: Member[],
  options: ReadJsonOptions,
): Select<JsonLayout> {
  return (group) => `SELECT ${select} FROM ${membersSql(group, members, options)}`;
}

/** Turns to text the numbers among which is an integer that their type cannot hold exactly. */
async function keepLongIntegers(
  groups: JsonGroup[],
  members: Member[],
  options: ReadJsonOptions,
  context: IoContext,
): Promise<void> {
  const tests = members.flatMap(({ shape }, index) => longIntegerTests(`c${index}`, shape));
  if (tests.length === 0) return;
  const asText = members.map((member) => ({ ...member, type: typeOf(member.shape, () => true) }));
  const select = tests.map(([, test], index) => `bool_or(${test}) AS a${index}`).join(', ');
  const tooLong = new Set<Shape>();
  for (const group of groups) {
    const [row] = await context.query(
      `SELECT ${select} FROM ${membersSql(group, asText, options)}`,
    );
    for (const [index, [number]] of tests.entries()) if (row[`a${index}`]) tooLong.add(number);
  }
  for (const member of members) member.type = typeOf(member.shape, (number) => tooLong.has(number));
}

function refuseTooManyKeys(file: string, count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new InferframeError(
    'MALFORMED_DATA',
    `${file}: the rows have ${count} different keys, and the limit is ${MAX_COLUMNS} columns. ` +
      'Each row should be an object of its own, in an array or on a line.',
    { file },
  );
}

function refuseOtherCase(file: string, column: string, keys: string[]): void {
  const key = keys.find((key) => foldName(key) === foldName(column));
  if (key === undefined) return;
  throw new InferframeError(
    'UNKNOWN_COLUMN',
    `Option "schema" names column "${column}", which ${file} spells "${key}".`,
    { file, column, option: 'schema' },
  );
}
