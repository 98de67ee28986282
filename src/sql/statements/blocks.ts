import { childScope } from '../../common/abort.js';
import { isSymbol, type Token } from '../../common/sql-tokens.js';
import { Cursor } from '../syntax/cursor.js';
import type { Source } from '../syntax/source.js';
import { wordOf } from '../syntax/tree.js';
import { parseStatement } from './parse.js';
import type { Outcome, Script, Statement } from './statement.js';

/** A statement, and the tokens that its errors may point at. */
export interface Written {
  statement: Statement;
  tokens: Token[];
}

/** What runs as one: a statement, or the INSERTs of a statement set. */
export type Block = Written[];

const SET_STARTS = ['EXECUTE STATEMENT SET BEGIN', 'BEGIN STATEMENT SET'];
const TRANSACTION_STARTS = ['BEGIN', 'START'];
const TRANSACTION_ENDS = ['COMMIT', 'END', 'ROLLBACK', 'ABORT'];

export function parseBlocks(source: Source): Block[] {
  const blocks: Block[] = [];
  let set: { start: Token; block: Block } | undefined;
  let transaction: Token | undefined;
  const fail = (at: Token, problem: string) => source.error('SQL_SYNTAX', at, problem);

  for (const whole of splitAtSemicolons(source.tokens())) {
    const cursor = new Cursor(source, whole);
    if (!set && SET_STARTS.some((words) => cursor.accept(words)))
      set = { start: whole[0], block: [] };
    const tokens = cursor.rest();
    const verb = wordOf(tokens[0]);
    if (tokens.length === 0) continue;
    if (set && verb === 'END' && tokens.length === 1) {
      if (set.block.length > 0) blocks.push(set.block);
      set = undefined;
    } else if (set) {
      if (verb !== 'INSERT')
        throw fail(tokens[0], 'A statement set holds INSERT statements, and then END.');
      set.block.push({ tokens, statement: parseStatement(source, tokens) });
    } else {
      let statement = parseStatement(source, tokens);
      if (TRANSACTION_STARTS.includes(verb)) {
        statement = begins(statement);
        transaction = tokens[0];
      } else if (TRANSACTION_ENDS.includes(verb)) {
        statement = ends(statement);
        transaction = undefined;
      }
      blocks.push([{ tokens, statement }]);
    }
  }
  if (set) throw fail(set.start, 'This statement set has no END.');
  if (transaction) {
    throw source.error(
      'UNSUPPORTED',
      transaction,
      'A transaction cannot outlast its script. End it with COMMIT or ROLLBACK.',
    );
  }
  return blocks;
}

function splitAtSemicolons(tokens: readonly Token[]): Token[][] {
  const statements: Token[][] = [[]];
  for (const token of tokens) {
    if (isSymbol(token, ';')) statements.push([]);
    else statements[statements.length - 1].push(token);
  }
  return statements;
}

function begins(statement: Statement): Statement {
  return {
    ...statement,
    run(script) {
      script.transaction ??= script.engine.start({ signal: script.options.signal });
      return statement.run(script);
    },
  };
}

function ends(statement: Statement): Statement {
  return {
    ...statement,
    run: (script) => statement.run(script).finally(() => endTransaction(script)),
  };
}

/** Closes its connection, which rolls back whatever is not committed. */
export async function endTransaction(script: Script): Promise<void> {
  await script.transaction?.end();
  script.transaction = undefined;
}

/** The statements run at the same time, since any may be endless. The first to fail stops all. */
export async function runBlock(script: Script, block: Block): Promise<(Outcome | undefined)[]> {
  if (block.length === 1) return [await runWritten(script, block[0])];
  const scope = childScope(script.options.signal);
  const own = { ...script, options: { ...script.options, signal: scope.signal } };
  const running = block.map((written) => runWritten(own, written));
  try {
    return await Promise.all(running);
  } finally {
    scope.abort();
    await Promise.allSettled(running);
  }
}

async function runWritten(script: Script, { statement, tokens }: Written) {
  try {
    return await statement.run(script);
  } catch (error) {
    throw script.source.locate(error, tokens);
  }
}
