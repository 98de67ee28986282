import type { PlanningContext } from '../../plan/deferred.js';
import { bodyOf, type Clauses, hasSubquery } from '../syntax/select.js';
import { type Node, render, wordOf } from '../syntax/tree.js';
import { ifBinds } from './inspector.js';

const CLAUSES = ['LIMIT', 'FETCH', 'OFFSET'];
/** As in `FETCH FIRST 2 ROWS ONLY`. */
const FILLERS = ['FIRST', 'NEXT', 'ROW', 'ROWS', 'ONLY'];

/** The SELECT without its LIMIT and OFFSET, and what they say, if they are plain numbers. */
export async function splitLimit(
  context: PlanningContext,
  clauses: Clauses,
): Promise<{ rest: Clauses; limit?: { count?: number; offset: number } }> {
  if (!CLAUSES.some((name) => clauses.has(name))) return { rest: clauses };
  const numberIn = (name: string) => rowCount(context, bodyOf(clauses, name));
  const count = (await numberIn('LIMIT')) ?? (await numberIn('FETCH'));
  const offset = (await numberIn('OFFSET')) ?? 0;
  const arePlain = [count ?? 0, offset].every((n) => Number.isSafeInteger(n) && n >= 0);
  if (!arePlain) return { rest: clauses };
  return {
    rest: new Map([...clauses].filter(([name]) => !CLAUSES.includes(name))),
    limit: { count, offset },
  };
}

/** Undefined where the clause sets no bound, and NaN where its value must be left to DuckDB. */
async function rowCount(
  context: PlanningContext,
  body: Node[] | undefined,
): Promise<number | undefined> {
  const nodes = body?.filter((node) => !FILLERS.includes(wordOf(node)));
  if (!nodes || wordOf(nodes[0]) === 'ALL') return undefined;
  if (nodes.length === 0 || hasSubquery(nodes)) return Number.NaN;
  if (nodes.length === 1 && /^\d+$/.test(nodes[0].text)) return Number(nodes[0].value);
  const rows = await ifBinds(context.query(`SELECT CAST((${render(nodes)}) AS DOUBLE) AS n`));
  return Number(rows?.[0].n ?? Number.NaN);
}
