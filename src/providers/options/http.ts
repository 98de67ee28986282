import { optionKind, readObject } from './kinds.js';

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e]*$/;

/** Headers that frame the message, which a custom value could only corrupt. */
const FRAMING_HEADERS =
  /^(content-(length|encoding)|transfer-encoding|connection|keep-alive|upgrade|expect|inference-header-content-length)$/;

export function bearerToken() {
  return optionKind<string, string>('one line of ASCII text', (value) => {
    if (typeof value !== 'string') return undefined;
    const token = value.trim().replace(/^Bearer\s+/i, '');
    return token !== '' && HEADER_VALUE.test(token) ? token : undefined;
  });
}

export function headerMap() {
  const requirement =
    "an object, JSON or 'name:value,name:value', with valid header names, none of which " +
    'frames the request (such as Content-Length), and values of one line of ASCII text';
  return optionKind<Record<string, string> | string, Record<string, string>>(
    requirement,
    (value) => {
      const object = readObject(value);
      const pairs = object ? Object.entries(object) : readFlinkMap(value);
      if (!pairs) return undefined;
      const headers = new Map<string, string>();
      for (const [given, content] of pairs) {
        const name = given.toLowerCase();
        const isScalar = ['string', 'number', 'boolean'].includes(typeof content);
        if (!HEADER_NAME.test(name) || FRAMING_HEADERS.test(name) || headers.has(name)) return;
        if (!isScalar || !HEADER_VALUE.test(String(content))) return;
        headers.set(name, String(content));
      }
      return Object.fromEntries(headers);
    },
  );
}

/** Flink's `k:v,k2:v2`, in which a pair that holds a comma is put in quotes. */
function readFlinkMap(value: unknown): [string, string][] | undefined {
  if (typeof value !== 'string') return undefined;
  const pieces = value.match(/(?:^|(?<=,))\s*(?:'(?:[^']|'')*'|"(?:[^"]|"")*")\s*(?=,|$)|[^,]+/g);
  const pairs = (pieces ?? []).map(unquote).filter((pair) => pair !== '');
  if (!pairs.every((pair) => pair.includes(':'))) return undefined;
  return pairs.map((pair) => {
    const colon = pair.indexOf(':');
    return [unquote(pair.slice(0, colon)), unquote(pair.slice(colon + 1))];
  });
}

function unquote(piece: string): string {
  const text = piece.trim();
  const quote = text[0];
  const quoted = text.length >= 2 && (quote === "'" || quote === '"') && text.endsWith(quote);
  return quoted ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}

/**
 * How to trust a server, and how to prove who we are to it. Certificates and keys are PEM.
 *
 * @example
 * const tls: TlsOptions = { ca: readFileSync('company-ca.pem') };
 */
export interface TlsOptions {
  ca?: string | Uint8Array;
  cert?: string | Uint8Array;
  key?: string | Uint8Array;
  passphrase?: string;
  /** The name to expect in the server's certificate, when it is not the endpoint's host. */
  servername?: string;
  /** `false` accepts any certificate. */
  rejectUnauthorized?: boolean;
}

export type TlsSettings = { [Name in keyof TlsOptions]: Exclude<TlsOptions[Name], Uint8Array> };

const isText = (value: unknown) => typeof value === 'string';
const isPem = (value: unknown) => isText(value) && value.includes('-----BEGIN');
const TLS_CHECKS = new Map<string, (value: unknown) => boolean>([
  ['ca', isPem],
  ['cert', isPem],
  ['key', isPem],
  ['passphrase', isText],
  ['servername', isText],
  ['rejectUnauthorized', (value) => typeof value === 'boolean'],
]);

export function tlsSettings() {
  const requirement =
    'an object with any of ca, cert and key (PEM text, not paths), passphrase, servername ' +
    'and rejectUnauthorized';
  return optionKind<TlsOptions | string, TlsSettings>(requirement, (value) => {
    const object = readObject(value);
    if (!object) return undefined;
    const settings: Record<string, unknown> = {};
    for (const [name, given] of Object.entries(object)) {
      if (given === undefined) continue;
      const setting = given instanceof Uint8Array ? Buffer.from(given).toString() : given;
      if (!TLS_CHECKS.get(name)?.(setting)) return undefined;
      settings[name] = setting;
    }
    return settings;
  });
}
