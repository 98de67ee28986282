import { familyOf, parseDeclared } from '../../arrow/build/declared.js';
import { quoteName, quoteText } from '../../common/sql-text.js';
import { type JsonParser, jsonParser } from '../json/parse.js';
import type { MessageLayout, MessagePart } from './layout.js';
import { CONTENT, METADATA, type MessageColumn, type MetadataKey } from './metadata.js';

export interface Decoding {
  /** The columns of `input`, by name. */
  inputs: [string, MessageColumn][];
  /**
   * A query for the layout's columns, then the row's `message` and its problem, which begins with
   * "its key" or "its value". With `splitsArrays`, a JSON array gives a row for each element.
   */
  sql(splitsArrays: boolean): string;
}

export function decoding({ columns, key, value }: MessageLayout): Decoding {
  const inputs = new Map<string, MessageColumn>([['message', CONTENT.message]]);
  const sources = new Map<string, string>();
  const steps: string[] = [];
  const problems: string[] = [];
  for (const [place, part] of [['value', value] as const, ['key', key] as const]) {
    const members = part?.members.filter(({ name }) => !sources.has(name)) ?? [];
    if (!part || members.length === 0) continue;
    const parser = partParser(place, { ...part, members });
    inputs.set(place, CONTENT[place]);
    steps.push(...parser.steps);
    problems.push(`CASE WHEN ${place} IS NOT NULL THEN 'its ${place} ' || ${parser.problem} END`);
    for (const [at, { name }] of members.entries()) sources.set(name, parser.values[at]);
  }
  for (const { name, metadata } of columns) {
    if (metadata === undefined) continue;
    inputs.set(metadata, METADATA[metadata as MetadataKey]);
    sources.set(name, quoteName(metadata));
  }

  const items = columns.map(
    ({ name, type }, at) => `CAST(${sources.get(name)} AS ${type}) AS c${at}`,
  );
  const sql = (splitsArrays: boolean) => {
    const texts = ['key', 'value']
      .filter((place) => inputs.has(place))
      .map((place) => `, try(decode(${place})) AS ${place}_text`);
    let from = `(SELECT *${texts.join('')} FROM input)`;
    if (splitsArrays && inputs.has('value')) {
      const elements = `try(from_json(value_text, '["JSON"]'))::VARCHAR[]`;
      from = `(SELECT * REPLACE (unnest(coalesce(${elements}, [value_text])) AS value_text) FROM ${from})`;
    }
    for (const step of steps) from = `(SELECT *, ${step} FROM ${from})`;
    const problem = `coalesce(${[...problems, 'NULL::VARCHAR'].join(', ')})`;
    return `SELECT ${items.join(', ')}, message, ${problem} AS problem FROM ${from}`;
  };
  return { inputs: [...inputs], sql };
}

function partParser(place: string, { format, members, json }: MessagePart): JsonParser {
  const text = `${place}_text`;
  if (format === 'json') return jsonParser(text, members, json);
  const [{ type }] = members;
  if (familyOf(parseDeclared(type)) === 'bytes') {
    return { steps: [], values: [place], problem: 'NULL' };
  }
  const cast = `TRY_CAST(${text} AS ${type})`;
  const complaint = quoteText(`does not fit the type ${type}`);
  return { steps: [], values: [cast], problem: `CASE WHEN ${cast} IS NULL THEN ${complaint} END` };
}
