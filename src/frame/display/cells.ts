import { jsonText } from '../../arrow/build/json.js';
import { asBuffer, dataView, getSigned } from '../../arrow/bytes.js';
import { type Column, type ColumnOf, isValid } from '../../arrow/column.js';
import { decimalText, readInterval } from '../../arrow/scalars.js';
import { instantText, intervalText, isInstantType } from '../../arrow/temporal.js';
import { type ColumnType, fieldsOf } from '../../arrow/types.js';
import { rowReader } from '../../arrow/values.js';
import { counted, grouped, shorten, visible, widthOf } from './text.js';

/** One value where it lies. Only the part that is shown is ever decoded. */
export interface Cell {
  column: Column;
  type: ColumnType;
  row: number;
  /** A float is padded with zeros to this many decimals, so that its point lines up. */
  decimals?: number;
}

/** Decimals shown of a float on its own, and of one among others. */
const [DECIMALS, NESTED_DECIMALS] = [6, 4];
/** Enough UTF-8 for one terminal column, even of emoji joined from several. */
const BYTES_PER_COLUMN = 16;
const PLAIN_NUMBER = /^(-?\d+)(?:\.(\d+))?$/;

/** The most decimals that any of these floats shows. */
export function commonDecimals(cells: readonly Cell[]): number {
  const floats = cells.filter(({ type }) => type.id === 'FLOAT' || type.id === 'DOUBLE');
  const shown = (cell: Cell) =>
    PLAIN_NUMBER.exec(describe(cell, Infinity, false))?.[2]?.length ?? 0;
  return floats.reduce((most, cell) => Math.max(most, shown(cell)), 0);
}

/** The value in at most `width` terminal columns. */
export function cellText(cell: Cell, width: number): string {
  return shorten(describe(cell, width, false), width);
}

/** Lists fit themselves to `width` if they can. Anything else may run over it. */
function describe(cell: Cell, width: number, nested: boolean): string {
  const { column, type, row } = cell;
  if (!isValid(column.validity, row)) return 'NULL';
  if (column.layout === 'fixed') return fixedText(cell, column, nested);
  if (column.layout === 'bytes') return bytesText(cell, column, width, nested);
  if (column.layout === 'struct') return structText(cell, column.children, width);

  const start = column.layout === 'list' ? column.offsets[row] : row * column.size;
  const length = column.layout === 'list' ? column.offsets[row + 1] - start : column.size;
  const { element } = type as { element: ColumnType };
  if (type.id !== 'MAP') {
    return sequence('[]', length, width, (index, room) =>
      describe({ column: column.child, type: element, row: start + index }, room, true),
    );
  }
  const { children } = column.child as ColumnOf<'struct'>;
  return sequence('{}', length, width, (index, room) =>
    fieldsOf(element)
      .map(({ type }, i) => describe({ column: children[i], type, row: start + index }, room, true))
      .join(': '),
  );
}

/** As many items as fit, then how many there are in all. */
function sequence(
  [open, close]: string,
  length: number,
  width: number,
  item: (index: number, room: number) => string,
): string {
  const ending = `… ${counted(length, 'item')}${close}`;
  let [text, shortened] = [open, open + ending];
  for (let index = 0; index < length; index++) {
    const reserved = index === length - 1 ? 1 : ending.length + 2;
    text += (index > 0 ? ', ' : '') + item(index, Math.max(1, width - widthOf(text) - reserved));
    if (widthOf(text) + 1 > width) return length === 1 ? text + close : shortened;
    if (widthOf(text) + 2 + ending.length <= width) shortened = `${text}, ${ending}`;
  }
  return text + close;
}

function structText({ column, type, row }: Cell, children: Column[], width: number): string {
  const fields = fieldsOf(type);
  const member = (index: number, room: number) =>
    describe({ column: children[index], type: fields[index].type, row }, room, true);
  if (type.id === 'VARIANT') {
    const json = jsonText(rowReader(column, type)(row), () => new RangeError(), Infinity);
    return visible(json.slice(0, width * BYTES_PER_COLUMN));
  }
  if (type.id === 'UNION') return member((children[0] as ColumnOf<'fixed'>).values[row] + 1, width);
  let text = '';
  for (const [index, { name }] of fields.entries()) {
    text += (index > 0 ? ', ' : '') + (name && `${visible(name)}: `);
    text += member(index, Math.max(1, width - widthOf(text) - 2));
    if (widthOf(text) > width) break;
  }
  return `{${text}}`;
}

function fixedText(
  { type, row, decimals }: Cell,
  column: ColumnOf<'fixed'>,
  nested: boolean,
): string {
  const [view, at] = [dataView(column.values), row * column.width];
  if (isInstantType(type.id)) return instantText(getSigned(view, at, column.width), type.id);
  if (type.id === 'DECIMAL') return decimalText(getSigned(view, at, column.width), type.scale);
  if (type.id === 'INTERVAL') return intervalText(readInterval(view, at));
  const value = rowReader(column, type)(row);
  if (type.id !== 'FLOAT' && type.id !== 'DOUBLE') return visible(String(value));
  const number = type.id === 'FLOAT' ? shortestFloat(value as number) : (value as number);
  const text = floatText(number, nested ? NESTED_DECIMALS : DECIMALS);
  const [, whole, fraction = ''] = PLAIN_NUMBER.exec(text) ?? [];
  return decimals && whole ? `${whole}.${fraction.padEnd(decimals, '0')}` : text;
}

/** 0.1 rather than 0.10000000149011612. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

function floatText(value: number, decimals: number): string {
  const size = Math.abs(value);
  if (size === 0 || !Number.isFinite(size)) return String(value);
  if (size >= 1e-3 && size < 1e16) return String(Number(value.toFixed(decimals)));
  return value.toExponential(decimals - 2).replace(/\.?0+e/, 'e');
}

function bytesText(cell: Cell, column: ColumnOf<'bytes'>, width: number, nested: boolean): string {
  const { type, row } = cell;
  if (type.id === 'BIT' || type.id === 'BIGNUM') return String(rowReader(column, type)(row));
  const bytes = asBuffer(column.values).subarray(column.offsets[row], column.offsets[row + 1]);
  if (type.id === 'VARCHAR') {
    const limit = width * BYTES_PER_COLUMN;
    const text = visible(bytes.toString('utf8', 0, limit)) + (bytes.length > limit ? '…' : '');
    return nested && type.alias !== 'JSON' ? `'${text}'` : text;
  }
  if (2 + bytes.length * 2 <= width) return `0x${bytes.toString('hex')}`;
  const size = `${grouped(bytes.length)} B`;
  const shown = Math.min(8, (width - size.length - 4) >> 1);
  return shown > 0 ? `0x${bytes.toString('hex', 0, shown)}… ${size}` : size;
}
