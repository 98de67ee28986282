import { type Batch, isValid } from '../../arrow/column.js';
import type { Field } from '../../arrow/types.js';
import { cellText } from './cells.js';
import { type DisplayOptions, gridColumn, MAX_CELL_WIDTH, summary } from './grid.js';
import { shorten } from './text.js';

/** Notebooks drop style sheets from untrusted files, and opacity suits light and dark themes. */
const FAINT = 'opacity:0.6';

/** Rows as an HTML table for a notebook. Every name and value is escaped. */
export function formatHtml(
  fields: readonly Field[],
  batches: readonly Batch[],
  options: DisplayOptions = {},
): string {
  const { maxCellWidth = MAX_CELL_WIDTH } = options;
  const columns = fields.map((field, index) => gridColumn(field, index, batches));
  const element = (tag: string, index: number, text: string, style = '') => {
    const align = `text-align:${columns[index].numeric ? 'right' : 'left'}`;
    return `<${tag} style="${align};white-space:pre;${style}">${escapeHtml(text)}</${tag}>`;
  };
  const line = (cells: string[]) => `<tr>${cells.join('')}</tr>`;

  const names = columns.map(({ name }, index) => element('th', index, shorten(name, maxCellWidth)));
  const types = columns.map(({ type }, index) =>
    element('th', index, shorten(type, maxCellWidth), `font-weight:normal;${FAINT}`),
  );
  const rows = (columns[0]?.cells ?? []).map((_, row) =>
    columns.map(({ cells }, index) => {
      const cell = cells[row];
      const style = isValid(cell.column.validity, cell.row) ? '' : FAINT;
      return element('td', index, cellText(cell, maxCellWidth), style);
    }),
  );
  return [
    '<div style="overflow-x:auto"><table>',
    `<thead>${line(names)}${line(types)}</thead>`,
    `<tbody>${rows.map(line).join('\n')}</tbody>`,
    `</table><small style="${FAINT}">${summary(fields, batches, options)}</small></div>`,
  ].join('\n');
}

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
  // Jupyter would set the text between two dollar signs as a formula.
  $: '<span>$</span>',
};

function escapeHtml(text: string): string {
  return text.replace(/[&<>"'$]/g, (character) => ENTITIES[character]);
}
