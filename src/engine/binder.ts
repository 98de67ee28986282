import { type ColumnType, type Field, findField, foldName } from '../arrow/types.js';
import { InferframeError } from '../common/errors.js';
import { quoteName } from '../common/sql-text.js';
import { tokenize } from '../common/sql-tokens.js';
import { duckdbTypeText } from '../common/type-text.js';
import { selectList, withInputs } from '../plan/compile.js';
import { cleanItem, columnsRead, picksColumns, plainColumn } from '../plan/expressions.js';
import type { Item } from '../plan/nodes.js';
import { copyOf } from '../plan/prune.js';
import { namesOf, type ProjectStep, type Step, type StepItem } from '../plan/steps.js';
import { BOUND_ROWS } from './duckdb/errors.js';
import { readyFeed } from './duckdb/feed.js';
import type { Run } from './run.js';

/** Asks DuckDB what SQL means. Inputs stand in as empty tables, so no data is touched. */
export class Binder {
  readonly #run: Run;

  constructor(run: Run) {
    this.#run = run;
  }

  /** The columns of a query over these named inputs. */
  async query(sql: string, inputs: readonly { name: string; fields: Field[] }[]): Promise<Field[]> {
    const empty = inputs.map(({ name, fields }) => ({ name, ...readyFeed(fields, []) }));
    const columns = inputs.flatMap((input) => namesOf(input.fields));
    const explain = (error: unknown) =>
      this.#run.explainError(error, inputs.length > 0 ? columns : undefined);
    // As a subquery, which is how it will run, it has no two columns of one name.
    const describe = async (list: string) =>
      (await this.#run.planning()).describe(
        withInputs(`SELECT ${list} FROM (${sql})`, empty),
        explain,
      );
    try {
      return await markBareNulls(await describe('*'), describe);
    } finally {
      for (const feed of empty) feed.close();
    }
  }

  /** The columns of `SELECT list FROM input rest`. */
  select(list: string, input: Step, rest = ''): Promise<Field[]> {
    const sql = `SELECT ${list} FROM ${BOUND_ROWS} ${rest}`;
    return this.query(sql, [{ name: BOUND_ROWS, fields: input.fields }]);
  }

  async type(text: string): Promise<ColumnType> {
    const [field] = await this.query(`SELECT CAST(NULL AS ${duckdbTypeText(text)})`, []);
    return field.type;
  }

  async project(input: Step, given: readonly Item[], keepOthers = false): Promise<Step> {
    const items = given.map(cleanItem);
    const computed = items.filter((item) => !plainColumn(item.sql, input.fields));
    const aliased = ({ sql, name }: Item) =>
      name === undefined ? sql : `(${sql}) AS ${quoteName(name)}`;
    const bound =
      computed.length > 0 ? await this.select(computed.map(aliased).join(', '), input) : [];
    if (bound.length !== computed.length || computed.some((i) => picksColumns(tokenize(i.sql)))) {
      return this.#projectByPattern(input, items.map(aliased), keepOthers);
    }

    const made = items.map(({ sql, name }, index): [Field, StepItem] => {
      const source = plainColumn(sql, input.fields);
      if (source) return [{ name: name ?? source.name, type: source.type }, copyOf(source)];
      const field = bound[computed.indexOf(items[index])];
      return [
        { ...field, name: name ?? field.name },
        { sql, reads: columnsRead(sql, input.fields) },
      ];
    });
    checkDistinct(made.map(([field]) => field.name));
    const columns = new Map<string, [Field, StepItem]>();
    for (const field of keepOthers ? input.fields : []) {
      columns.set(foldName(field.name), [field, copyOf(field)]);
    }
    for (const column of made) columns.set(foldName(column[0].name), column);
    const step: ProjectStep = {
      kind: 'project',
      input,
      fields: [...columns.values()].map(([field]) => field),
      items: [...columns.values()].map(([, item]) => item),
      rowWise: await this.#areRowWise(input, computed),
    };
    // An aggregate beside whole columns is an error, even if those are dropped later.
    if (!step.rowWise) await this.select(selectList(step), input);
    return step;
  }

  /** An item such as `*` or `COLUMNS(...)` makes any number of columns, so DuckDB expands it. */
  async #projectByPattern(input: Step, items: string[], keepOthers: boolean): Promise<Step> {
    const made = await this.select(items.join(', '), input);
    const others = keepOthers ? input.fields.filter((field) => !findField(made, field.name)) : [];
    const sql = `SELECT ${[...namesOf(others).map(quoteName), ...items].join(', ')} FROM ${BOUND_ROWS}`;
    const inputs = [{ name: BOUND_ROWS, step: input, reads: namesOf(input.fields) }];
    const batchwise = await this.#areRowWise(
      input,
      items.filter((item) => !item.startsWith('*')).map((text) => cleanItem({ sql: text })),
    );
    return { kind: 'query', label: 'select', sql, inputs, fields: [...others, ...made], batchwise };
  }

  /** A WHERE clause takes no aggregate, window or unnest, even one that a macro hides. */
  async #areRowWise(input: Step, items: readonly Item[]): Promise<boolean> {
    if (items.length === 0) return true;
    const condition = items.map(({ sql }) => `(${sql}) IS NULL`).join(' OR ');
    try {
      await this.select('1', input, `WHERE ${condition}`);
      return true;
    } catch (error) {
      if (this.#run.signal.aborted) throw error;
      return false;
    }
  }
}

/** DuckDB calls a bare NULL an INTEGER. Unlike a real one, it gives way to a BOOLEAN. */
async function markBareNulls(fields: Field[], describe: (list: string) => Promise<Field[]>) {
  const integers = [...fields.keys()].filter((index) => fields[index].type.id === 'INTEGER');
  if (integers.length === 0) return fields;
  const met = await describe(integers.map((at) => `coalesce(#${at + 1}, false)`).join(', '));
  const bare = new Set(integers.filter((_, index) => met[index].type.id === 'BOOLEAN'));
  return fields.map(
    (field, index): Field =>
      bare.has(index) ? { ...field, type: { id: 'INTEGER', untyped: true } } : field,
  );
}

function checkDistinct(names: readonly string[]): void {
  const folded = names.map(foldName);
  const column = names.find((_, index) => folded.indexOf(folded[index]) < index);
  if (column === undefined) return;
  throw new InferframeError(
    'INVALID_ARGUMENT',
    `Two columns would be called "${column}" (case does not count). Give one another name.`,
    { column },
  );
}
