import { type Field, findField } from '../../arrow/types.js';
import { isIdentifier, isSymbol } from '../../common/sql-tokens.js';
import { hasSubquery } from '../syntax/select.js';
import { isName, mentions, type Node, nameNode, render, someNode, wordOf } from '../syntax/tree.js';

const VOLATILE = ['RANDOM', 'UUID', 'UUIDV4', 'UUIDV7', 'GEN_RANDOM_UUID', 'NEXTVAL'];

export function isVolatile(nodes: readonly Node[]): boolean {
  return someNode(
    nodes,
    (node, at, siblings) => VOLATILE.includes(wordOf(node)) && siblings[at + 1]?.children,
  );
}

/** Whether two runs of a query over the same tables could give different rows. */
export function mayVary(nodes: readonly Node[]): boolean {
  return isVolatile(nodes) || mentions(nodes, ['SAMPLE', 'TABLESAMPLE', 'LIMIT']);
}

/** One table of a FROM clause, as its query's expressions see it. */
export interface Rows {
  alias?: string;
  fields: Field[];
  /** From `shadowedFunctions`. */
  shadowed: readonly string[];
}

/**
 * An expression's SQL over the table's rows alone, where `alias.column` is spelt `column`.
 * Undefined if it reads other plans, or if a bare name might then mean something else.
 */
export function sqlOver(nodes: readonly Node[], rows: Rows): string | undefined {
  const { alias, fields, shadowed } = rows;
  if (nodes.length === 0) return undefined;
  if (someNode(nodes, (node) => node.plan || node.isLocal || node.predictor)) return undefined;
  // The expression may be run anew on each batch, and its subquery with it.
  if (hasSubquery(nodes) && mayVary(nodes)) return undefined;
  const mayBeOthersColumn = (node: Node, at: number, siblings: readonly Node[]) =>
    shadowed.some((name) => isName(node, name)) &&
    !isSymbol(siblings[at - 1], '.') &&
    !isSymbol(siblings[at + 1], '.') &&
    !findField(fields, node.value);
  if (someNode(nodes, mayBeOthersColumn)) return undefined;

  const isQualifier = (node: Node, at: number, siblings: readonly Node[]) =>
    alias !== undefined &&
    isName(node, alias) &&
    !isSymbol(siblings[at - 1], '.') &&
    isSymbol(siblings[at + 1], '.') &&
    isIdentifier(siblings[at + 2]) &&
    findField(fields, siblings[at + 2].value) !== undefined;
  if (!someNode(nodes, isQualifier)) return render(nodes);
  if (hasSubquery(nodes) || declaresVariables(nodes)) return undefined;

  const unqualified = (list: readonly Node[]): Node[] =>
    list.flatMap((node, at) => {
      const follows = (back: number) => at >= back && isQualifier(list[at - back], at - back, list);
      if (follows(0) || follows(1)) return [];
      if (follows(2)) return nameNode(node.value, node);
      return node.children ? { ...node, children: unqualified(node.children) } : node;
    });
  return render(unqualified(nodes));
}

/** A lambda or a list comprehension. */
function declaresVariables(nodes: readonly Node[]): boolean {
  return (
    mentions(nodes, ['LAMBDA', 'FOR']) ||
    someNode(nodes, (node, at, siblings) => isSymbol(node, '-') && isSymbol(siblings[at + 1], '>'))
  );
}
