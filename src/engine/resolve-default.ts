import {
  type ColumnType,
  type Field,
  findField,
  typeText,
  unwrapLists,
  wrapInLists,
} from '../arrow/types.js';
import { InferframeError, throwIfAborted } from '../common/errors.js';
import { quoteName, quoteText } from '../common/sql-text.js';
import { listNames } from '../common/suggest.js';
import { parseJson, stringifyJson } from '../providers/json.js';
import type { DefaultValue } from '../providers/options/faults.js';
import type { Run } from './run.js';

/**
 * The SQL for what each output holds in a failed row, or undefined where that is NULL. A value
 * that its column's type cannot hold is an error now, not when the first row fails.
 */
export async function resolveDefault(
  given: DefaultValue,
  outputs: readonly Field[],
  run: Run,
): Promise<(string | undefined)[]> {
  const values = valuesFor(given, outputs);
  return Promise.all(
    outputs.map(async (output, index) => {
      const value = values[index];
      if (value === null || value === 'null') return undefined;
      const sql = literal(value, output.type, output);
      await run.query(`SELECT CAST(${sql} AS ${typeText(output.type)})`).catch(() => {
        throwIfAborted(run.signal);
        throw misfit(value, output);
      });
      return sql;
    }),
  );
}

/** A column's SQL, with the fallback in the rows that have a reason. */
export function withFallback(output: Field, reasons: string, fallback: string): string {
  // DuckDB has no CASE over arrays of fixed size, so they pass as lists.
  const { leaf, sizes } = unwrapLists(output.type);
  const asList = (sql: string) => `CAST(${sql} AS ${typeText(wrapInLists(leaf, sizes.length))})`;
  const chosen =
    `CASE WHEN ${quoteName(reasons)} IS NULL THEN ${asList(quoteName(output.name))} ` +
    `ELSE ${asList(fallback)} END`;
  return `CAST(${chosen} AS ${typeText(output.type)})`;
}

const isList = ({ id }: ColumnType) => id === 'LIST' || id === 'ARRAY';
const isText = ({ id }: ColumnType) => id === 'VARCHAR' || id === 'BLOB' || id === 'ENUM';

/** Text as the JSON that it holds, if it does. */
function parsed(value: unknown): unknown {
  try {
    return typeof value === 'string' ? parseJson(value) : value;
  } catch {
    return value;
  }
}

/** An object gives values by column, and a tuple by position. Anything else is for every column. */
function valuesFor(given: DefaultValue, outputs: readonly Field[]): unknown[] {
  const value = parsed(given);
  const forAll = outputs.map(() => given);
  if (typeof value !== 'object' || value === null) return forAll;
  if (Array.isArray(value)) {
    const depths = outputs.map(({ type }) => unwrapLists(type).sizes.length);
    const isOneList = depths.every((depth) => depth === depthOf(value));
    return outputs.length > 1 && value.length === outputs.length && !isOneList ? value : forAll;
  }
  const members = Object.entries(value);
  const unknown = members.find(([name]) => !findField(outputs, name));
  if (unknown === undefined && members.length > 0) {
    const byField = new Map(members.map(([name, member]) => [findField(outputs, name), member]));
    return outputs.map((output) => byField.get(output) ?? null);
  }
  if (unknown === undefined || (outputs.length === 1 && isText(outputs[0].type))) return forAll;
  throw new InferframeError(
    'INVALID_OPTION',
    `defaultValue names "${unknown[0]}", which is not an output column. ` +
      `They are ${listNames(outputs.map((output) => output.name))}.`,
    { option: 'defaultValue' },
  );
}

function depthOf(value: unknown): number {
  return Array.isArray(value) ? 1 + depthOf(value[0]) : 0;
}

function textOf(value: unknown): string {
  return typeof value === 'object' ? stringifyJson(value) : String(value);
}

/** Refuses what a cast would round or guess at. Ranges and sizes are left to DuckDB. */
function literal(given: unknown, type: ColumnType, output: Field): string {
  if (given === null) return 'NULL';
  if (isText(type)) {
    const text = quoteText(textOf(given));
    return type.id === 'BLOB' ? `encode(${text})` : text;
  }
  const value = parsed(given);
  if (isList(type) && Array.isArray(value)) {
    const { element } = type as { element: ColumnType };
    return `[${value.map((item) => literal(item, element, output)).join(', ')}]`;
  }
  if (type.id === 'BOOLEAN' && /^(true|false)$/i.test(textOf(value))) return textOf(value);
  const takesFractions = ['FLOAT', 'DOUBLE', 'DECIMAL'].includes(type.id);
  const isWhole = typeof value === 'bigint' || Number.isInteger(value);
  const fits = isWhole || (takesFractions && typeof value === 'number');
  if (!fits || isList(type) || type.id === 'BOOLEAN') throw misfit(given, output);
  // A number that came as text keeps all of its digits.
  return `CAST(${quoteText(String(given))} AS ${typeText(type)})`;
}

function misfit(value: unknown, { name: column, type }: Field): InferframeError {
  const [expected, actual] = [typeText(type), textOf(value).slice(0, 80)];
  return new InferframeError(
    'INVALID_OPTION',
    `defaultValue ${actual} does not fit column "${column}", which is ${expected}. Give a value ` +
      "of that type, an object with one for each output column, or 'null'.",
    { option: 'defaultValue', column, expected, actual },
  );
}
