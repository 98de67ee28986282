import { types } from 'node:util';
import {
  type Built,
  type Cells,
  cellError,
  type Kind,
  kindsOf,
  mixedKinds,
  withArticle,
} from './build/cells.js';
import { familyOf, nameOf, parseDeclared } from './build/declared.js';
import { acceptsText, instantColumn } from './build/instants.js';
import { jsonText } from './build/json.js';
import { listColumn, mapColumn, structColumn, unionColumn, variantColumn } from './build/nested.js';
import {
  booleanColumn,
  bytesColumn,
  doubleColumn,
  elementTypeOf,
  integerColumn,
  intervalColumn,
  mapCells,
  viewedColumn,
} from './build/scalars.js';
import { nullColumn } from './column.js';

const MAX_DEPTH = 64;

/**
 * A column of the type that the values suggest. A typed array is viewed, not copied.
 *
 * `declaredType` is what the caller will cast the column to. It is used to pick a form from which
 * that cast loses nothing, and to refuse values that it would round. `name` is for messages.
 */
export function columnFromValues(
  values: ArrayLike<unknown>,
  declaredType?: string,
  name?: string,
): Built {
  const declared = declaredType === undefined ? undefined : parseDeclared(declaredType);
  const place = { declared, column: name, path: '', depth: 0, rowOf: (index: number) => index };
  const id = elementTypeOf(values);
  if (!id) return build({ ...place, values: Array.isArray(values) ? values : Array.from(values) });
  if (id === 'FLOAT' || id === 'DOUBLE') refuseFractions({ ...place, values: values as unknown[] });
  return viewedColumn(id, values as Uint8Array);
}

function build(cells: Cells): Built {
  const kinds = kindsOf(cells);
  const [first = 0] = kinds.values();
  const tooDeep = (index: number) =>
    cellError(cells, index, `nests more than ${MAX_DEPTH} deep. Does it contain itself?`);
  if (cells.depth > MAX_DEPTH && kinds.size > 0) throw tooDeep(first);

  const name = nameOf(cells.declared);
  if (name === 'VARIANT' && kinds.size > 0) {
    return variantColumn(cells, (alike) => buildInferred(alike, kindsOf(alike)));
  }
  if (name === 'JSON') {
    const toJson = (value: unknown, index: number) =>
      typeof value === 'string' ? value : jsonText(value, () => tooDeep(index), MAX_DEPTH);
    return bytesColumn(mapCells(cells, toJson), 'VARCHAR');
  }
  return buildDeclared(cells, kinds) ?? buildInferred(cells, kinds);
}

/** The cases in which the declared type changes how the values are read. */
function buildDeclared(cells: Cells, kinds: Map<Kind, number>): Built | undefined {
  const { declared } = cells;
  if (!declared) return undefined;
  const only = (...allowed: Kind[]) => [...kinds.keys()].every((kind) => allowed.includes(kind));
  if (declared.kind === 'list' && only('array', 'Uint8Array')) return listColumn(cells, build);
  if (declared.kind === 'map' && only('Map', 'object')) return mapColumn(cells, build);
  if (declared.kind === 'struct' && only('object')) return structColumn(cells, build);
  if (declared.kind === 'union' && only('object')) return unionColumn(cells, build);
  if (declared.kind !== 'scalar') return undefined;

  const { name, family } = declared;
  if (name === 'INTERVAL' && only('object')) return intervalColumn(cells);
  if (name === 'GEOMETRY' && only('Uint8Array')) return bytesColumn(cells, 'GEOMETRY');
  // DuckDB would read backslashes in text that it casts to BLOB.
  if (family === 'bytes' && only('string', 'Uint8Array')) return bytesColumn(cells, 'BLOB');
  for (const kind of ['array', 'Map', 'object'] as const) {
    const index = kinds.get(kind);
    if (index === undefined || family === 'other') continue;
    const problem = `is ${withArticle(kind)}, but the declared type is ${name}.`;
    throw cellError(cells, index, `${problem} Declare a nested type, or JSON.`);
  }

  refuseFractions(cells);
  if (family === 'integer' && only('number', 'bigint') && kinds.has('bigint')) {
    return integerColumn(cells);
  }
  const isMixed = kinds.size > 1 && !kinds.has('Date');
  // As text, 1 stays "1" rather than "1.0", and 0.1 has no binary tail.
  const viaText = family === 'text' || family === 'decimal' || isMixed || kinds.size === 0;
  if (viaText && !kinds.has('Uint8Array'))
    return bytesColumn(mapCells(cells, scalarText), 'VARCHAR');
  return undefined;
}

function scalarText(value: unknown): string {
  return types.isDate(value) && !Number.isNaN(+value) ? value.toISOString() : String(value);
}

function isFraction(value: unknown): boolean {
  if (typeof value !== 'string') return typeof value === 'number' && !Number.isInteger(value);
  // The pattern is for digits that are too far behind the point for a double.
  return Math.abs(Number(value) % 1) > 0 || /^\s*[+-]?\d*\.\d*[1-9]\d*\s*$/.test(value);
}

/** DuckDB would round them. */
function refuseFractions(cells: Cells): void {
  if (familyOf(cells.declared) !== 'integer') return;
  const index = cells.values.findIndex(isFraction);
  if (index < 0) return;
  const problem = `is ${cells.values[index]}, but ${nameOf(cells.declared)} holds whole numbers.`;
  throw cellError(cells, index, `${problem} Round it, or declare DOUBLE.`, 'VALUE_OUT_OF_RANGE');
}

function buildInferred(cells: Cells, kinds: Map<Kind, number>): Built {
  const [[kind, first] = [], ...others] = kinds;
  if (others.length === 1 && kinds.has('number') && kinds.has('bigint')) {
    const allWhole = cells.values.every((v) => typeof v !== 'number' || Number.isSafeInteger(v));
    return allWhole ? integerColumn(cells) : doubleColumn(cells);
  }
  if (others.length === 1 && kinds.has('Date') && kinds.has('string') && acceptsText(cells)) {
    return instantColumn(cells);
  }
  if (others.length > 0) throw mixedKinds(cells, first as number, others[0][1]);
  switch (kind) {
    case undefined: {
      // As DuckDB types a bare NULL.
      const type = { id: 'INTEGER' } as const;
      return { type, column: nullColumn(type, cells.values.length) };
    }
    case 'number':
      return doubleColumn(cells);
    case 'bigint':
      return integerColumn(cells);
    case 'string':
      return bytesColumn(cells, 'VARCHAR');
    case 'boolean':
      return booleanColumn(cells);
    case 'Date':
      return instantColumn(cells);
    case 'Uint8Array':
      return bytesColumn(cells, 'BLOB');
    case 'array':
      return listColumn(cells, build);
    case 'Map':
      return mapColumn(cells, build);
    case 'object':
      return structColumn(cells, build);
  }
}
