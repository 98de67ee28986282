/** Marks a number that `JSON.parse` would refuse or round, while it passes as an object. */
const MARK = '\u0000number';
const MAY_NEED_MARKS = /NaN|Inf|\d{16}/;
const TOKEN = /"|-?(?:NaN|Inf(?:inity)?|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)/g;
const NEEDS_MARK = /^-?(?:NaN|Inf|\d{16,}$)/;

/** Parses JSON that, like Triton's, may have bare `NaN` and `Infinity`, and integers beyond 2^53. */
export function parseJson(text: string): unknown {
  if (!MAY_NEED_MARKS.test(text)) return JSON.parse(text);
  return JSON.parse(markNumbers(text), (_key, value) => {
    const token: unknown = value?.[MARK];
    if (typeof token !== 'string') return value;
    if (token.includes('Inf')) return token.startsWith('-') ? -Infinity : Infinity;
    if (token.includes('NaN')) return Number.NaN;
    return Number.isSafeInteger(Number(token)) ? Number(token) : BigInt(token);
  });
}

function markNumbers(text: string): string {
  const tokens = new RegExp(TOKEN);
  let marked = '';
  let copied = 0;
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    if (match[0] === '"') {
      tokens.lastIndex = endOfString(text, match.index);
    } else if (NEEDS_MARK.test(match[0])) {
      marked += text.slice(copied, match.index) + JSON.stringify({ [MARK]: match[0] });
      copied = tokens.lastIndex;
    }
  }
  return marked + text.slice(copied);
}

function endOfString(text: string, openingQuote: number): number {
  let at = openingQuote + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at + 1;
}

/** Text that goes into the JSON as it is. */
export class RawJson {
  constructor(readonly text: string) {}
}

/** `JSON.stringify` for plain data that may hold bigints and `RawJson`. */
export function stringifyJson(value: unknown): string {
  if (value instanceof RawJson) return value.text;
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return `[${value.map(stringifyJson).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${JSON.stringify(key)}:${stringifyJson(member)}`);
  return `{${members.join(',')}}`;
}
