import { quoteName } from './sql-text.js';
import {
  depthChange,
  isIdentifier,
  isSymbol,
  isWord,
  syntaxError,
  type Token,
  textOf,
  tokenizeFragment,
} from './sql-tokens.js';

const MAX_NESTING = 64;

const FLINK_NAMES = new Map([
  ['STRING', 'VARCHAR'],
  ['BYTES', 'BLOB'],
  ['BINARY', 'BLOB'],
  ['VARBINARY', 'BLOB'],
  ['TIMESTAMP_LTZ', 'TIMESTAMPTZ'],
]);

/** A type in DuckDB's or Flink's spelling (`ARRAY<FLOAT>`, `ROW<a INT>`), as DuckDB spells it. */
export function duckdbTypeText(text: string): string {
  const tokens = tokenizeFragment(text);
  const { type, next } = readType(text, tokens, 0);
  if (next < tokens.length) throw syntaxError(text, tokens[next].start, 'The type should end here');
  return type;
}

/** Reads the type that starts at token `from`, and says where the next token is. */
export function readType(
  sql: string,
  tokens: readonly Token[],
  from: number,
): { type: string; next: number } {
  let at = from;
  const fail = (problem: string) => syntaxError(sql, tokens[at]?.start ?? sql.length, problem);
  const acceptSymbol = (symbol: string) => {
    const found = isSymbol(tokens[at], symbol);
    if (found) at++;
    return found;
  };
  const expectSymbol = (symbol: string) => {
    if (!acceptSymbol(symbol)) throw fail(`Expected "${symbol}" in this type`);
  };
  const acceptWords = (...words: string[]) => {
    const found = words.every((word, i) => isWord(tokens[at + i], word));
    if (found) at += words.length;
    return found;
  };

  /** The bracketed text that starts here, or ''. */
  function bracketed(open: string): string {
    if (!isSymbol(tokens[at], open)) return '';
    const start = at;
    let depth = 0;
    do {
      if (at >= tokens.length) throw fail(`This type never closes its "${open}"`);
      depth += depthChange(tokens[at++]);
    } while (depth > 0);
    return textOf(sql, tokens.slice(start, at));
  }

  function members(close: string, depth: number): string {
    const fields: string[] = [];
    do {
      if (!isIdentifier(tokens[at])) throw fail('Expected a field name');
      fields.push(`${quoteName(tokens[at++].value)} ${nested(depth)}`);
      // Flink lets a description follow the type.
      if (tokens[at]?.kind === 'string') at++;
    } while (acceptSymbol(','));
    expectSymbol(close);
    return fields.join(', ');
  }

  function nested(depth: number): string {
    const inner = type(depth + 1);
    if (!acceptWords('NOT', 'NULL')) acceptWords('NULL');
    return inner;
  }

  function base(depth: number): string {
    const token = tokens[at];
    if (!isIdentifier(token)) throw fail('Expected a type');
    at++;
    if (token.kind === 'name') return quoteName(token.value);
    const word = token.value.toUpperCase();
    const close = isSymbol(tokens[at], '<') ? '>' : ')';
    const opens = () => acceptSymbol('<') || acceptSymbol('(');

    if (word === 'ARRAY' && acceptSymbol('<')) {
      const element = nested(depth);
      expectSymbol('>');
      return `${element}[]`;
    }
    if (word === 'MAP' && opens()) {
      const key = nested(depth);
      expectSymbol(',');
      const value = nested(depth);
      expectSymbol(close);
      return `MAP(${key}, ${value})`;
    }
    if ((word === 'ROW' || word === 'STRUCT') && opens()) return `STRUCT(${members(close, depth)})`;

    acceptWords(word === 'DOUBLE' ? 'PRECISION' : 'VARYING');
    const modifiers = bracketed('(');
    const zoned =
      acceptWords('WITH', 'TIME', 'ZONE') || acceptWords('WITH', 'LOCAL', 'TIME', 'ZONE');
    if (zoned) return `${word}TZ`;
    acceptWords('WITHOUT', 'TIME', 'ZONE');
    return FLINK_NAMES.get(word) ?? (word === 'TIME' ? word : word + modifiers);
  }

  function type(depth: number): string {
    if (depth > MAX_NESTING) throw fail(`Types nest at most ${MAX_NESTING} deep`);
    let text = base(depth);
    for (;;) {
      const suffix = acceptWords('ARRAY') ? bracketed('[') || '[]' : bracketed('[');
      if (!suffix) return text;
      text += suffix;
    }
  }

  return { type: type(0), next: at };
}
