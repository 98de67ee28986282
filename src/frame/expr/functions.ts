import { quoteName } from '../../common/sql-text.js';
import { badArgument, checkName, checkNotEmpty, isPlainObject } from '../arguments.js';
import { Expr } from './expr.js';
import { call, columnTerm, combine, sqlTerm, valueTerm } from './term.js';
import type {
  ColumnsOf,
  KnownName,
  ListOf,
  Literal,
  NameOf,
  NullOfColumn,
  Nulls,
  Operand,
  Present,
  StructOf,
  TypeOfColumn,
  ValueOf,
} from './types.js';
import { aggregate, ROW_NUMBER } from './window.js';

type Operands = readonly [Operand, ...Operand[]] | readonly Operand[];
type Last<List extends readonly unknown[]> = List extends readonly [...unknown[], infer End]
  ? End
  : List[number];

/**
 * A column, whatever characters its name holds.
 *
 * @example events.filter(col('country').eq('NO'))
 */
export function col<Name extends string>(
  name: Name,
): Expr<
  string extends Name ? unknown : TypeOfColumn<Name> | NullOfColumn<Name>,
  Name,
  KnownName<Name>
> {
  return new Expr(columnTerm(checkName(name, 'col()')));
}

/**
 * A constant.
 *
 * @example events.withColumn('source', lit('web'))
 */
export function lit<const Value extends Literal>(value: Value): Expr<ValueOf<Value>, 'literal'> {
  return new Expr(valueTerm(value));
}

/**
 * Any expression of DuckDB's SQL. Give its type to have it in the frame's.
 *
 * @example events.select('id', expr<string>('md5(email)').alias('key'))
 */
export function expr<Value = unknown>(sql: string): Expr<NoInfer<Value>> {
  if (typeof sql !== 'string') throw badArgument('expr()', 'a SQL string', sql);
  return new Expr(sqlTerm(sql));
}

/**
 * The number of rows in the group or window.
 *
 * @example events.groupBy('country').agg(count())
 */
export function count(): Expr<bigint, 'count'> {
  return new Expr(aggregate('count', { sql: () => '*', name: 'count' }));
}

/**
 * The row's position in the frame or window, from 1.
 *
 * @example visits.withColumn('visit', rowNumber().over({ partitionBy: 'user', orderBy: 'time' }))
 */
export function rowNumber(): Expr<bigint, 'row_number'> {
  return new Expr(ROW_NUMBER);
}

/**
 * The first value that is not NULL.
 *
 * @example coalesce(col('nickname'), col('name'), 'unknown')
 */
export function coalesce<const Values extends Operands>(
  ...values: Values
): Expr<
  Present<ValueOf<Values[number]>> | Nulls<ValueOf<Last<Values>>>,
  NameOf<Values[0]>,
  ColumnsOf<Values[number]>
> {
  return new Expr(call('coalesce', ...checkNotEmpty(values, 'coalesce()', 'value').map(valueTerm)));
}

/**
 * Values of any type joined as text, or NULL if one of them is.
 *
 * @example concatStr('Summarise: ', col('title'), '\n', col('body'))
 */
export function concatStr<const Parts extends Operands>(
  ...parts: Parts
): Expr<string | Nulls<ValueOf<Parts[number]>>, NameOf<Parts[0]>, ColumnsOf<Parts[number]>> {
  const terms = checkNotEmpty(parts, 'concatStr()', 'part').map(valueTerm);
  const asText = (sql: string) => `CAST(${sql} AS VARCHAR)`;
  return new Expr(combine(terms, (...sql) => `(${sql.map(asText).join(' || ')})`));
}

/**
 * A list of these values.
 *
 * @example points.withColumn('position', list(col('x'), col('y')))
 */
export function list<const Values extends Operands>(
  ...values: Values
): Expr<ListOf<ValueOf<Values[number]>>, NameOf<Values[0]>, ColumnsOf<Values[number]>> {
  return new Expr(call('list_value', ...checkNotEmpty(values, 'list()', 'value').map(valueTerm)));
}

/**
 * A struct of these values.
 *
 * @example points.withColumn('point', struct({ x: col('x'), y: col('y'), unit: 'cm' }))
 */
export function struct<const Members extends Record<string, Operand>>(
  members: Members,
): Expr<
  StructOf<{ [Name in keyof Members]: ValueOf<Members[Name]> }>,
  'struct',
  ColumnsOf<Members[keyof Members]>
> {
  if (!isPlainObject(members) || Object.keys(members).length === 0) {
    throw badArgument('struct()', "an object such as { x: col('x') }", members);
  }
  const names = Object.keys(members).map(quoteName);
  const write = (...values: string[]) =>
    `struct_pack(${values.map((value, index) => `${names[index]} := ${value}`).join(', ')})`;
  return new Expr({ ...combine(Object.values(members).map(valueTerm), write), name: 'struct' });
}
