import { quoteText } from '../../common/sql-text.js';
import { isSymbol } from '../../common/sql-tokens.js';
import type { Place, Source } from './source.js';
import { inBrackets, made, type Node, render, wordOf } from './tree.js';

interface Verdict {
  error_type?: string;
  error_message?: string;
  /** In code points. */
  position?: string;
}

/** Has DuckDB's parser judge the statements, and points at the user's text where it objects. */
export async function checkSyntax(
  source: Source,
  statements: readonly Node[][],
  query: (sql: string) => Promise<Record<string, unknown>[]>,
): Promise<void> {
  if (statements.length === 0) return;
  const nodes = statements.flatMap((statement) => {
    const last = statement[statement.length - 1];
    return [...parsable(statement), made('symbol', ';', { start: Math.max(last.start, last.end) })];
  });
  const places: [offset: number, place: Place][] = [];
  const sql = render(nodes, { onNode: (offset, place) => places.push([offset, place]) });
  // DuckDB parses the whole text, then gives up at the first statement that is no query. With one
  // in front, it checks the syntax and writes no JSON.
  const prefix = 'CHECKPOINT;';
  const [row] = await query(`SELECT json_serialize_sql(${quoteText(prefix + sql)}) AS verdict`);
  const verdict: Verdict = JSON.parse(String(row.verdict));
  if (verdict.error_type !== 'parser') return;

  const message = String(verdict.error_message);
  // Without a position, it is left to the statement that causes it.
  if (verdict.position === undefined) return;
  const offset = [...sql].slice(0, Number(verdict.position) - prefix.length).join('').length;
  const [, place] = places.findLast(([start]) => start <= offset) ?? places[0];
  throw source.error('SQL_SYNTAX', place, explain(message));
}

function explain(message: string): string {
  if (message.endsWith('near ";"')) return 'The statement ends too soon.';
  // A string may be a secret.
  const safe = message.replace(/near "[eE]?['$].*/s, 'near this string');
  return `${safe[0].toUpperCase()}${safe.slice(1)}.`;
}

/** Without the words that mark ML_PREDICT's arguments, it parses as any table function. */
function parsable(nodes: readonly Node[], isArguments = false): Node[] {
  return nodes.flatMap((node, at) => {
    const [before, next] = [nodes[at - 1], nodes[at + 1]];
    const startsArgument =
      isArguments && (!before || isSymbol(before, ',') || isSymbol(before, '>'));
    const isMarker =
      wordOf(node) === 'TABLE' || (wordOf(node) === 'MODEL' && next?.kind !== 'symbol');
    if (startsArgument && isMarker) return [];
    if (wordOf(node) === 'TABLE' && wrapsPrediction(next)) return made('word', 'wrapper', node);
    if (!node.children) return node;
    return { ...node, children: parsable(node.children, wordOf(before) === 'ML_PREDICT') };
  });
}

/** Whether the node is the brackets of `TABLE(ML_PREDICT(...))`. */
export function wrapsPrediction(node: Node | undefined): boolean {
  return wordOf(inBrackets(node)?.[0]) === 'ML_PREDICT';
}
