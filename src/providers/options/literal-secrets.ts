import { withoutReferences } from './env.js';
import { readObject } from './kinds.js';
import { isSecretOption } from './secrets.js';
import { BETWEEN_URLS } from './urls.js';

/** What may stand beside references in a secret: quotes, and the name of a scheme. */
const HARMLESS_REST = /^\s*['"]?((Bearer|Basic|Token)\s+)?['"]?\s*$/i;
/** The `password=` of a JAAS line, unless its whole value is one reference. */
const JAAS_PASSWORD = /password\s*=\s*(?!["']?\$\{env:[^}]+\}(["'\s;]|$))\S/;
const PUBLIC_TLS = ['ca', 'cert', 'servername'];
const SCHEME = /^\s*[a-z][a-z\d+.-]*:\/\//i;
/** Here a "?" with no "=" after it is a wildcard. */
const TAKES_GLOBS = /^(s3|gs|file):/i;

/**
 * Whether an option of a model or a table spells out a secret, rather than refer to it as
 * `${env:NAME}`. Such an option must not be stored, or sent to another machine.
 */
export function holdsLiteralSecret(name: string, value: unknown): boolean {
  if (value === undefined) return false;
  if (name.includes('jaas')) return JAAS_PASSWORD.test(String(value));
  if (isSecretOption(name) || name.endsWith('keystore.key')) {
    return secretParts(name, value).some((part) => !HARMLESS_REST.test(withoutReferences(part)));
  }
  return [value]
    .flat()
    .filter((item) => /endpoint|url/i.test(name) || (typeof item === 'string' && SCHEME.test(item)))
    .flatMap((urls) => withoutReferences(urls).split('"'))
    .flatMap((urls) => urls.split(BETWEEN_URLS))
    .some(urlHoldsSecret);
}

/** Each header's value may be a secret, and each TLS setting that is not public. */
function secretParts(name: string, value: unknown): unknown[] {
  const members = readObject(value);
  if (members) {
    return Object.entries(members)
      .filter(([member]) => name !== 'tls' || !PUBLIC_TLS.includes(member))
      .map(([, content]) => content)
      .filter((content) => content !== undefined && typeof content !== 'boolean');
  }
  return /header/i.test(name) ? withoutReferences(value).split(',').map(afterColon) : [value];
}

/** Whether there is a password, a user that stands for one, or a value in the query. */
function urlHoldsSecret(url: string): boolean {
  const [, credentials = ''] = /^([^/]*)@/.exec(url.replace(SCHEME, '')) ?? [];
  const hasBareQuery = /\?\W*\w[^=]*$/.test(url) && !TAKES_GLOBS.test(url);
  return afterColon(credentials) !== '' || /\?.*=[^&]/s.test(url) || hasBareQuery;
}

/** All of the text, if it has no colon. */
function afterColon(text: string): string {
  return text.slice(text.indexOf(':') + 1);
}
