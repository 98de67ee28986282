import { listNames } from '../../common/suggest.js';
import { asBytes } from '../bytes.js';
import { getMember } from '../members.js';
import { type Field, fixedWidth, foldName } from '../types.js';
import { type Built, type Cells, cellError, isNull, kindOf, validityOf } from './cells.js';
import { type Declared, familyOf } from './declared.js';
import {
  bytesColumn,
  elementTypeOf,
  fixedColumn,
  mapCells,
  offsetsOf,
  viewedColumn,
} from './scalars.js';

/** Builds the next level down. */
export type Build = (cells: Cells) => Built;

/** DuckDB's limit on the members of a UNION. */
const MAX_MEMBERS = 255;

/** What a declared type says of a level below. All that is inside a VARIANT is one too. */
function below(cells: Cells, step: string, values: unknown[], declared?: Declared): Cells {
  const inherited = cells.declared?.kind === 'scalar' && cells.declared.name === 'VARIANT';
  const path = cells.path + step;
  const depth = cells.depth + 1;
  return { ...cells, values, path, depth, declared: inherited ? cells.declared : declared };
}

/** As `below`, for values that lie end to end in lists with these offsets. */
function inside(parent: Cells, offsets: Int32Array, cells: Cells): Cells {
  return { ...cells, rowOf: (index) => parent.rowOf(offsets.findIndex((end) => end > index) - 1) };
}

export function listColumn(cells: Cells, build: Build): Built {
  const lists = cells.values as readonly (ArrayLike<unknown> | null | undefined)[];
  const offsets = offsetsOf(lists, (list) => list.length);
  const declared = cells.declared?.kind === 'list' ? cells.declared.element : undefined;
  let child = joinTypedArrays(lists, offsets, declared);
  if (!child) {
    const elements = new Array(offsets[lists.length]);
    for (const [index, list] of lists.entries()) {
      for (let i = 0; list && i < list.length; i++) elements[offsets[index] + i] = list[i];
    }
    child = build(inside(cells, offsets, below(cells, '[]', elements, declared)));
  }
  return listOf('LIST', cells, offsets, child);
}

/** Typed arrays of one kind are copied whole. Undefined when each element needs a look. */
function joinTypedArrays(
  lists: readonly unknown[],
  offsets: Int32Array,
  declared: Declared | undefined,
): Built | undefined {
  const id = elementTypeOf(lists.find((list) => !isNull(list)));
  if (!id || !lists.every((list) => isNull(list) || elementTypeOf(list) === id)) return undefined;
  if (familyOf(declared) === 'integer' && (id === 'FLOAT' || id === 'DOUBLE')) return undefined;
  const width = fixedWidth({ id }) as number;
  const bytes = new Uint8Array(offsets[lists.length] * width);
  for (const [index, list] of lists.entries()) {
    if (list) bytes.set(asBytes(list as ArrayBufferView), offsets[index] * width);
  }
  return viewedColumn(id, bytes);
}

function listOf(id: 'LIST' | 'MAP', cells: Cells, offsets: Int32Array, child: Built): Built {
  const [rows, validity] = [cells.values.length, validityOf(cells)];
  return {
    type: { id, element: child.type },
    column: { layout: 'list', rows, validity, offsets, child: child.column },
  };
}

function structOf(id: 'STRUCT' | 'UNION', cells: Cells, members: [string, Built][]): Built {
  const fields: Field[] = members.map(([name, { type }]) => ({ name, type }));
  const children = members.map(([, { column }]) => column);
  const [rows, validity] = [cells.values.length, validityOf(cells)];
  return { type: { id, fields }, column: { layout: 'struct', rows, validity, children } };
}

/** Maps, and plain objects where a MAP is declared. */
export function mapColumn(cells: Cells, build: Build): Built {
  const maps = mapCells(cells, (value, index) => {
    const isMap = kindOf(cells, index) === 'Map';
    const entries = isMap ? [...(value as Map<unknown, unknown>)] : Object.entries(value as object);
    if (entries.some(([key]) => isNull(key))) {
      throw cellError(cells, index, 'has a null key, which a MAP cannot hold.');
    }
    return entries;
  }).values as ([unknown, unknown][] | null)[];
  const offsets = offsetsOf(maps, (entries) => entries.length);
  const entries = maps.flatMap((map) => map ?? []);
  const declared = cells.declared?.kind === 'map' ? cells.declared : undefined;
  const members = (['key', 'value'] as const).map((name, side): [string, Built] => {
    const values = entries.map((entry) => entry[side]);
    return [
      name,
      build(inside(cells, offsets, below(cells, `.${name}`, values, declared?.[name]))),
    ];
  });
  return listOf('MAP', cells, offsets, structOf('STRUCT', { ...cells, values: entries }, members));
}

