import type { Batch } from '../../arrow/column.js';
import { type Field, typeText } from '../../arrow/types.js';
import { isNumber } from '../../plan/verbs/type-families.js';
import { type Cell, commonDecimals } from './cells.js';
import { counted, sum, visible } from './text.js';

export interface DisplayOptions {
  /** Whether the frame goes on after the batches. */
  hasMore?: boolean;
  /** Longer values are shortened. */
  maxCellWidth?: number;
}

export const MAX_CELL_WIDTH = 60;

export interface GridColumn {
  name: string;
  type: string;
  numeric: boolean;
  cells: Cell[];
}

export function gridColumn(field: Field, index: number, batches: readonly Batch[]): GridColumn {
  const { name, type } = field;
  const plain = batches.flatMap(({ rows, columns }) =>
    Array.from({ length: rows }, (_, row) => ({ column: columns[index], type, row })),
  );
  const decimals = commonDecimals(plain);
  const cells = plain.map((cell) => ({ ...cell, decimals }));
  const shortType = typeText(type)
    .replaceAll(' WITH TIME ZONE', 'TZ')
    .replace(/"(\w+)"/g, '$1');
  return { name: visible(name), type: visible(shortType), numeric: isNumber(type), cells };
}

/** Such as "first 10 rows, 3 columns". */
export function summary(
  fields: readonly Field[],
  batches: readonly Batch[],
  { hasMore }: DisplayOptions,
): string {
  const shown = sum(batches.map((batch) => batch.rows));
  const rows = `${hasMore ? 'first ' : ''}${counted(shown, 'row')}`;
  return `${rows}, ${counted(fields.length, 'column')}`;
}
