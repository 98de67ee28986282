import { type Field, typeText } from '../arrow/types.js';
import { quoteName } from '../common/sql-text.js';
import { cleanExpression, plainColumn } from '../plan/expressions.js';
import type { PredictInput, PredictNode } from '../plan/nodes.js';
import { isUnbounded, namesOf, type PredictStep, type Step } from '../plan/steps.js';
import { type Argument, bindInputs, type InputBinding } from '../predict/bind-inputs.js';
import { bindOutputs, freeNames, type OutputBinding } from '../predict/bind-outputs.js';
import { withCache } from '../predict/cache/index.js';
import { Prediction } from '../predict/prediction.js';
import { perRow } from '../predict/row-axis.js';
import { openScorer } from '../predict/scorer.js';
import { driverFor } from '../providers/drivers.js';
import { settleOptions } from '../providers/options/check.js';
import type { Binder } from './binder.js';
import { resolveDefault, withFallback } from './resolve-default.js';
import { arrangeSequences } from './resolve-sequences.js';
import type { Run } from './run.js';

/**
 * Reads the model's signature and binds columns to it. The result is three steps: one that
 * computes the features, the prediction itself, and one that casts its outputs or falls back.
 */
export async function resolvePredict(
  node: PredictNode,
  input: Step,
  run: Run,
  binder: Binder,
): Promise<Step> {
  const { options, given, wanted, scorer, keepsFailedRows } = await open(node, input, run, binder);
  const { name, version, stateful = false } = scorer.signature;
  const model = perRow(scorer.signature);

  const nameFor = freeNames(namesOf(input.fields));
  const { features, bindings: inputs } = bindInputs(model, given);
  const outputs = bindOutputs(model, wanted, nameFor);
  const errorColumn = node.errorColumn === undefined ? undefined : nameFor(node.errorColumn);
  const reasons = errorColumn ?? nameFor('reason');
  const outputFields = outputs.map(({ output, type }) => ({ name: output.column, type }));
  const fallbacks = await resolveDefault(options.defaultValue ?? null, outputFields, run);

  const reads = features.map((sql) => plainColumn(sql, input.fields)?.name ?? nameFor('feature'));
  const computed = features
    .map((sql, index) => ({ sql, name: reads[index] }))
    .filter(({ sql }) => !plainColumn(sql, input.fields));
  const withFeatures = computed.length > 0 ? await binder.project(input, computed, true) : input;
  const plan = scorer.sequencing;
  const required = requiredFeatures(inputs).map((feature) => reads[feature]);
  const sequenced =
    plan && (await arrangeSequences(withFeatures, { plan, options, required, nameFor }, binder));
  const steering = Object.entries(sequenced?.columns ?? {}).flatMap(([role, column]) =>
    column === undefined ? [] : [[role, reads.push(column) - 1]],
  );
  const prepared = sequenced?.rows ?? withFeatures;

  const prediction = new Prediction({
    scorer,
    options,
    inputs,
    outputs,
    batches: model.batches,
    keepsFailedRows,
    unbounded: isUnbounded(input),
    sequenceColumns: Object.fromEntries(steering),
    stats: run.stats,
  });
  const adds: Field[] = outputs.map(({ output, decodedType }) => ({
    name: output.column,
    type: decodedType,
  }));
  if (keepsFailedRows) adds.push({ name: reasons, type: { id: 'VARCHAR' } });
  const step: PredictStep = {
    kind: 'predict',
    input: prepared,
    fields: [...prepared.fields, ...adds],
    label:
      `${node.provider.name} model "${name}"${version ? ` version ${version}` : ''}, ` +
      `up to ${prediction.rowsPerRequest} rows a request`,
    reads,
    adds,
    stateful,
    unordered: options.outputMode !== 'ORDERED',
    async *run(read, roles, scope) {
      // Upstream predictions start later, so this leaves them in the order that they apply.
      run.stats.models.unshift({ name, version });
      yield* prediction.run(read, roles, scope);
    },
  };

  const scored = sequenced?.restore(step) ?? step;
  const asIs = (column: string) => ({ name: column, sql: quoteName(column) });
  const items = [
    ...namesOf(input.fields).map(asIs),
    ...outputs.map((binding, index) => outputItem(binding, reasons, fallbacks[index])),
    ...(errorColumn === undefined ? [] : [asIs(errorColumn)]),
  ];
  const changesNothing =
    items.length === scored.fields.length &&
    items.every((item) => item.sql === asIs(item.name).sql);
  return changesNothing ? scored : binder.project(scored, items);
}

/** Settles the options, finds the types of what goes in and comes out, and connects. */
async function open(node: PredictNode, input: Step, run: Run, binder: Binder) {
  const driver = driverFor(node.provider);
  const options = settleOptions(driver, node.provider.options, run.host.env);
  const given = await Promise.all(node.inputs.map((one) => typedArgument(one, input, binder)));
  const wanted =
    node.outputs &&
    (await Promise.all(
      node.outputs.map(async ({ type, ...output }) => ({
        ...output,
        type: type === undefined ? undefined : await binder.type(type),
      })),
    ));

  const keepsFailedRows = node.errorColumn !== undefined || options.defaultValue !== undefined;
  const givenFields = given.flatMap(({ name, namesTensor, values }) =>
    values.map(({ type }) => ({ name, namesTensor, type })),
  );
  const context = {
    workers: run.host.workers,
    stats: run.stats,
    signal: run.signal,
    columns: { inputs: givenFields, outputs: wanted },
    onEnd: run.onEnd.bind(run),
    neverWaits: keepsFailedRows && isUnbounded(input),
    totalTimeoutMs: node.totalTimeoutMs,
  };
  const direct = await openScorer(driver, options, context);
  const scorer = await withCache(direct, node.provider, options, context);
  return { options, given, wanted, scorer, keepsFailedRows };
}

async function typedArgument(given: PredictInput, input: Step, binder: Binder): Promise<Argument> {
  const values = given.sql.map(cleanExpression).map(async (sql) => {
    const column = plainColumn(sql, input.fields);
    const { type } = column ?? (await binder.select(`(${sql})`, input))[0];
    if (column) return { sql: quoteName(column.name), type, label: column.name };
    const hasOwnName = given.namesTensor && given.sql.length === 1;
    return { sql: `(${sql})`, type, label: hasOwnName ? given.name : sql };
  });
  return { name: given.name, namesTensor: given.namesTensor, values: await Promise.all(values) };
}

function requiredFeatures(inputs: readonly InputBinding[]): number[] {
  return inputs
    .filter((binding) => binding.presence === undefined)
    .flatMap((binding) => binding.sources.map((source) => source.feature));
}

function outputItem(binding: OutputBinding, reasons: string, fallback: string | undefined) {
  const { output, decodedType, type } = binding;
  const name = output.column;
  if (fallback !== undefined) return { name, sql: withFallback({ name, type }, reasons, fallback) };
  const isCast = typeText(type) !== typeText(decodedType);
  return { name, sql: isCast ? `CAST(${quoteName(name)} AS ${typeText(type)})` : quoteName(name) };
}
