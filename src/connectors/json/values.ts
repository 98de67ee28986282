import { type Declared, parseDeclared } from '../../arrow/build/declared.js';
import { quoteName } from '../../common/sql-text.js';
import { isIdentifier, isWord, type Token, tokenize } from '../../common/sql-tokens.js';

// SQL for the values that Flink's JSON format spells otherwise than DuckDB does.

export type TimestampFormat = 'SQL' | 'ISO-8601';

type Scalar = Extract<Declared, { kind: 'scalar' }>;

/** Gives other SQL for a value, or undefined to leave it as it is. */
type ChangeScalar = (value: string, type: Scalar) => string | undefined;

/** The type to read a column's JSON as: bytes come as base64 text. */
export function textualType(type: string): string {
  const tokens = tokenize(type);
  // A word before another is the name of a STRUCT's member.
  const isBytes = (token: Token, at: number) =>
    (isWord(token, 'BLOB') || isWord(token, 'BYTEA')) && !isIdentifier(tokens[at + 1]);
  return tokens
    .filter(isBytes)
    .reduceRight(
      (text, { start, value }) =>
        `${text.slice(0, start)}VARCHAR${text.slice(start + value.length)}`,
      type,
    );
}

/** From a value of `textualType(type)` to one of `type`. When `lenient`, bad base64 is NULL. */
export function fromJsonValue(sql: string, type: string, lenient: boolean): string {
  const decode = (value: string) =>
    lenient ? `try(from_base64(${value}))` : `from_base64(${value})`;
  const change: ChangeScalar = (value, { family }) =>
    family === 'bytes' ? decode(value) : undefined;
  return changeScalars(sql, parseDeclared(type), change) ?? sql;
}

/** From a value of `type` to the one that DuckDB should write as JSON. */
export function toJsonValue(sql: string, type: string, timestamps: TimestampFormat): string {
  const spaced = (text: string) => (timestamps === 'SQL' ? text : `replace(${text}, ' ', 'T')`);
  const change: ChangeScalar = (value, { name, family }) => {
    if (family === 'bytes') return `to_base64(${value})`;
    // DuckDB would write the FLOAT 0.1 as 0.10000000149011612.
    if (name === 'FLOAT' || name === 'REAL') return numberSql(value, `${value}::VARCHAR::JSON`);
    if (name === 'DOUBLE') return numberSql(value, `to_json(${value})`);
    if (family !== 'instant' || name === 'DATE') return undefined;
    if (name !== 'TIMESTAMPTZ') return spaced(`${value}::VARCHAR`);
    return `(${spaced(`make_timestamp(epoch_us(${value}))::VARCHAR`)} || 'Z')`;
  };
  return changeScalars(sql, parseDeclared(type), change) ?? sql;
}

/** JSON has no NaN or infinity, so they go as text. */
function numberSql(value: string, finite: string): string {
  return `CASE WHEN isfinite(${value}) THEN ${finite} ELSE to_json(to_json(${value})::VARCHAR) END`;
}

function changeScalars(
  value: string,
  type: Declared,
  change: ChangeScalar,
  depth = 0,
): string | undefined {
  const item = `inferframe_item${depth}`;
  const inner = (sql: string, innerType: Declared) =>
    changeScalars(sql, innerType, change, depth + 1);
  const each = (list: string, elementType: Declared) => {
    const changed = inner(item, elementType);
    return changed && `list_transform(${list}, lambda ${item}: ${changed})`;
  };
  switch (type.kind) {
    case 'scalar':
      return change(value, type);
    case 'list':
      return each(value, type.element);
    case 'map': {
      const values = each(`map_values(${value})`, type.value);
      return values && `map(map_keys(${value}), ${values})`;
    }
    case 'struct': {
      const names = type.members.map((member) => quoteName(member.name));
      const changed = type.members.map((member, at) =>
        inner(`(${value}).${names[at]}`, member.type),
      );
      if (changed.every((sql) => sql === undefined)) return undefined;
      const members = names.map((name, at) => `${name} := ${changed[at] ?? `(${value}).${name}`}`);
      return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${members.join(', ')}) END`;
    }
    default:
      return undefined;
  }
}
