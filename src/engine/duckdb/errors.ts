import { InferframeError, messageOf } from '../../common/errors.js';
import { redactUrlsIn } from '../../common/redact-url.js';
import { didYouMean, listNames } from '../../common/suggest.js';
import { isHelperName } from '../../plan/verbs/row-order.js';

/** What the frame is called while a verb's SQL is checked. */
export const BOUND_ROWS = 'inferframe_rows';

/** DuckDB words it in other ways when the missing column is also the name of a result. */
const UNKNOWN_COLUMN = [
  /^Binder Error: Referenced column "?(.*?)"? (?:was )?not found/s,
  /^Binder Error: Column "(.*?)" referenced that exists in the SELECT clause/s,
  /^Binder Error: Alias with name "(.*?)" exists, but aliases cannot be used/s,
];
const UNKNOWN_TABLE = /^Catalog Error: Table with name (.*?) does not exist!/s;
/** DuckDB suggests a table however unlike the name is, and counts its own among them. */
const SUGGESTED_TABLE = /Did you mean "(?!pg_|sqlite_|duckdb_|pragma_|information_schema)(.*)"\?/;
const UNKNOWN_QUALIFIER = /^Binder Error: Referenced table "(.*?)" not found/s;
const MISPLACED_AGGREGATE =
  /must appear in the GROUP BY clause|WHERE clause cannot contain aggregates/;
const CANDIDATES = /Candidate bindings: (.*)/;

export function unknownColumn(name: string, columns: readonly string[]): InferframeError {
  const known = columns.filter((column) => !isHelperName(column));
  const expected = listNames(known);
  return new InferframeError(
    'UNKNOWN_COLUMN',
    `There is no column "${name}".${didYouMean(name, known)} The columns are ${expected}.`,
    { column: name, expected },
  );
}

function unknownTable(name: string, suggested: string | undefined): InferframeError {
  const hint = didYouMean(name, suggested === undefined ? [] : [suggested]);
  return new InferframeError(
    'QUERY_FAILED',
    `Table or view "${name}" does not exist.${hint || ' Make it with CREATE TABLE, writeTable() or createView().'}`,
  );
}

/** DuckDB's error as one of ours. `columns` are those that the query could have named. */
export function queryError(error: unknown, columns?: readonly string[]): InferframeError {
  if (error instanceof InferframeError) return error;
  // The excerpt shows SQL that the user never wrote, and might show a secret that they did.
  const said = messageOf(error).replace(/\s*\nLINE \d+:.*$/s, '');
  // A URL in a conversion error is a row's value. In any other it may be one that the SQL opens.
  const message = said.startsWith('Conversion Error') ? said : redactUrlsIn(said);
  const column = UNKNOWN_COLUMN.map((pattern) => pattern.exec(message)?.[1]).find(Boolean);
  if (column !== undefined && columns) return unknownColumn(column, columns);
  if (column !== undefined) {
    const candidates = CANDIDATES.exec(message)?.[1].match(/(?<=")[^", ][^"]*(?=")/g) ?? [];
    const text = `There is no column "${column}".${didYouMean(column, candidates)}`;
    return new InferframeError('UNKNOWN_COLUMN', text, { column });
  }
  const table = UNKNOWN_TABLE.exec(message)?.[1];
  if (table !== undefined) return unknownTable(table, SUGGESTED_TABLE.exec(message)?.[1]);
  if (columns && message.includes(`"${BOUND_ROWS}"`)) {
    const struct = UNKNOWN_QUALIFIER.exec(message)?.[1];
    if (struct !== undefined) return unknownColumn(struct, columns);
  }
  if (MISPLACED_AGGREGATE.test(message)) {
    const advice = 'To use an aggregate on every row, make it a window, as in max(x) OVER ().';
    return new InferframeError('QUERY_FAILED', `${message}\n${advice}`);
  }
  if (message.startsWith('Parser Error')) return new InferframeError('SQL_SYNTAX', message);
  return new InferframeError(
    message.startsWith('IO Error') ? 'FILE_ERROR' : 'QUERY_FAILED',
    message,
  );
}
