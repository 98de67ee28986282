import * as z from 'zod/mini';
import { type MessagePart, messagePart } from '../../connectors/kafka/layout.js';
import { type ConnectorColumn, findColumn } from '../../connectors/table.js';

// How `readKafka` and `writeKafka` lay columns out in a message.

export const keyKind = z.optional(
  z.union(
    [z.string(), z.array(z.string()).check(z.minLength(1))],
    'must be the name of a column, or a list of names',
  ),
);

export function jsonPart(columns: readonly ConnectorColumn[], ignoreErrors = false): MessagePart {
  const settings = { ignoreErrors, requireFields: false, omitNulls: false };
  return messagePart('json', columns, { ...settings, timestamps: 'ISO-8601' });
}

/** One name is that column as it is, and a list is a JSON object. */
export function keyPart(
  key: string | readonly string[] | undefined,
  columns: readonly ConnectorColumn[],
  owner: string,
): MessagePart | undefined {
  if (key === undefined) return undefined;
  const part = jsonPart([key].flat().map((name) => findColumn(columns, name, `${owner}, "key"`)));
  return typeof key === 'string' ? { ...part, format: 'raw' } : part;
}
