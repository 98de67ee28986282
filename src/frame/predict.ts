import { InferframeError } from '../common/errors.js';
import { didYouMean } from '../common/suggest.js';
import { duckdbTypeText } from '../common/type-text.js';
import type { Plan, PredictInput, PredictNode, PredictOutput } from '../plan/nodes.js';
import { driverFor } from '../providers/drivers.js';
import type { ProviderOverrides } from '../providers/index.js';
import { checkOptions } from '../providers/options/check.js';
import { copyOptions } from '../providers/options/names.js';
import type { Provider } from '../providers/provider.js';
import { chooseProvider, specOf } from '../providers/registry.js';
import { badArgument, isPlainObject } from './arguments.js';

/**
 * The options of `llm.predict`. Any option of the provider may be given too, for this call alone.
 *
 * @example
 * df.llm.predict('features', { outputType: { class_id: 'BIGINT' }, batchSize: 256 });
 */
export interface PredictOptions extends ProviderOverrides {
  /** A registered provider's name, or a provider. By default the default, or the only one. */
  provider?: string | Provider;
  /** The model, in place of the provider's. */
  model?: string;
  /**
   * The columns to add, with their SQL types; or one type, for a model with one output. By
   * default each output becomes a column with its own name and type.
   */
  outputType?: Readonly<Record<string, string>> | string;
  /** Says which output fills which column, as `{ column: tensor }`. */
  outputs?: Readonly<Record<string, string>>;
  /** Keeps the rows that fail, and adds a column of this name with the reason for each. */
  errorColumn?: string;
}

const OWN_OPTIONS = ['provider', 'model', 'outputType', 'outputs', 'errorColumn'];

/** Adds a prediction to a plan, with the provider that is in force now. */
export function predictNode(
  input: Plan,
  inputs: PredictInput[],
  options: PredictOptions = {},
): PredictNode {
  if (!isPlainObject(options as unknown)) {
    const advice =
      " Give several columns as a list, and the rest by name: predict(['a', 'b'], { model, provider }).";
    throw badArgument('predict()', 'its options as an object', options, advice);
  }
  const { provider: wanted, model, outputType, outputs, errorColumn, ...rest } = options;
  if (inputs.length === 0) throw invalid('inputs', 'must name at least one column');
  if (errorColumn !== undefined && (typeof errorColumn !== 'string' || errorColumn === '')) {
    throw invalid('errorColumn', "must be a column's name");
  }

  const base = specOf(chooseProvider(wanted));
  const overrides = copyOptions(rest);
  const { modelOption, schema } = driverFor(base);
  for (const name of Object.keys(overrides)) {
    const hint = name in schema.shape ? '' : didYouMean(name, OWN_OPTIONS);
    const message = `predict has no option "${name}".${hint}`;
    if (hint) throw new InferframeError('INVALID_OPTION', message, { option: name });
  }
  if (model !== undefined) overrides[modelOption] = model;
  const provider = { ...base, options: { ...base.options, ...overrides } };
  checkOptions(driverFor(provider), provider.options);
  return {
    kind: 'predict',
    input,
    provider,
    inputs,
    outputs: outputColumns(outputType, outputs),
    errorColumn,
  };
}

function outputColumns(
  outputType: PredictOptions['outputType'],
  outputs: PredictOptions['outputs'],
): PredictOutput[] | undefined {
  const tensors = new Map(entriesOf('outputs', outputs));
  if (typeof outputType === 'string') {
    if (tensors.size > 1) throw invalid('outputType', 'must give a type for each of the outputs');
    const [name] = tensors.keys();
    return [{ name, tensor: tensors.get(name), type: duckdbTypeText(outputType) }];
  }
  const types = new Map(entriesOf('outputType', outputType));
  const names = [...new Set([...types.keys(), ...tensors.keys()])];
  if (names.length === 0) return undefined;
  return names.map((name) => {
    const type = types.get(name);
    return { name, tensor: tensors.get(name), type: type && duckdbTypeText(type) };
  });
}

function entriesOf(option: string, value: object | undefined): [string, string][] {
  if (value === undefined) return [];
  const entries =
    typeof value === 'object' && !Array.isArray(value) ? Object.entries(value ?? {}) : [];
  const isEntry = ([name, text]: [string, unknown]) => name && typeof text === 'string' && text;
  if (entries.length > 0 && entries.every(isEntry)) return entries;
  throw invalid(option, 'must be an object with a string for each column');
}

function invalid(option: string, requirement: string): InferframeError {
  return new InferframeError('INVALID_OPTION', `predict: "${option}" ${requirement}.`, { option });
}
