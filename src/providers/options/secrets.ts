import { redactAddress } from '../../common/redact-url.js';
import { mapStrings, type OptionValues } from './names.js';

export const MASK = '******';

const SECRET_NAME = /token$|secret|passw|passphrase|credential|api.?key|header|^tls$|jaas/i;
const ONLY_A_REFERENCE = /^(Bearer )?\$\{env:[^}]+\}$/;

/** Whether an option of this name, in either spelling, holds a secret. */
export function isSecretOption(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** The options as they may be shown. A `${env:NAME}` reference is no secret. */
export function maskOptions(options: OptionValues): OptionValues {
  const mask = (name: string, value: unknown) => {
    if (typeof value === 'string' && ONLY_A_REFERENCE.test(value)) return value;
    if (isSecretOption(name)) return MASK;
    return /endpoint|url/i.test(name) ? mapStrings(value, redactAddress) : value;
  };
  return Object.fromEntries(Object.entries(options).map(([name, v]) => [name, mask(name, v)]));
}

/** Text from a server, without any of these secrets: proxies like to echo what they were sent. */
export function scrub(text: string, secrets: readonly string[]): string {
  return secrets
    .filter((secret) => secret.length >= 4)
    .sort((a, b) => b.length - a.length)
    .reduce((clean, secret) => clean.replaceAll(secret, MASK), text);
}
