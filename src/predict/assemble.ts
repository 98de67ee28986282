import { type Batch, buildValidity, type Column, nullColumn } from '../arrow/column.js';
import { concatEach } from '../arrow/concat.js';
import { sliceColumn } from '../arrow/slice.js';
import { NO_ROW, takeRows } from '../arrow/take.js';
import type { ColumnType } from '../arrow/types.js';
import { joinStrings } from '../tensor/bytes.js';
import type { Answer, Outcome, RowFailure } from '../tensor/job.js';

/** Puts answers back in row order. A row that failed, or was never sent, gets NULLs. */
export function outputColumns(rows: number, types: ColumnType[], outcome: Outcome): Column[] {
  const { answers, failures } = outcome;
  if (answers.length === 0) return types.map((type) => nullColumn(type, rows));
  const joined = concatEach(answers.map((answer) => answer.columns));
  if (failures.length === 0 && areAllInOrder(answers, rows)) return joined;
  const picks = new Int32Array(rows).fill(NO_ROW);
  let position = 0;
  for (const answer of answers) for (const row of answer.rows) picks[row] = position++;
  for (const { row } of failures) picks[row] = NO_ROW;
  return joined.map((column) => takeRows(column, picks));
}

/** The rows of an answer ascend, so its first and last tell whether it has a gap. */
function areAllInOrder(answers: readonly Answer[], count: number): boolean {
  let next = 0;
  for (const { rows } of answers) {
    if (rows[0] !== next) return false;
    next += rows.length;
    if (rows.at(-1) !== next - 1) return false;
  }
  return next === count;
}

/** The reason for each failed row, and NULL for the others. */
export function reasonColumn(rows: number, failures: readonly RowFailure[]): Column {
  if (failures.length === 0) return nullColumn({ id: 'VARCHAR' }, rows);
  const reasons = new Array<string>(rows).fill('');
  for (const { row, error } of failures) reasons[row] = error.message;
  const validity = buildValidity(rows, (row) => reasons[row] !== '');
  return { layout: 'bytes', rows, validity, ...joinStrings(reasons) };
}

/** The pieces of a parcel, each with its rows of the added columns. */
export function appendColumns(pieces: readonly Batch[], added: readonly Column[]): Batch[] {
  let start = 0;
  return pieces.map((piece) => {
    const own = added.map((column) => sliceColumn(column, start, start + piece.rows));
    start += piece.rows;
    return { ...piece, columns: [...piece.columns, ...own] };
  });
}
