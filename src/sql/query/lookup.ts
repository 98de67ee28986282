import { foldName } from '../../arrow/types.js';
import type { Token } from '../../common/sql-tokens.js';
import { didYouMean, listNames } from '../../common/suggest.js';
import type { Plan } from '../../plan/nodes.js';
import { type Catalog, ownName } from '../catalog/catalog.js';
import type { Model, Options, Table, View } from '../catalog/entries.js';
import { Source } from '../syntax/source.js';
import { type Predictor, predictorFor } from './predictor.js';
import { readTable, withColumnNames } from './tables.js';

const MAX_VIEW_DEPTH = 64;

/** What a query can name, besides DuckDB's own tables. */
export interface Environment {
  catalog: Catalog;
  /** The session's frames that have a name, by `foldName`. */
  views: ReadonlyMap<string, Plan>;
  /** Frames for this query alone, which the views that it reads do not see. */
  frames?: ReadonlyMap<string, Plan>;
  /** The name of the view that the query is about to become. */
  defines?: string;
  /** The views whose text this is, outermost first. */
  within?: readonly View[];
  /** One plan for each table and view, so that rows read twice are scored once. */
  plans?: Map<Table | View, Plan>;
}

type PlanView = (source: Source, environment: Environment) => Plan;

/** Gives the meaning of the names in one text. */
export class Lookup {
  /** Whether any has meant something that DuckDB does not know. */
  hasFound = false;
  readonly #source: Source;
  readonly #environment: Environment & Required<Pick<Environment, 'within' | 'plans'>>;
  readonly #planView: PlanView;

  constructor(source: Source, environment: Environment, planView: PlanView) {
    this.#source = source;
    this.#environment = { within: [], plans: new Map(), ...environment };
    this.#planView = planView;
  }

  /** Undefined for a name that is left to DuckDB. */
  table(path: readonly Token[]): Plan | undefined {
    const { catalog, views, frames, defines, plans } = this.#environment;
    const name = ownName(path);
    if (name === undefined) return undefined;
    if (defines !== undefined && foldName(name) === foldName(defines)) {
      throw this.#readsItself(defines, path[0]);
    }
    const frame = frames?.get(foldName(name)) ?? views.get(foldName(name));
    const entry = catalog.find('table', name);
    this.hasFound ||= Boolean(frame ?? entry);
    if (frame || !entry) return frame;
    try {
      const plan =
        plans.get(entry) ??
        (entry.kind === 'table' ? readTable(entry) : this.#view(entry, path[0]));
      plans.set(entry, plan);
      return plan;
    } catch (error) {
      throw this.#source.locate(error, path);
    }
  }

  predictor(call: Token, path: readonly Token[], config: Options, featureCount: number): Predictor {
    const { catalog } = this.#environment;
    const model = requireModel(this.#source, catalog, path);
    this.hasFound = true;
    try {
      return predictorFor(model, { ...catalog.predictDefaults, ...config }, featureCount);
    } catch (error) {
      throw this.#source.locate(error, [call]);
    }
  }

  #view(view: View, at: Token): Plan {
    const { within } = this.#environment;
    if (within.includes(view)) throw this.#readsItself(view.name, at);
    if (within.length >= MAX_VIEW_DEPTH) {
      throw this.#source.error('UNSUPPORTED', at, `Views nest at most ${MAX_VIEW_DEPTH} deep.`);
    }
    const source = new Source(view.query, `view "${view.name}"`);
    const environment = { ...this.#environment, frames: undefined, within: [...within, view] };
    return withColumnNames(this.#planView(source, environment), view.columnNames);
  }

  #readsItself(view: string, at: Token) {
    return this.#source.error('INVALID_ARGUMENT', at, `View "${view}" reads itself.`);
  }
}

export function requireModel(source: Source, catalog: Catalog, path: readonly Token[]): Model {
  const model = catalog.find('model', ownName(path) ?? '');
  if (!model) throw noSuchModel(source, catalog, path);
  return model;
}

export function noSuchModel(source: Source, catalog: Catalog, path: readonly Token[]) {
  const model = path.map(({ value }) => value).join('.');
  const known = catalog.names('model');
  const hint = known.length > 0 ? `The models are ${listNames(known)}.` : 'Use CREATE MODEL first.';
  const problem = `There is no model "${model}".${didYouMean(model, known)} ${hint}`;
  return source.error('MODEL_NOT_FOUND', path[0], problem, { model });
}
