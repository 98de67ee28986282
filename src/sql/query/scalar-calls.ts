import { quoteName } from '../../common/sql-text.js';
import type { PlanningContext } from '../../plan/deferred.js';
import type { Plan } from '../../plan/nodes.js';
import { namesOf } from '../../plan/steps.js';
import { freeNames } from '../../predict/bind-outputs.js';
import { type FromItem, parseFrom } from '../syntax/from.js';
import { notSupported } from '../syntax/refusals.js';
import { bodyOf, type Clauses, nodesOf, withBody } from '../syntax/select.js';
import type { Source } from '../syntax/source.js';
import type { Node } from '../syntax/tree.js';
import * as tree from '../syntax/tree.js';
import { sqlOver } from './expressions.js';
import { exposesColumn, replaceCall } from './hidden-column.js';
import { areRowWise, bindNodes, bindSelect, ifBinds, queryNode } from './inspector.js';
import { type Feature, predictNode } from './prediction.js';
import type { Predictor } from './predictor.js';
import { shadowedFunctions } from './value-functions.js';

/** The first `ML_PREDICT('model', ...)` that has no other among its arguments. */
export function firstCall(nodes: readonly Node[]): Node | undefined {
  return tree.allNodes(nodes).find((node) => node.predictor);
}

export function misplacedCall(source: Source, call: Node) {
  const problem =
    "As a value, ML_PREDICT('model', ...) must be in a SELECT, and take the columns of one of " +
    'its tables. Compute the features in a subquery, and select from that.';
  return source.error('UNSUPPORTED', call, problem);
}

/** Makes each scalar call a prediction on the table that it reads, and then a column of that. */
export async function liftScalarCalls(
  context: PlanningContext,
  source: Source,
  given: Clauses,
): Promise<Clauses> {
  let clauses = given;
  for (let call = firstCall(nodesOf(clauses)); call; call = firstCall(nodesOf(clauses))) {
    clauses = withSelectAndFrom(clauses, call);
    const lifted = await liftCall(context, source, clauses, call);
    if (!lifted) throw misplacedCall(source, call);
    clauses = lifted;
  }
  return clauses;
}

function withSelectAndFrom(clauses: Clauses, at: Node): Clauses {
  const select =
    clauses.get('SELECT') ?? tree.words('SELECT', at).concat(tree.made('symbol', '*', at));
  const from = clauses.get('FROM') ?? [
    ...tree.words('FROM', at),
    tree.group(tree.words('SELECT NULL', at), at),
  ];
  return new Map([['SELECT', select], ['FROM', from], ...clauses]);
}

async function liftCall(
  context: PlanningContext,
  source: Source,
  clauses: Clauses,
  call: Node,
): Promise<Clauses | undefined> {
  const from = bodyOf(clauses, 'FROM') ?? [];
  const given = call.children ?? [];
  if (!firstCall(from)) {
    // This is what reports a column that is unknown, or that two of the tables have.
    await bindNodes(context, [
      ...tree.words('SELECT', call),
      ...given,
      ...(clauses.get('FROM') ?? []),
    ]);
  }
  const shadowed = await shadowedFunctions(context, clauses);
  for (const item of parseFrom(from) ?? []) {
    if (tree.someNode(item.nodes, (node) => node.isLocal || node.predictor)) continue;
    const input = item.table?.plan ?? queryNode([...tree.words('FROM', call), ...item.nodes]);
    const features = await featuresOf(context, given, item, input, shadowed);
    if (!features) continue;
    const column = `ml_predict_${call.start}`;
    const { plan, name } = await withPrediction(
      context,
      input,
      call.predictor as Predictor,
      features,
      column,
    );
    const table = [tree.planNode(plan, call)];
    if (item.alias !== undefined)
      table.push(...tree.words('AS', call), tree.nameNode(item.alias, call));
    const scored = from.flatMap((node) =>
      node === item.nodes[0] ? table : item.nodes.includes(node) ? [] : node,
    );
    const hidden = { column, name, alias: item.alias };
    const replaced = replaceCall(withBody(clauses, 'FROM', scored), call, hidden);
    if (!(await exposesColumn(context, replaced, hidden))) return replaced;
    const feature = "ML_PREDICT('model', ...) beside COLUMNS(...), #n or a whole row";
    throw notSupported(source, call, feature, 'Compute it in a subquery, and select from that.');
  }
  return undefined;
}

/** Undefined unless the arguments need nothing but the row of this table. */
async function featuresOf(
  context: PlanningContext,
  given: readonly Node[],
  { alias, drivesRows }: FromItem,
  input: Plan,
  shadowed: readonly string[],
): Promise<Feature[] | undefined> {
  const fields = await ifBinds(context.fieldsOf(input));
  if (!fields) return undefined;
  const features: Feature[] = [];
  for (const nodes of tree.splitAtCommas(given)) {
    const sql = sqlOver(nodes, { alias, fields, shadowed });
    if (sql === undefined || !(await areRowWise(context, [sql], fields))) return undefined;
    const [field] = (await bindSelect(context, sql, fields)) ?? [];
    // Where an outer join makes up a row of NULLs, only a plain column is sure to be NULL.
    if (!field || !(drivesRows || namesOf(fields).includes(field.name))) return undefined;
    features.push({ ...field, sql });
  }
  return features;
}

/** The input with one more column: the model's output, or a STRUCT of them if it has several. */
async function withPrediction(
  context: PlanningContext,
  input: Plan,
  predictor: Predictor,
  features: readonly Feature[],
  column: string,
): Promise<{ plan: Plan; name: string }> {
  const predicted = await predictNode(context, input, predictor, features);
  const kept = namesOf(await context.fieldsOf(input));
  const added = namesOf(await context.fieldsOf(predicted)).slice(kept.length);
  const withColumn = (sql: string): Plan => {
    const items = [...kept.map((name) => ({ sql: quoteName(name) })), { sql, name: column }];
    return { kind: 'project', input: predicted, items };
  };
  if (added.length === 1) return { plan: withColumn(quoteName(added[0])), name: added[0] };

  // The members have the outputs' own names, which over these columns nothing clashes with.
  const items = features.map(({ sql }, at) => ({ sql, name: `${column}_${at}` }));
  const renamed = features.map((feature, at) => ({ ...feature, sql: items[at].name }));
  const alone = await predictNode(context, { kind: 'project', input, items }, predictor, renamed);
  const names = namesOf(await context.fieldsOf(alone)).slice(items.length);
  const members = names.map((name, at) => `${quoteName(name)} := ${quoteName(added[at])}`);
  const plan = withColumn(`struct_pack(${members.join(', ')})`);
  return { plan, name: freeNames(kept)(predictor.model.name) };
}
