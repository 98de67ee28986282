import { quoteName } from '../../common/sql-text.js';
import { depthChange, isIdentifier, isSymbol, type Token } from '../../common/sql-tokens.js';
import { readType } from '../../common/type-text.js';
import type { Source } from './source.js';
import {
  CLOSERS,
  group,
  inBrackets,
  joinNodes,
  made,
  type Node,
  splitAtCommas,
  wordOf,
} from './tree.js';

/** How deep brackets may nest. */
const MAX_NESTING = 100;

const FLINK_QUALIFIERS = ['DEFAULT_CATALOG', 'DEFAULT_DATABASE'];

/** Gives the SQL for a parameter. */
export type FillParameter = (parameter: Token) => Node;

/** A parameter's literal as one node. A string keeps its value, since it may name a model. */
export function parameterNode(sql: string, value: unknown, at: Token): Node {
  return typeof value === 'string' ? made('string', sql, at, value) : made('number', sql, at);
}

/** Nests the tokens by their brackets, and turns Flink's spellings into DuckDB's. */
export function parseTree(source: Source, tokens: readonly Token[], fill?: FillParameter): Node[] {
  const root: Node[] = [];
  const open: { node: Node; siblings: Node[] }[] = [];
  const definesColumns = ['CREATE', 'ALTER'].includes(wordOf(tokens[0]));
  let siblings = root;

  const expectsType = () => {
    const [third, second, last] = [-3, -2, -1].map((index) => siblings.at(index));
    if (isSymbol(last, ':')) return isSymbol(second, ':');
    const call = wordOf(open.at(-1)?.siblings.at(-2));
    if (wordOf(last) === 'AS') return call === 'CAST' || call === 'TRY_CAST';
    if (!definesColumns || !isIdentifier(last)) return false;
    if (open.length === 0) return [second, third, last].some(startsColumnChange);
    return open.length === 1 && !root.some(isAs) && (!second || isSymbol(second, ','));
  };

  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    if (isFlinkType(tokens, at) && expectsType()) {
      const { type, next } = readType(source.text, tokens, at);
      siblings.push(made('word', type, token));
      at = next - 1;
    } else if (isFlinkQualifier(token) && isSymbol(tokens[at + 1], '.')) {
      at++;
    } else if (depthChange(token) > 0) {
      if (open.length >= MAX_NESTING) {
        throw source.error('SQL_SYNTAX', token, `Brackets nest at most ${MAX_NESTING} deep.`);
      }
      const children: Node[] = [];
      const node = nodeOf(source, token, children);
      siblings.push(node);
      open.push({ node, siblings });
      siblings = children;
    } else if (depthChange(token) < 0) {
      const closed = open.pop();
      if (!closed || CLOSERS[closed.node.value] !== token.value) {
        throw source.error('SQL_SYNTAX', token, `This "${token.value}" closes nothing.`);
      }
      closed.node.end = token.end;
      siblings = closed.siblings;
      respellCall(source, siblings);
    } else {
      siblings.push(fill && token.kind === 'parameter' ? fill(token) : nodeOf(source, token));
    }
  }
  const unclosed = open.at(-1)?.node;
  if (!unclosed) return root;
  throw source.error('SQL_SYNTAX', unclosed, `This "${unclosed.value}" is never closed.`);
}

/** Spelt out, since a spread would make long lists of values several times slower to handle. */
function nodeOf(source: Source, { kind, value, start, end }: Token, children?: Node[]): Node {
  const text = kind === 'name' ? quoteName(value) : source.text.slice(start, end);
  return { kind, value, start, end, text, children };
}

function isAs(node: Node): boolean {
  return wordOf(node) === 'AS';
}

function startsColumnChange(node: Node | undefined): boolean {
  return wordOf(node) === 'ADD' || wordOf(node) === 'TYPE';
}

export function isFlinkQualifier(token: Token): boolean {
  return isIdentifier(token) && FLINK_QUALIFIERS.includes(token.value.toUpperCase());
}

/** Whether a type that starts here is spelt in a way that DuckDB does not know. */
function isFlinkType(tokens: readonly Token[], at: number): boolean {
  const word = wordOf(tokens[at]);
  const [isAngled, isRound] = ['<', '('].map((symbol) => isSymbol(tokens[at + 1], symbol));
  if (['ARRAY', 'MAP', 'ROW', 'STRUCT'].includes(word)) return isAngled;
  if (['BINARY', 'VARBINARY', 'TIME'].includes(word)) return isRound;
  if (word === 'TIMESTAMP') return wordOf(tokens[at + (isRound ? 5 : 2)]) === 'LOCAL';
  return word === 'BYTES' || word === 'TIMESTAMP_LTZ';
}

/** Rewrites the call that the last two nodes make, if it is one of Flink's. */
function respellCall(source: Source, nodes: Node[]): void {
  const [name, brackets] = [nodes.at(-2), nodes[nodes.length - 1]];
  if (!name || isSymbol(nodes.at(-3), '.')) return;
  if (wordOf(name) === 'PROCTIME' && inBrackets(brackets)?.length === 0) {
    nodes.splice(-2, 1, made('word', 'now', name));
  }
  const parts = wordOf(name) === 'MAP' ? splitAtCommas(brackets.children ?? []) : [];
  // With one part, it indexes a column called "map".
  if (!isSymbol(brackets, '[') || parts.length < 2) return;
  if (parts.length % 2 === 1) {
    throw source.error('SQL_SYNTAX', name, 'MAP[...] takes a value after each key.');
  }
  const comma = made('symbol', ',', brackets);
  const [keys, values] = [0, 1].map((side) => {
    const members = parts.filter((_, index) => index % 2 === side);
    return group(joinNodes(members, comma), brackets, '[');
  });
  nodes.splice(-1, 1, group([keys, comma, values], brackets));
}
