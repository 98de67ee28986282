import { InferframeError, throwIfAborted } from '../../common/errors.js';
import { quoteText } from '../../common/sql-text.js';
import { duckdbTypeText } from '../../common/type-text.js';
import type { IoContext } from '../context.js';
import { excerpt } from './lines.js';
import { nestsTooDeeply } from './nesting.js';
import { ANY_COMMA_NUMBER, withoutGroups } from './number-readings.js';
import { type Conventions, isBlankSql, type Reading } from './reading.js';

const WHOLE = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/;
const FRACTIONAL = /^(FLOAT|DOUBLE|DECIMAL\(\d+,\d+\))$/;
const MOMENT = /^(DATE|TIMESTAMP[A-Z_ ]*)$/;
const MISFIT = 'A value does not fit its type: ';

export function isNumberType(type: string): boolean {
  return WHOLE.test(type) || FRACTIONAL.test(type);
}

export function isNestedType(type: string): boolean {
  return /\]$|^(STRUCT|MAP|UNION)\(/.test(type);
}

/** The types of the `schema` option as DuckDB spells them, and so safe to put in SQL. */
export async function settledTypes(
  schema: Record<string, string> = {},
  context: IoContext,
): Promise<Map<string, string>> {
  const spellings = new Map<string, string>();
  const types = new Map<string, string>();
  for (const [column, type] of Object.entries(schema)) {
    try {
      if (!spellings.has(type)) {
        // json_transform takes the type as a string, so it is parsed as nothing else.
        const sql = `SELECT typeof(json_transform('null', ${quoteText(JSON.stringify(duckdbTypeText(type)))})) AS t`;
        spellings.set(type, (await context.query(sql))[0].t as string);
      }
    } catch (cause) {
      throwIfAborted(context.signal);
      throw new InferframeError(
        'INVALID_OPTION',
        `Option "schema" gives column "${column}" the type ${excerpt(type)}, which is not a ` +
          "DuckDB type such as 'BIGINT', 'VARCHAR' or 'FLOAT[]'.",
        { option: 'schema', column, cause },
      );
    }
    types.set(column, spellings.get(type) as string);
  }
  return types;
}

/** The readings that tell how values of a given type are spelt. */
export function readingsForType(readings: Reading[], type: string): Reading[] {
  if (isNumberType(type)) return readings.filter((reading) => isNumberType(reading.type));
  if (MOMENT.test(type)) return readings.filter((reading) => MOMENT.test(reading.type));
  return type === 'BOOLEAN' ? readings.filter((reading) => reading.type === type) : [];
}

interface Settled extends Pick<Conventions, 'decimalSeparator'> {
  label: string;
  name: string;
  type: string;
  reading?: Reading;
  ignoreErrors?: boolean;
}

/** SQL that casts text to the type that `schema` gives it, and fails on a value that does not fit. */
export function settledSql(text: string, settled: Settled): string {
  const { label, name, type, ignoreErrors } = settled;
  // CASE and coalesce cannot yield fixed-size arrays, so those are lists until the last cast.
  const loose = type.replace(/("[^"]*"|'[^']*')|\[\d+\]/g, (_, quoted) => quoted ?? '[]');
  let value = castSql(respelt(text, settled), loose);
  if (loose !== type) value = `CAST(TRY_CAST(${value} AS ${type}) AS ${loose})`;
  if (ignoreErrors) return `CAST(${value} AS ${type})`;
  const facts = `json_array(${[label, name, type].map(quoteText).join(', ')}, left(${text}, 100))`;
  const misfit = `CASE WHEN NOT ${isBlankSql(text)} THEN error('${MISFIT}' || ${facts}) END`;
  return `CAST(coalesce(${value}, CAST(${misfit} AS ${loose})) AS ${type})`;
}

function respelt(text: string, { type, reading, decimalSeparator }: Settled): string {
  if (reading?.respell) return reading.respell(text);
  if (isNumberType(type) && decimalSeparator === ',') {
    const isNumber = `regexp_full_match(${text}, ${quoteText(ANY_COMMA_NUMBER)})`;
    return `CASE WHEN ${isNumber} THEN ${withoutGroups(text, ',')} END`;
  }
  // A plain cast would drop the offset and keep the local time.
  if (reading?.type === 'TIMESTAMPTZ' && /^TIMESTAMP(_\w+)?$/.test(type)) {
    return `timezone('UTC', TRY_CAST(${text} AS TIMESTAMPTZ))`;
  }
  return text;
}

/** NULL where the value does not fit. */
function castSql(text: string, type: string): string {
  const cast = `TRY_CAST(${text} AS ${type})`;
  if (WHOLE.test(type)) {
    // DuckDB would round 1.5.
    return `CASE WHEN coalesce(TRY_CAST(${text} AS DOUBLE) % 1 = 0, true) THEN ${cast} END`;
  }
  if (!isNestedType(type)) return cast;
  // Unlike TRY_CAST, TRY does not turn the items that fail into NULL.
  const native = `TRY(CAST(${text} AS ${type}))`;
  if (isNumberType(type.replace(/(\[\d*\])+$/, ''))) return native;
  return `CASE WHEN NOT json_valid(${text}) THEN ${native} WHEN NOT ${nestsTooDeeply(text)}
    THEN TRY(CAST(CAST(${text} AS JSON) AS ${type})) END`;
}

/** The error that `settledSql` raised in a scan of `labels`, if that is what the message is. */
export function explainMisfit(message: string, labels: string[]): InferframeError | undefined {
  const facts = new RegExp(`${MISFIT}(\\[.*"\\])`, 's').exec(message);
  if (!facts) return undefined;
  const [file, column, type, value] = JSON.parse(facts[1]) as string[];
  if (!labels.includes(file)) return undefined;
  let advice = 'Correct the value, or change the type';
  if (MOMENT.test(type)) advice += ', or set the option "dateFormat"';
  if (isNumberType(type)) {
    advice += `, or set the option "${/\d,\d/.test(value) ? 'decimalSeparator' : 'ignoreErrors'}"`;
  }
  return new InferframeError(
    'TYPE_MISMATCH',
    `${file}: column "${column}" is ${type} in "schema", but holds ${excerpt(value)}. ${advice}.`,
    { file, column, expected: type, actual: value },
  );
}
