import { inspect } from 'node:util';
import type { Tensor } from '../tensor/datatypes.js';
import type { SequenceStep } from '../tensor/job.js';
import type { ModelSignature } from './client.js';
import {
  copyOptions,
  type OptionValues,
  optionText,
  renameOptions,
  toCamelCase,
  toKebabCase,
} from './options/names.js';
import { maskOptions } from './options/secrets.js';

/** What a provider's own `describe` and `infer` are told. */
export interface ProviderCall {
  /** Its camelCase options, with this call's overrides and `${env:NAME}` resolved. */
  options: Record<string, unknown>;
  /** Fires on a timeout, or when the run stops. */
  signal: AbortSignal;
  /** For a model that `describe` calls `stateful`: this row's place in its sequence. */
  sequence?: SequenceStep;
}

const givenOptions = new WeakMap<Provider, OptionValues>();

/**
 * Says where a model is and how to reach it. To add a protocol, subclass it with `describe` and
 * `infer`; batching, order, retries and progress come from the library.
 *
 * @example
 * class LengthProvider extends Provider {
 *   providerName() {
 *     return 'length';
 *   }
 *   describe() {
 *     return {
 *       name: 'length',
 *       maxBatchSize: 1024,
 *       inputs: [{ name: 'text', datatype: 'BYTES', dims: [1] }],
 *       outputs: [{ name: 'bytes', datatype: 'INT32', dims: [1] }],
 *     };
 *   }
 *   infer([text]) {
 *     const lengths = tensorValues(text).map((bytes) => bytes.length);
 *     return [tensorFrom('bytes', 'INT32', text.shape, lengths)];
 *   }
 * }
 */
export abstract class Provider {
  /** `options` are camelCase. They are copied, and kept where no log can find them. */
  constructor(options: object = {}) {
    givenOptions.set(this, copyOptions(options));
  }

  /** The name that SQL knows it by, as in `'provider' = 'triton'`. */
  abstract providerName(): string;

  /** The options that were given, as in SQL's `WITH (...)`: kebab-case strings, secrets included. */
  toOptions(): Record<string, string> {
    const options = Object.entries(givenOptions.get(this) ?? {});
    return Object.fromEntries(options.map(([name, v]) => [toKebabCase(name), optionText(v)]));
  }

  /** The key in `toOptions()` that `predict`'s `model` sets. */
  modelOptionKey(): string {
    return 'model';
  }

  /** For a protocol of your own: the model's tensors and batch limit. Called once per run. */
  describe?(call: ProviderCall): ModelSignature | Promise<ModelSignature>;

  /** For a protocol of your own: answers one batch. It may keep or change `inputs`. */
  infer?(inputs: Tensor[], call: ProviderCall): Tensor[] | Promise<Tensor[]>;

  /** Its name and options, with secrets masked. */
  toJSON(): Record<string, unknown> {
    return { provider: this.providerName(), ...maskOptions(optionsOf(this)) };
  }

  [inspect.custom](): string {
    return `${this.constructor.name} ${inspect(maskOptions(optionsOf(this)))}`;
  }
}

/** A provider's camelCase options: as they were given, unless it has a `toOptions` of its own. */
export function optionsOf(provider: Provider): OptionValues {
  const given = provider.toOptions === Provider.prototype.toOptions && givenOptions.get(provider);
  return given ? { ...given } : renameOptions(provider.toOptions(), toCamelCase);
}
