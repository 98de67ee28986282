import { readFileSync } from 'node:fs';
import * as z from 'zod/mini';
import { type KafkaConnection, SASL_MECHANISMS } from '../../io/kafka/settings.js';
import { cannotRead } from '../../io/read-errors.js';
import { oneOf } from '../../providers/options/kinds.js';
import { badOption, type ConnectorTable, unsupported } from '../table.js';

// The Java client's security properties, as settings of Node's TLS and of the client's SASL.

const text = z.optional(z.string());

export const securityShape = {
  'properties.security.protocol': z.optional(
    oneOf('PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL'),
  ),
  'properties.sasl.mechanism': text,
  'properties.sasl.jaas.config': text,
  'properties.ssl.truststore.type': text,
  'properties.ssl.truststore.location': text,
  'properties.ssl.truststore.certificates': text,
  'properties.ssl.truststore.password': text,
  'properties.ssl.keystore.type': text,
  'properties.ssl.keystore.location': text,
  'properties.ssl.keystore.password': text,
  'properties.ssl.keystore.key': text,
  'properties.ssl.keystore.certificate.chain': text,
  'properties.ssl.key.password': text,
  'properties.ssl.endpoint.identification.algorithm': text,
};

/** Replaces each `${env:NAME}` in the value of an option. */
export type Resolve = (option: string, value: string) => string;

/** Checks the settings, and gives a function that reads their files and variables. */
export function security(
  table: ConnectorTable,
): (resolve: Resolve) => Pick<KafkaConnection, 'sasl' | 'tls'> {
  const protocol = table.options['properties.security.protocol']?.toUpperCase() ?? 'PLAINTEXT';
  const sasl = protocol.startsWith('SASL') ? saslOf(table) : undefined;
  const tls = protocol.endsWith('SSL') ? tlsOf(table) : undefined;
  return (resolve) => ({ sasl: sasl?.(resolve), tls: tls?.(resolve) });
}

function saslOf(table: ConnectorTable) {
  const named = table.options['properties.sasl.mechanism']?.toUpperCase() ?? 'GSSAPI';
  const mechanism = SASL_MECHANISMS.find((known) => known === named);
  if (!mechanism) {
    const advice = `Set "properties.sasl.mechanism" to one of ${SASL_MECHANISMS.join(', ')}.`;
    throw unsupported(table, `the SASL mechanism ${named}`, advice);
  }
  const option = 'properties.sasl.jaas.config';
  const config = table.options[option] ?? '';
  const login = (resolve: Resolve, name: string) => {
    // A variable's value is put in after the quotes are read, unless it is the whole line.
    const own = jaasValue(config, name);
    const value =
      own === undefined ? jaasValue(resolve(option, config), name) : resolve(option, own);
    if (value !== undefined) return value;
    throw badOption(table, option, 'must hold username="..." and password="..."');
  };
  const read = (resolve: Resolve) => ({
    mechanism,
    username: login(resolve, 'username'),
    password: login(resolve, 'password'),
  });
  // Without a variable, a line that lacks either can be refused now.
  if (!config.includes('${env:')) read((_, value) => value);
  return read;
}

function jaasValue(config: string, wanted: string): string | undefined {
  const settings = config.matchAll(/(\w+)\s*=\s*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|([^\s;]+))/g);
  const [, , quoted, single, bare] = [...settings].find(([, name]) => name === wanted) ?? [];
  return quoted?.replace(/\\(.)/g, '$1') ?? single ?? bare;
}

function tlsOf(table: ConnectorTable) {
  const given = (name: string) => table.options[`properties.ssl.${name}`];
  const typeOf = (store: string, types: string[]) => {
    const type = given(`${store}.type`)?.toUpperCase() ?? 'JKS';
    if (given(`${store}.location`) === undefined || types.includes(type)) return type;
    const advice = `Export it, and set "properties.ssl.${store}.type" to ${types.join(' or ')}.`;
    throw unsupported(table, `a ${store} of the type ${type}`, advice);
  };
  typeOf('truststore', ['PEM']);
  const isPkcs12 = typeOf('keystore', ['PEM', 'PKCS12']) === 'PKCS12';

  return (resolve: Resolve): KafkaConnection['tls'] => {
    const value = (name: string) => given(name) && resolve(`properties.ssl.${name}`, given(name));
    const file = (name: string) => (given(name) ? readStore(value(name)) : undefined);
    const keystore = file('keystore.location');
    const pem = isPkcs12 ? undefined : keystore;
    return {
      ca: value('truststore.certificates') ?? file('truststore.location'),
      pfx: isPkcs12 ? keystore : undefined,
      cert: value('keystore.certificate.chain') ?? pem,
      key: value('keystore.key') ?? pem,
      passphrase: value('key.password') ?? value('keystore.password'),
      ...(given('endpoint.identification.algorithm') === '' && {
        checkServerIdentity: () => undefined,
      }),
    };
  };
}

function readStore(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw cannotRead(file, error);
  }
}
