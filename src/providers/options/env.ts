import { InferframeError } from '../../common/errors.js';
import { mapStrings, type OptionValues } from './names.js';

const REFERENCE = /\$\{env:([^}]+)\}/g;

/** The names in any `${env:NAME}` within a value. */
export function envNames(value: unknown): string[] {
  const names: string[] = [];
  mapStrings(value, (text) => {
    names.push(...Array.from(text.matchAll(REFERENCE), (match) => match[1]));
    return text;
  });
  return names;
}

/** A value as text, less its `${env:NAME}` references. */
export function withoutReferences(value: unknown): string {
  return String(value).replace(REFERENCE, '');
}

/** The options with each `${env:NAME}` replaced by that variable's value. */
export function resolveEnv(options: OptionValues, env: NodeJS.ProcessEnv): OptionValues {
  const resolve = (option: string) => (text: string) =>
    text.replace(REFERENCE, (_, name: string) => {
      const value = Object.hasOwn(env, name) ? env[name] : undefined;
      if (value !== undefined) return value;
      throw new InferframeError(
        'INVALID_OPTION',
        `Option "${option}" refers to the environment variable ${name}, which is not set.`,
        { option },
      );
    });
  return Object.fromEntries(
    Object.entries(options).map(([option, value]) => [option, mapStrings(value, resolve(option))]),
  );
}
