/** A message in protobuf's text format. Without a schema any field may repeat, so all are lists. */
export type TextMessage = Map<string, TextValue[]>;

/** Numbers, enums and booleans stay as they were written. */
type TextValue = string | TextMessage;

interface Token {
  text: string;
  at: number;
}

const TOKEN = /\s+|#.*|("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[\w.+-]+|\S)/g;
const ESCAPE = /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|u([\da-fA-F]{4})|(.))/g;
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t' };
const CLOSERS = new Map([
  ['{', '}'],
  ['<', '>'],
]);
const END = '';

/** Parses the text of a `config.pbtxt`. A syntax error names its line. */
export function parseTextMessage(source: string): TextMessage {
  const tokens: Token[] = [...source.matchAll(TOKEN)]
    .filter((match) => match[1] !== undefined)
    .map((match) => ({ text: match[1], at: match.index }));
  tokens.push({ text: END, at: source.trimEnd().length });
  let next = 0;

  const peek = () => tokens[next].text;
  const take = () => tokens[next++].text;
  const isQuoted = () => /^["']./.test(peek());

  function accept(text: string): boolean {
    if (peek() !== text) return false;
    next++;
    return true;
  }

  function expected(what: string): Error {
    const line = source.slice(0, tokens[next].at).split('\n').length;
    const found = peek() === END ? 'the end of the file' : `'${peek()}'`;
    return new Error(`Line ${line} of config.pbtxt should have ${what}, but has ${found}.`);
  }

  function readMessage(closer: string): TextMessage {
    const message: TextMessage = new Map();
    while (!accept(closer)) {
      if (!/^[A-Za-z_]\w*$/.test(peek())) {
        throw expected(closer === END ? 'a field name' : `a field name or '${closer}'`);
      }
      const name = take();
      accept(':');
      const values = accept('[') ? readList() : [readValue()];
      message.set(name, [...(message.get(name) ?? []), ...values]);
      if (!accept(',')) accept(';');
    }
    return message;
  }

  function readList(): TextValue[] {
    const values: TextValue[] = [];
    while (!accept(']')) {
      if (values.length > 0 && !accept(',')) throw expected("',' or ']'");
      values.push(readValue());
    }
    return values;
  }

  function readValue(): TextValue {
    const closer = CLOSERS.get(peek());
    if (closer !== undefined) {
      take();
      return readMessage(closer);
    }
    if (/^[\w.+-]/.test(peek())) return take();
    if (!isQuoted()) throw expected('a value');
    let text = '';
    while (isQuoted()) text += unquote(take());
    return text;
  }

  return readMessage(END);
}

/** Octal and hexadecimal escapes stand for bytes of UTF-8, so the work is done on bytes. */
function unquote(quoted: string): string {
  const asBytes = (text: string) => Buffer.from(text).toString('latin1');
  const bytes = asBytes(quoted.slice(1, -1)).replace(ESCAPE, (_, octal, hex, unicode, other) => {
    if (other !== undefined) return CONTROLS[other] ?? other;
    const character = String.fromCharCode(Number.parseInt(octal ?? hex ?? unicode, octal ? 8 : 16));
    return unicode ? asBytes(character) : character;
  });
  return Buffer.from(bytes, 'latin1').toString();
}
