import { type Batch, isValid } from '../../arrow/column.js';
import type { Field } from '../../arrow/types.js';
import { cellText } from './cells.js';
import {
  type DisplayOptions,
  type GridColumn,
  gridColumn,
  MAX_CELL_WIDTH,
  summary,
} from './grid.js';
import { pad, shorten, sum, widthOf } from './text.js';

export interface TableOptions extends DisplayOptions {
  /** Terminal columns to fit in. By default, those of stdout. */
  width?: number;
  /** Dims the rules, the types and NULLs. By default, where stdout shows colours. */
  color?: boolean;
}

/** A column with the width it would like, and the least it is readable in. */
interface Sized extends GridColumn {
  wanted: number;
  least: number;
}

const WIDTH_WITHOUT_TERMINAL = 120;
const LEAST_TEXT_WIDTH = 16;
const LEAST_NESTED_WIDTH = 22;
/** A space either side and a rule. */
const GUTTER = 3;
const ELISION: Sized = { name: '…', type: '', numeric: false, cells: [], wanted: 1, least: 1 };

/** Rows as an aligned table with types, which fits the terminal. */
export function formatTable(
  fields: readonly Field[],
  batches: readonly Batch[],
  options: TableOptions = {},
): string {
  const { stdout, env } = process;
  const {
    width = stdout.columns || Number(env.COLUMNS) || WIDTH_WITHOUT_TERMINAL,
    color = Boolean(stdout.isTTY && stdout.hasColors?.()),
    maxCellWidth = MAX_CELL_WIDTH,
  } = options;
  const limit = Math.max(1, Math.min(maxCellWidth, width - 1 - GUTTER * 2 - 1));
  const columns = chooseColumns(fields.length, width, (index) =>
    measure(gridColumn(fields[index], index, batches), limit),
  );
  const widths = shareWidth(columns, width);
  const hidden = columns.includes(ELISION) ? ` (${columns.length - 1} shown)` : '';

  const dim = (text: string) => (color ? `\x1b[2m${text}\x1b[22m` : text);
  const rule = ([left, middle, right]: string) =>
    dim(left + widths.map((size) => '─'.repeat(size + 2)).join(middle) + right);
  const line = (textOf: (column: Sized, size: number) => [text: string, dimmed: boolean]) => {
    const cells = columns.map((column, index) => {
      const [text, dimmed] = textOf(column, widths[index]);
      const padded = pad(text, widths[index], column.numeric);
      return ` ${dimmed ? dim(padded) : padded} `;
    });
    return ['', ...cells, ''].join(dim('│'));
  };
  const rows = Array.from({ length: sum(batches.map((batch) => batch.rows)) }, (_, row) =>
    line(({ cells }, size) => {
      const cell = cells[row];
      return cell ? [cellText(cell, size), !isValid(cell.column.validity, cell.row)] : ['…', true];
    }),
  );
  return [
    rule('┌┬┐'),
    line(({ name }, size) => [shorten(name, size), false]),
    line(({ type }, size) => [shorten(type, size), true]),
    ...(rows.length > 0 ? [rule('├┼┤'), ...rows] : []),
    rule('└┴┘'),
    dim(shorten(summary(fields, batches, options) + hidden, width)),
  ].join('\n');
}

function measure(column: GridColumn, limit: number): Sized {
  const widest = column.cells.reduce(
    (most, cell) => Math.max(most, widthOf(cellText(cell, limit))),
    1,
  );
  const heading = Math.max(
    widthOf(column.name),
    Math.min(widthOf(column.type), LEAST_TEXT_WIDTH * 2),
  );
  const wanted = Math.min(limit, Math.max(widest, heading));
  const layout = column.cells[0]?.column.layout;
  const readable = layout === 'fixed' || layout === 'bytes' ? LEAST_TEXT_WIDTH : LEAST_NESTED_WIDTH;
  // Half a number or half a date would mislead, so those columns are whole or hidden.
  const least = layout === 'fixed' ? Math.max(readable, widest) : readable;
  return { ...column, wanted, least: Math.min(wanted, least) };
}

/** Columns from both ends while they fit, since predictions are the last. */
function chooseColumns(count: number, width: number, sized: (index: number) => Sized): Sized[] {
  const [left, right]: Sized[][] = [[], []];
  let used = 1;
  for (let taken = 0; taken < count; taken++) {
    const fromLeft = taken % 2 === 0;
    const column = sized(fromLeft ? left.length : count - 1 - right.length);
    used += column.least + GUTTER;
    const reserved = taken < count - 1 ? ELISION.least + GUTTER : 0;
    if (taken > 0 && used + reserved > width) return [...left, ELISION, ...right];
    if (fromLeft) left.push(column);
    else right.unshift(column);
  }
  return [...left, ...right];
}

/** Takes from the widest columns until the table fits. */
function shareWidth(columns: readonly Sized[], width: number): number[] {
  const widths = columns.map((column) => column.wanted);
  for (let excess = 1 + sum(widths) + GUTTER * widths.length - width; excess > 0; excess--) {
    const spare = widths.map((size, index) => (size > columns[index].least ? size : 0));
    const widest = Math.max(...spare);
    widths[widest > 0 ? spare.indexOf(widest) : 0]--;
  }
  return widths.map((size) => Math.max(1, size));
}
