import { foldName } from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName } from '../../common/sql-text.js';
import { isIdentifier, type Token } from '../../common/sql-tokens.js';
import { didYouMean } from '../../common/suggest.js';
import { checkConnector } from '../../connectors/index.js';
import { ownName } from '../catalog/catalog.js';
import type { Entry, Options } from '../catalog/entries.js';
import { noSuchModel } from '../query/lookup.js';
import { checkModel } from '../query/predictor.js';
import { connectorTable } from '../query/tables.js';
import type { Cursor } from '../syntax/cursor.js';
import { notSupported } from '../syntax/refusals.js';
import { parseTree } from '../syntax/spellings.js';
import { render } from '../syntax/tree.js';
import { lowerCaseKeys } from './create-model.js';
import {
  alreadyExists,
  entryName,
  holderOf,
  readKind,
  readOptions,
  readTemporary,
} from './definitions.js';
import { requireNoTransaction, runAsIs } from './duckdb.js';
import { openTemporary, TEMPORARY } from './settings.js';
import type { Script, Statement } from './statement.js';

/** `kind [IF EXISTS] name`. */
interface Target {
  kind: Entry['kind'];
  ifExists: boolean;
  path: Token[];
}

function readTarget(cursor: Cursor): Target | undefined {
  const kind = readKind(cursor);
  const ifExists = cursor.accept('IF EXISTS');
  if (!kind || (kind !== 'model' && !isIdentifier(cursor.peek()))) return undefined;
  return { kind, ifExists, path: cursor.path('a name') };
}

function findEntry(
  { catalog, source }: Script,
  { kind, ifExists, path }: Target,
  temporary?: boolean,
): Entry | undefined {
  const name = ownName(path);
  const entry = name === undefined ? undefined : catalog.find(kind, name, temporary);
  if (!entry && kind === 'model' && !ifExists) throw noSuchModel(source, catalog, path);
  if (!entry || entry.kind === kind) return entry;
  throw new InferframeError('INVALID_ARGUMENT', `"${name}" is a ${entry.kind}, not a ${kind}.`);
}

export function parseDrop(cursor: Cursor): Statement | undefined {
  cursor.expect('DROP');
  const temporary = readTemporary(cursor);
  const target = readTarget(cursor);
  if (!target) return undefined;
  const { kind, ifExists, path } = target;
  const isDuckdbs = kind !== 'model' && !temporary;
  const nodes = isDuckdbs ? parseTree(cursor.source, cursor.tokens) : undefined;
  if (!nodes) cursor.expectEnd();
  else if (!cursor.accept('CASCADE')) cursor.accept('RESTRICT');
  return {
    duckdbParts: nodes && [nodes],
    async run(script) {
      const { catalog, engine } = script;
      const name = ownName(path) ?? '';
      const isFrame = kind === 'view' && engine.views.has(foldName(name));
      const entry = isFrame ? undefined : findEntry(script, target, temporary || undefined);
      if (entry || isFrame) {
        cursor.expectEnd();
        requireNoTransaction(script);
      }
      if (isFrame) engine.views.delete(foldName(name));
      if (entry) await catalog.replace(entry, undefined);
      if (entry || isFrame || kind === 'model') return undefined;
      if (nodes) return runAsIs(script, render(nodes), 'nothing');
      await openTemporary(script);
      const own = `${TEMPORARY}.${quoteName(path[path.length - 1].value)}`;
      return runAsIs(script, `DROP ${kind} ${ifExists ? 'IF EXISTS ' : ''}${own}`, 'nothing');
    },
  };
}

type Change = { set: Options } | { reset: string[] } | { rename: Token[] };

export function parseAlter(cursor: Cursor): Statement | undefined {
  cursor.expect('ALTER');
  const target = readTarget(cursor);
  if (!target) return undefined;
  const change = readChange(cursor, target);
  if (change) cursor.expectEnd();
  const isDuckdbs = target.kind !== 'model' && (!change || 'rename' in change);
  const nodes = isDuckdbs ? parseTree(cursor.source, cursor.tokens) : undefined;
  return {
    duckdbParts: nodes && [nodes],
    async run(script) {
      const entry = findEntry(script, target);
      if (!entry && nodes) return runAsIs(script, render(nodes), 'nothing');
      if (!entry && target.ifExists) return undefined;
      if (!entry) {
        const name = target.path[target.path.length - 1].value;
        const hint = didYouMean(name, script.catalog.names('table'));
        throw new InferframeError(
          'INVALID_ARGUMENT',
          `There is no connector table "${name}".${hint}`,
        );
      }
      if (!change) {
        const feature = `This change to ${entry.kind} "${entry.name}"`;
        throw notSupported(script.source, cursor.place, feature, 'Drop it, and create it anew.');
      }
      requireNoTransaction(script);
      await script.catalog.replace(entry, await changed(script, entry, change));
      return undefined;
    },
  };
}

function readChange(cursor: Cursor, { kind }: Target): Change | undefined {
  if (cursor.accept('RENAME TO')) return { rename: cursor.path('the new name') };
  const hasOptions = kind === 'model' || (kind === 'table' && cursor.peek(2)?.kind === 'string');
  if (hasOptions && cursor.accept('SET')) return { set: readOptions(cursor) };
  if (hasOptions && cursor.accept('RESET')) {
    return { reset: cursor.list(() => cursor.string("an option's name").value) };
  }
  if (kind === 'model') throw cursor.expected('SET, RESET or RENAME TO');
  return undefined;
}

async function changed(script: Script, entry: Entry, change: Change): Promise<Entry> {
  if ('rename' in change) {
    const renamed = { ...entry, name: entryName(script.source, change.rename) };
    const holder =
      foldName(renamed.name) !== foldName(entry.name) && (await holderOf(script, renamed));
    if (holder) throw alreadyExists(holder.kind, renamed.name);
    return renamed;
  }
  if (entry.kind === 'view') return entry;
  const dropped = 'reset' in change ? change.reset.map((key) => key.toLowerCase()) : [];
  const kept = Object.entries(entry.options).filter(
    ([key]) => !dropped.includes(key.toLowerCase()),
  );
  const added = 'set' in change ? change.set : {};
  const options = {
    ...Object.fromEntries(kept),
    ...(entry.kind === 'model' ? lowerCaseKeys(added) : added),
  };
  const result = { ...entry, options };
  if (result.kind === 'model') checkModel(result);
  else checkConnector(connectorTable(result));
  return result;
}
