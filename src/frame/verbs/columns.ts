import { types } from 'node:util';
import type { Plan } from '../../plan/nodes.js';
import type { Fill, FillKind } from '../../plan/verbs/nulls.js';
import { badArgument, checkName, checkNames, checkNotEmpty, isPlainObject } from '../arguments.js';
import { adaptiveLiteral } from '../expr/literal.js';
import { operandTerm } from '../expr/term.js';

// The verbs that work on columns by name.

export function dropNode(input: Plan, names: readonly unknown[]): Plan {
  return { kind: 'drop', input, columns: checkNames(names, 'drop()') };
}

export function renameNode(input: Plan, mapping: unknown): Plan {
  if (!isPlainObject(mapping)) throw badArgument('rename()', "{ oldName: 'newName' }", mapping);
  const names = Object.entries(mapping).map(([from, to]) => ({
    from,
    to: checkName(to, 'rename()', `a new name for "${from}"`),
  }));
  return { kind: 'rename', input, names };
}

export function explodeNode(input: Plan, names: readonly unknown[]): Plan {
  const columns = checkNotEmpty(checkNames(names, 'explode()'), 'explode()', 'column');
  return { kind: 'explode', input, columns };
}

export function dropNullNode(input: Plan, names: readonly unknown[]): Plan {
  if (names.length === 0) return { kind: 'dropNull', input };
  return { kind: 'dropNull', input, columns: checkNames(names, 'dropNull()') };
}

export function fillNullNode(input: Plan, value: unknown): Plan {
  const fills: Fill[] = isPlainObject(value)
    ? Object.entries(value).map(([column, fill]) => ({
        column,
        sql: operandTerm(fill).sql({ grouped: false }),
      }))
    : [{ suits: fillKindOf(value), sql: adaptiveLiteral(value) }];
  return { kind: 'fillNull', input, fills };
}

function fillKindOf(value: unknown): FillKind {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return 'integer';
  if (typeof value === 'number') return 'fraction';
  if (typeof value === 'string') return 'text';
  if (typeof value === 'boolean') return 'boolean';
  if (types.isDate(value)) return 'instant';
  throw badArgument('fillNull()', 'a number, string, boolean or Date, or { column: value }', value);
}
