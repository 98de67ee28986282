import { InferframeError } from '../common/errors.js';
import { didYouMean, listNames } from '../common/suggest.js';
import type { Engine } from '../engine/engine.js';
import type { ActionOptions } from '../engine/run.js';
import type { Plan } from '../plan/nodes.js';
import type { RunReport } from '../predict/stats.js';
import { envNames } from '../providers/options/env.js';
import { blackhole } from './blackhole.js';
import { datagen } from './datagen/index.js';
import { filesystem } from './filesystem/index.js';
import { kafka } from './kafka/index.js';
import { print } from './print.js';
import {
  badOption,
  type Connector,
  type ConnectorTable,
  type SinkOptions,
  unsupported,
} from './table.js';

export type { ConnectorTable } from './table.js';

const CONNECTORS = new Map<string, Connector>(
  Object.entries({ filesystem, kafka, datagen, print, blackhole }),
);

/** Kafka's servers and security settings, the only options in which `${env:NAME}` is read. */
const READS_ENV = /^properties\.(bootstrap\.servers$|sasl\.|ssl\.)/;

function open(table: ConnectorTable): ReturnType<Connector> {
  const names = [...CONNECTORS.keys()];
  const name = table.options.connector?.toLowerCase();
  if (name === undefined) throw badOption(table, 'connector', `is required: ${listNames(names)}`);
  const connector = CONNECTORS.get(name);
  if (!connector) {
    const advice = `The connectors are ${listNames(names)}.${didYouMean(name, names)}`;
    throw unsupported(table, `the connector "${name}"`, advice);
  }
  const metadata = table.columns.find((column) => column.metadata !== undefined);
  if (metadata && name !== 'kafka') {
    throw unsupported(table, `the metadata column "${metadata.name}"`, 'Only Kafka has metadata.');
  }
  if (table.partitionBy?.length && name !== 'filesystem') {
    throw unsupported(table, 'PARTITIONED BY', 'Only the filesystem connector has partitions.');
  }
  for (const [option, value] of Object.entries(table.options)) {
    if (READS_ENV.test(option) || envNames(value).length === 0) continue;
    const problem =
      "cannot hold ${env:NAME}, which only Kafka's servers and security settings take";
    throw badOption(table, option, problem);
  }
  return connector(table);
}

/** Refuses a table whose connector, format or options are unknown. It touches no file or broker. */
export function checkConnector(table: ConnectorTable): void {
  open(table);
}

/** The table's rows, with all its columns. Files and brokers are looked at anew on each run. */
export function sourcePlan(table: ConnectorTable): Plan {
  const { source } = open(table);
  if (source) return source();
  throw cannot(table, 'be read');
}

/** `plan` has the table's columns that are not virtual, with their names and types. */
export async function writeToConnector(
  engine: Engine,
  plan: Plan,
  table: ConnectorTable,
  options: SinkOptions = {},
  actionOptions?: ActionOptions,
): Promise<RunReport> {
  const { sink } = open(table);
  if (!sink) throw cannot(table, 'be written to');
  if (options.overwrite && table.options.connector.toLowerCase() !== 'filesystem') {
    throw cannot(table, 'be overwritten. Use INSERT INTO');
  }
  return sink(engine, plan, options, actionOptions);
}

function cannot({ name, options }: ConnectorTable, use: string): InferframeError {
  return new InferframeError(
    'UNSUPPORTED',
    `The ${options.connector} table "${name}" cannot ${use}.`,
  );
}
