import { hash } from 'node:crypto';
import { lstat, mkdir, stat } from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { findField, typeText } from '../arrow/types.js';
import { InferframeError } from '../common/errors.js';
import { quoteName } from '../common/sql-text.js';
import { prepare } from '../engine/actions.js';
import type { Run } from '../engine/run.js';
import { explainFileError } from '../io/output.js';
import { prepareParquet } from '../io/parquet.js';
import { checkReadOptions } from '../io/sources.js';
import type { FileSourceNode } from '../plan/file-source.js';
import type { Plan, ProviderSpec } from '../plan/nodes.js';
import { driverFor } from '../providers/drivers.js';
import { settleOptions } from '../providers/options/check.js';
import { unpackOptions } from '../submit/portable-options.js';
import type { PieceStep, PieceTask, PredictStep, Source } from '../submit/protocol.js';
import type { Permissions } from './permissions.js';

interface Context {
  task: PieceTask;
  run: Run;
  permissions: Permissions;
}

/** The plan of one piece, once every path and reference in it has been found to be allowed. */
export async function piecePlan(task: PieceTask, run: Run, permissions: Permissions) {
  const context = { task, run, permissions };
  return withSteps(await withColumns(await pieceRows(context), context), task.steps, context);
}

async function filesOf(source: Source, { permissions }: Context): Promise<FileSourceNode> {
  for (const file of source.paths) {
    await permissions.checkPath(file);
    // The files of a folder would go unchecked.
    if ((await stat(file)).isFile()) continue;
    throw new InferframeError('INVALID_ARGUMENT', `"${file}" is not a file.`, { file });
  }
  return { kind: 'files', ...source };
}

async function pieceRows(context: Context): Promise<Plan> {
  const { task, run } = context;
  const { source, rows } = task;
  const files = await filesOf(source, context);
  if (source.format === 'csv' || source.format === 'json') return withSharedTypes(files, context);
  if (!rows || source.format !== 'parquet') return files;
  const { sql } = await prepareParquet(
    source.paths,
    checkReadOptions('parquet', source.options),
    run,
  );
  return {
    kind: 'query',
    label: 'read parquet',
    // DuckDB reads only the row groups that hold these rows.
    sql: `${sql} WHERE file_row_number BETWEEN ${rows[0]} AND ${rows[1] - 1}`,
    inputs: [],
  };
}

/** One text file alone may suggest other types than all did, and a cast would not undo that. */
async function withSharedTypes(files: FileSourceNode, { task, run }: Context): Promise<Plan> {
  const { fields } = (await prepare(run, files)).step;
  // A column that comes from a `name=value` folder is not the reader's to parse.
  const folders = dirname(files.paths[0]).split(sep);
  const isPartition = (name: string) => folders.some((folder) => folder.startsWith(`${name}=`));
  const differing = task.columns.filter(({ name, type }) => {
    const own = findField(fields, name);
    return own && typeText(own.type) !== type && !isPartition(name);
  });
  if (differing.length === 0) return files;
  const types = Object.fromEntries(differing.map(({ name, type }) => [name, type]));
  const schema = { ...(files.options.schema as object), ...types };
  return { ...files, options: { ...files.options, schema } };
}

/** Gives the piece the columns of the whole input, as reading all the files together would. */
async function withColumns(input: Plan, { task, run }: Context): Promise<Plan> {
  const { fields } = (await prepare(run, input)).step;
  const { format, paths, options } = task.source;
  const items = task.columns.map(({ name, type }) => {
    const own = findField(fields, name);
    if (own && typeText(own.type) === type) return { name, sql: quoteName(own.name) };
    if (own || format !== 'parquet' || options.unionByName) {
      return { name, sql: `CAST(${own ? quoteName(own.name) : 'NULL'} AS ${type})` };
    }
    throw new InferframeError(
      'UNKNOWN_COLUMN',
      `"${paths[0]}" lacks the column "${name}". To fill it with NULL, read with unionByName.`,
      { column: name, file: paths[0] },
    );
  });
  return { kind: 'project', input, items };
}

async function withSteps(
  start: Plan,
  steps: readonly PieceStep[],
  context: Context,
): Promise<Plan> {
  let input = start;
  for (const step of steps) {
    if (step.kind === 'predict') {
      input = { ...step, input, provider: await providerOf(step, context) };
    } else if (step.kind === 'join') {
      const files = await filesOf(step.other.source, context);
      input = { ...step, input, other: await withSteps(files, step.other.steps, context) };
    } else {
      input = { ...step, input };
    }
  }
  return input;
}

async function providerOf({ provider }: PredictStep, context: Context): Promise<ProviderSpec> {
  const spec = { name: provider.name, options: unpackOptions(provider.options) };
  context.permissions.checkReferences(spec.options);
  const { cache } = settleOptions(driverFor(spec), spec.options, context.run.host.env);
  if (typeof cache !== 'string') return spec;
  return { ...spec, options: { ...spec.options, cache: await pieceCache(cache, context) } };
}

/** A cache file has one writer, so each piece gets its own, which any later job finds again. */
async function pieceCache(cache: string, { task, permissions }: Context): Promise<string> {
  const folder = `${resolve(cache)}.pieces`;
  await permissions.checkPath(dirname(folder));
  await mkdir(folder, { recursive: true }).catch(explainFileError(folder));
  await permissions.checkPath(folder);
  const piece = hash('sha256', JSON.stringify([task.source.paths[0], task.rows?.[0] ?? 0]));
  const file = join(folder, `${piece.slice(0, 32)}.duckdb`);
  for (const path of [file, `${file}.wal`]) {
    if (await lstat(path).catch(() => undefined)) await permissions.checkPath(path);
  }
  return file;
}
