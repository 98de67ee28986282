import { ByteBuffer, wordAt } from '../../arrow/byte-buffer.js';
import { viewAs } from '../../arrow/bytes.js';
import type { Column } from '../../arrow/column.js';
import { elementSize } from '../../tensor/datatypes.js';
import type { JobOutput } from '../../tensor/job.js';

// A stored answer is its outputs, one after another. Numbers are their bytes; lists and strings
// are their 32-bit lengths, then their contents. A tensor has no NULL, so an answer has none.

export function encodeAnswer(into: ByteBuffer, columns: readonly Column[], row: number): void {
  for (const column of columns) encodeRows(into, column, row, row + 1);
}

function encodeRows(into: ByteBuffer, column: Column, start: number, end: number): void {
  if (column.layout === 'fixed') {
    into.append(column.values, start * column.width, (end - start) * column.width);
    return;
  }
  if (!('offsets' in column)) throw new Error(`An output cannot be a ${column.layout} column.`);
  const { offsets } = column;
  for (let row = start; row < end; row++) into.appendWord(offsets[row + 1] - offsets[row]);
  if (column.layout === 'list') encodeRows(into, column.child, offsets[start], offsets[end]);
  else into.append(column.values, offsets[start], offsets[end] - offsets[start]);
}

/** Gathers stored answers into columns. */
export class AnswerDecoder {
  readonly #outputs: ColumnDecoder[];

  constructor(outputs: readonly JobOutput[]) {
    this.#outputs = outputs.map((output) => decoderFor(output.element, output.depth));
  }

  add(bytes: Uint8Array, start: number): void {
    let at = start;
    for (const output of this.#outputs) at = output.add(bytes, at, 1);
  }

  finish(): Column[] {
    return this.#outputs.map((output) => output.finish());
  }
}

interface ColumnDecoder {
  /** Takes `rows` values that begin at `at`, and says where they end. */
  add(bytes: Uint8Array, at: number, rows: number): number;
  finish(): Column;
}

function decoderFor(element: JobOutput['element'], depth: number): ColumnDecoder {
  if (depth > 0) return new SizedDecoder('list', decoderFor(element, depth - 1));
  if (element === 'BYTES' || element === 'TEXT') {
    return new SizedDecoder('bytes', new FixedDecoder(1));
  }
  return new FixedDecoder(elementSize(element));
}

class FixedDecoder implements ColumnDecoder {
  readonly #width: number;
  readonly #values = new ByteBuffer();

  constructor(width: number) {
    this.#width = width;
  }

  add(bytes: Uint8Array, at: number, rows: number): number {
    this.#values.append(bytes, at, rows * this.#width);
    return at + rows * this.#width;
  }

  finish(): Column {
    const [width, values] = [this.#width, this.#values.view()];
    return { layout: 'fixed', rows: values.length / width, width, values };
  }
}

class SizedDecoder implements ColumnDecoder {
  readonly #layout: 'list' | 'bytes';
  readonly #contents: ColumnDecoder;
  readonly #offsets = new ByteBuffer();
  #total = 0;

  constructor(layout: 'list' | 'bytes', contents: ColumnDecoder) {
    this.#layout = layout;
    this.#contents = contents;
    this.#offsets.appendWord(0);
  }

  add(bytes: Uint8Array, at: number, rows: number): number {
    const before = this.#total;
    for (let row = 0; row < rows; row++) {
      this.#total += wordAt(bytes, at + row * 4);
      this.#offsets.appendWord(this.#total);
    }
    return this.#contents.add(bytes, at + rows * 4, this.#total - before);
  }

  finish(): Column {
    const offsets = viewAs(Int32Array, this.#offsets.view());
    const rows = offsets.length - 1;
    const child = this.#contents.finish();
    return this.#layout === 'bytes' && child.layout === 'fixed'
      ? { layout: 'bytes', rows, offsets, values: child.values }
      : { layout: 'list', rows, offsets, child };
  }
}
