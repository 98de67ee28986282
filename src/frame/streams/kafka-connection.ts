import * as z from 'zod/mini';
import { parseOptions, type ShapeFor } from '../../common/options.js';
import { brokerList } from '../../connectors/kafka/kinds.js';
import type { Connect } from '../../connectors/kafka/source.js';
import { SASL_MECHANISMS } from '../../io/kafka/settings.js';
import { envNames, resolveEnv } from '../../providers/options/env.js';
import { type TlsOptions, tlsSettings } from '../../providers/options/http.js';
import { duration, nonEmptyText, oneOf } from '../../providers/options/kinds.js';

/**
 * How `readKafka` and `writeKafka` reach a cluster. `${env:NAME}` in any of these is read from the
 * environment when the run starts.
 *
 * @example
 * const cluster: KafkaOptions = {
 *   brokers: 'kafka.example.com:9093',
 *   tls: true,
 *   sasl: { mechanism: 'SCRAM-SHA-512', username: 'scorer', password: '${env:KAFKA_PASSWORD}' },
 * };
 */
export interface KafkaOptions {
  /** One or more `host:port`, as a list or with commas between. */
  brokers: string | readonly string[];
  /** The mechanism is `'PLAIN'` by default. */
  sasl?: {
    mechanism?: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
    username: string;
    password: string;
  };
  /** `true` trusts the authorities that Node does. */
  tls?: boolean | TlsOptions;
  /** What the broker's logs and quotas call this program. Default `'inferframe'`. */
  clientId?: string;
  /** How long the cluster may be out of reach in the middle of a run. Default two minutes. */
  timeout?: number | string;
}

const connectionOptions = z.object({
  brokers: brokerList(),
  sasl: z.optional(
    z.strictObject({
      mechanism: z.optional(oneOf(...SASL_MECHANISMS)),
      username: nonEmptyText(),
      password: nonEmptyText(),
    }),
  ),
  tls: z.optional(tlsSettings()),
  clientId: z.optional(nonEmptyText()),
  timeout: z.optional(duration()),
} satisfies ShapeFor<KafkaOptions>);

/** Lets the connection's options through a first check, for `connectionOf` to check them. */
export const connectionShape = Object.fromEntries(
  Object.keys(connectionOptions.shape).map((name) => [name, z.optional(z.unknown())]),
) as object;

export function connectionOf(options: KafkaOptions, owner: string): Connect {
  const { brokers, sasl, tls, clientId, timeout } = options;
  const given = { brokers, sasl, tls: tls === true ? {} : tls || undefined, clientId, timeout };
  const connect: Connect = (env) => {
    const { sasl, timeout, ...rest } = parseOptions(
      connectionOptions,
      resolveEnv(given, env),
      owner,
    );
    const login = sasl && { ...sasl, mechanism: sasl.mechanism ?? 'PLAIN' };
    return { ...rest, sasl: login, timeoutMs: timeout };
  };
  if (envNames(given).length > 0) return connect;
  const connection = connect({});
  return () => connection;
}
