import { byteSizeOfRows, type Column, rowsThatFit } from '../../../arrow/column.js';
import { concatEach } from '../../../arrow/concat.js';
import { sliceColumn } from '../../../arrow/slice.js';

/** A piece costs more than its bytes, so this many small ones are joined. */
const SMALL_PIECES = 64;
const SMALL_BYTES = 4096;

/** A cut ends at whichever limit comes first, but has at least one row. */
export interface CutLimits {
  rows: number;
  bytes: number;
}

export interface Cut {
  rows: number;
  /** Its rows, as slices of the columns that they came in. */
  pieces: Column[][];
}

/** Cuts rows into row groups, or pages. */
export class Cutter {
  readonly #limits: CutLimits;
  #open: Cut = { rows: 0, pieces: [] };
  #bytes = 0;
  #smallPieces = 0;

  constructor(limits: CutLimits) {
    this.#limits = limits;
  }

  /** Gives the cuts that these rows complete. */
  add(columns: Column[]): Cut[] {
    const cuts: Cut[] = [];
    const [{ rows }] = columns;
    for (let start = 0; start < rows; ) {
      const wanted = Math.min(rows - start, this.#limits.rows - this.#open.rows);
      const fitting = rowsThatFit(columns, start, wanted, this.#limits.bytes - this.#bytes);
      const end = start + Math.max(fitting, this.#open.rows === 0 ? 1 : 0);
      if (end > start) this.#hold(columns.map((column) => sliceColumn(column, start, end)));
      if (end < rows || this.#open.rows === this.#limits.rows) cuts.push(...this.end());
      start = end;
    }
    return cuts;
  }

  /** Gives the cut that is open, if it has any rows. */
  end(): Cut[] {
    const cut = this.#open;
    this.#open = { rows: 0, pieces: [] };
    this.#bytes = 0;
    this.#smallPieces = 0;
    return cut.rows > 0 ? [cut] : [];
  }

  #hold(piece: Column[]): void {
    const { pieces } = this.#open;
    const [{ rows }] = piece;
    const bytes = piece.reduce((sum, column) => sum + byteSizeOfRows(column, 0, rows), 0);
    pieces.push(piece);
    this.#open.rows += rows;
    this.#bytes += bytes;
    this.#smallPieces = bytes < SMALL_BYTES ? this.#smallPieces + 1 : 0;
    if (this.#smallPieces < SMALL_PIECES) return;
    pieces.push(concatEach(pieces.splice(-SMALL_PIECES)));
    this.#smallPieces = 0;
  }
}