export function structColumn(cells: Cells, build: Build): Built {
  const declared = cells.declared?.kind === 'struct' ? cells.declared.members : undefined;
  const spellings = memberNames(
    cells,
    declared?.map((member) => member.name),
  );
  const wanted = declared ?? [...spellings.values()].map((name) => ({ name, type: undefined }));
  const members = wanted.map(({ name, type }): [string, Built] => {
    const spelling = spellings.get(foldName(name)) ?? name;
    const { values } = mapCells(cells, (object) => getMember(object as object, spelling));
    return [name, build(below(cells, `.${name}`, values as unknown[], type))];
  });
  if (members.length === 0) {
    const first = cells.values.findIndex((value) => !isNull(value));
    const advice = 'Declare its type, for instance as MAP(VARCHAR, VARCHAR) or JSON.';
    throw cellError(cells, first, `is an empty object, and no row has any member. ${advice}`);
  }
  return structOf('STRUCT', cells, members);
}

/** The names that the objects use, by their folded form, in the order they first occur. */
function memberNames(cells: Cells, allowed: string[] | undefined): Map<string, string> {
  const seen = new Set<string>();
  const names = new Map<string, string>();
  for (const [index, object] of cells.values.entries()) {
    for (const name of isNull(object) ? [] : Object.keys(object)) {
      if (seen.has(name)) continue;
      seen.add(name);
      const folded = foldName(name);
      const fail = (why: string) =>
        cellError(cells, index, `has a member ${JSON.stringify(name)}, ${why}.`);
      const advice = 'Use a Map for such names';
      if (name === '' || name.includes('\0')) throw fail(`which cannot name a field. ${advice}`);
      if (names.has(folded)) {
        throw fail(`which differs from "${names.get(folded)}" only in case. ${advice}`);
      }
      if (allowed && !allowed.some((other) => foldName(other) === folded)) {
        throw fail(`but its declared fields are ${listNames(allowed)}`);
      }
      names.set(folded, name);
    }
  }
  return names;
}

/** `{ tag, value }` objects, for a declared UNION. */
export function unionColumn(cells: Cells, build: Build): Built {
  const { members } = cells.declared as Extract<Declared, { members: unknown }>;
  const names = members.map((member) => member.name);
  const tags = mapCells(cells, (value, index) => {
    const tag = names.indexOf((value as { tag: string }).tag);
    if (tag >= 0) return tag;
    throw cellError(cells, index, `is not { tag, value } with a tag among ${listNames(names)}.`);
  });
  return unionOf(tags, names, (tag) => {
    const { values } = mapCells(cells, (cell, index) =>
      tags.values[index] === tag ? (cell as { value: unknown }).value : null,
    );
    return build(below(cells, '.value', values as unknown[], members[tag].type));
  });
}

/** Values of any kinds, as a UNION with a member for each, which DuckDB casts to VARIANT. */
export function variantColumn(cells: Cells, buildAlike: Build): Built {
  const shapes: string[] = [];
  const tags = mapCells(cells, (value, index) => {
    const kind = kindOf(cells, index);
    const shape = kind === 'object' ? JSON.stringify(Object.keys(value as object)) : kind;
    if (!shapes.includes(shape)) shapes.push(shape);
    if (shapes.length > MAX_MEMBERS) {
      const problem = `brings the shapes of object in this VARIANT above ${MAX_MEMBERS}.`;
      throw cellError(cells, index, `${problem} Declare the column as JSON.`, 'UNSUPPORTED');
    }
    return shapes.indexOf(shape);
  });
  const names = shapes.map((_, tag) => `shape${tag}`);
  return unionOf(tags, names, (tag) => {
    const alike = mapCells(cells, (value, index) => (tags.values[index] === tag ? value : null));
    return shapes[tag] === '[]' ? jsonColumn(mapCells(alike, () => '{}')) : buildAlike(alike);
  });
}

function unionOf(tags: Cells, names: string[], buildMember: (tag: number) => Built): Built {
  const tag = fixedColumn<number>(tags, 'UTINYINT', (view, at, value) => view.setUint8(at, value));
  const members = names.map((name, index): [string, Built] => [name, buildMember(index)]);
  return structOf('UNION', tags, [['', tag], ...members]);
}

/** Text that is JSON already. */
function jsonColumn(cells: Cells): Built {
  return { ...bytesColumn(cells, 'VARCHAR'), type: { id: 'VARCHAR', alias: 'JSON' } };
}
