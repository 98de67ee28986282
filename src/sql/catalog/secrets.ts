import { redactUrl } from '../../common/redact-url.js';
import { holdsLiteralSecret } from '../../providers/options/literal-secrets.js';
import { isSecretOption, MASK } from '../../providers/options/secrets.js';
import type { Model, Options, Table } from './entries.js';

/** The options that spell out a secret, rather than refer to it as `${env:NAME}`. */
export function literalSecrets({ options }: Model | Table): string[] {
  return Object.keys(options).filter((name) => holdsLiteralSecret(name, options[name]));
}

/** The options as they may be shown. A URL keeps its other parts, if they hold no secret. */
export function maskedOptions(entry: Model | Table): Options {
  const masked = literalSecrets(entry).map((name) => {
    const redacted = redactUrl(entry.options[name]);
    return [name, isSecretOption(name) || holdsLiteralSecret(name, redacted) ? MASK : redacted];
  });
  return { ...entry.options, ...Object.fromEntries(masked) };
}
