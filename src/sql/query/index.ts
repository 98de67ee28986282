import { foldName } from '../../arrow/types.js';
import { messageOf } from '../../common/errors.js';
import { quoteName } from '../../common/sql-text.js';
import { isIdentifier, isSymbol, type Token } from '../../common/sql-tokens.js';
import type { Engine } from '../../engine/engine.js';
import type { PlanningContext } from '../../plan/deferred.js';
import type { Plan } from '../../plan/nodes.js';
import { catalogOf } from '../catalog/catalog.js';
import { checkSyntax } from '../syntax/check.js';
import { notSupported, refuseFlinkOnly } from '../syntax/refusals.js';
import { Source } from '../syntax/source.js';
import { type FillParameter, parseTree } from '../syntax/spellings.js';
import { wordOf } from '../syntax/tree.js';
import { NameResolver, planText } from './names.js';

const STATEMENTS = [
  'CREATE',
  'ALTER',
  'DROP',
  'INSERT',
  'UPDATE',
  'DELETE',
  'COPY',
  'SET',
  'USE',
  'ATTACH',
  'EXPLAIN',
];

export interface QueryOptions {
  /** By `foldName`. */
  frames?: ReadonlyMap<string, Plan>;
  fill?: FillParameter;
}

/** The plan of one query, with the frames, views and models that have its names now. */
export function planQuery(engine: Engine, text: string, { frames, fill }: QueryOptions = {}): Plan {
  const source = new Source(text);
  const tokens = onlyQuery(source);
  refuseFlinkOnly(source, tokens);
  const nodes = parseTree(source, tokens, fill);
  const catalog = catalogOf(engine);
  const environment = { catalog, frames, views: new Map(engine.views) };
  const build = () => {
    const plan = new NameResolver(source, environment).plan(nodes);
    return withPlacedErrors(plan, source, tokens, ({ query }) =>
      checkSyntax(source, [nodes], query),
    );
  };
  if (catalog.isLoaded) return build();

  const known = new Map([...environment.views, ...(frames ?? [])]);
  const names = new Set(tokens.filter(isIdentifier).map(({ value }) => foldName(value)));
  const inputs = [...names].flatMap((name) => known.get(name) ?? []);
  return {
    kind: 'deferred',
    label: `sql ${text}`,
    inputs,
    expand: () => catalog.load().then(build),
  };
}

/** The plan of whatever has this name: a frame, a connector table, a view or a DuckDB table. */
export function planTable(engine: Engine, name: string): Plan {
  const frame = engine.views.get(foldName(name));
  if (frame) return frame;
  const catalog = catalogOf(engine);
  const label = `table ${name}`;
  const build = (): Plan =>
    catalog.find('table', name)
      ? planName(engine, name)
      : { kind: 'query', label, sql: `SELECT * FROM ${quoteName(name)}`, inputs: [] };
  if (catalog.isLoaded) return build();
  return { kind: 'deferred', label, inputs: [], expand: () => catalog.load().then(build) };
}

function planName(engine: Engine, name: string): Plan {
  const source = new Source(`FROM ${quoteName(name)}`, `table("${name}")`);
  return planText(source, { catalog: catalogOf(engine), views: engine.views });
}

/** The same plan, whose errors before any row is read say where in the SQL they arise. */
export function withPlacedErrors(
  plan: Plan,
  source: Source,
  tokens: readonly Token[],
  check?: (context: PlanningContext) => Promise<void>,
): Plan {
  return {
    kind: 'deferred',
    inputs: [plan],
    async expand(context) {
      await check?.(context);
      await context.fieldsOf(plan).catch((error) => {
        const pivot = tokens.find((token) => wordOf(token) === 'PIVOT');
        if (!pivot || !messageOf(error).includes('multiple statements'))
          throw source.locate(error, tokens);
        const advice = 'List its values with IN (...), or run the query by itself with execute().';
        throw notSupported(source, pivot, 'A PIVOT that finds its own columns', advice);
      });
      return plan;
    },
  };
}

function onlyQuery(source: Source): Token[] {
  const all = source.tokens();
  const tokens = all.slice(0, all.findLastIndex((token) => !isSymbol(token, ';')) + 1);
  if (tokens.length === 0) throw source.error('SQL_SYNTAX', { start: 0 }, 'The SQL is empty.');
  const [first, second] = [wordOf(tokens[0]), wordOf(tokens[1])];
  const isOurs =
    first === 'SHOW'
      ? ['MODELS', 'CREATE'].includes(second)
      : first.startsWith('DESC') && second === 'MODEL' && tokens.length > 2;
  const stray =
    isOurs || STATEMENTS.includes(first) ? tokens[0] : tokens.find((token) => isSymbol(token, ';'));
  if (!stray) return tokens;
  throw source.error('SQL_SYNTAX', stray, 'sql() takes one query. For statements, use execute().');
}
