import { foldName } from '../../arrow/types.js';
import { quoteName } from '../../common/sql-text.js';
import { isIdentifier, textOf } from '../../common/sql-tokens.js';
import { schemaOf } from '../../engine/actions.js';
import { ownName } from '../catalog/catalog.js';
import type { View } from '../catalog/entries.js';
import { withColumnNames } from '../query/tables.js';
import type { Cursor } from '../syntax/cursor.js';
import { notSupported } from '../syntax/refusals.js';
import { isFlinkQualifier, parseTree } from '../syntax/spellings.js';
import { made, type Node, render, wordOf } from '../syntax/tree.js';
import { parseCreateModel } from './create-model.js';
import { hasConnectorOptions, parseCreateTable } from './create-table.js';
import {
  alreadyExists,
  type CreateHead,
  createEntry,
  entryName,
  findNative,
  holderOf,
  mayCreate,
  readColumnNames,
  readTemporary,
} from './definitions.js';
import { planOf, requireNoTransaction, runAround, runAsIs } from './duckdb.js';
import { openTemporary, TEMPORARY } from './settings.js';
import { type Outcome, resolverFor, type Script, type Statement } from './statement.js';

/** The kinds that have a name in a schema, and so can be temporary. */
const KINDS = ['MODEL', 'TABLE', 'VIEW', 'MACRO', 'FUNCTION', 'SEQUENCE', 'TYPE'];

/** Undefined for what is DuckDB's business alone, such as an index. */
export function parseCreate(cursor: Cursor): Statement | undefined {
  cursor.expect('CREATE');
  const replaces = cursor.accept('OR REPLACE');
  const temporary = readTemporary(cursor);
  const kind = KINDS.find((word) => cursor.accept(word));
  if (!kind) return undefined;
  const ifNotExists = cursor.accept('IF NOT EXISTS');
  if (kind !== 'MODEL' && !isIdentifier(cursor.peek())) return undefined;
  const head = { replaces, temporary, ifNotExists, path: cursor.path('a name') };

  if (kind === 'MODEL') return parseCreateModel(cursor, head);
  if (kind === 'VIEW') return parseCreateView(cursor, head);
  if (kind === 'TABLE' && hasConnectorOptions(cursor.tokens)) return parseCreateTable(cursor, head);

  const whole = parseTree(cursor.source, cursor.tokens);
  const { start } = cursor.place;
  const rest = whole.filter((node) => node.start >= start);
  return kind === 'TABLE' ? nativeTable(head, whole, rest) : nativeObject(kind, head, whole, rest);
}

/** A macro, a sequence or a type. `rest` is what follows its name. */
function nativeObject(kind: string, head: CreateHead, whole: Node[], rest: Node[]): Statement {
  return {
    duckdbParts: [whole],
    async run(script) {
      const resolver = resolverFor(script);
      resolver.resolve(rest);
      if (resolver.foundPlans) {
        const feature = 'A macro over a model, a connector table or a frame';
        throw notSupported(script.source, whole[0], feature, 'Use a view.');
      }
      const start = await nativeHead(script, kind, head);
      return runAsIs(script, `${start} ${render(rest)}`, 'nothing');
    },
  };
}

function nativeTable(head: CreateHead, whole: Node[], rest: Node[]): Statement {
  const as = rest.findIndex((node) => wordOf(node) === 'AS');
  const hasDataClause =
    wordOf(rest.at(-1)) === 'DATA' && ['WITH', 'NO'].includes(wordOf(rest.at(-2)));
  const end = hasDataClause ? rest.findLastIndex((node) => wordOf(node) === 'WITH') : rest.length;
  return {
    duckdbParts: [whole],
    hasResult: as >= 0,
    run: (script) =>
      createNative(script, 'table', head, (start) => {
        if (as < 0) return runAsIs(script, `${start} ${render(rest)}`, 'nothing');
        const [before, after] = [render(rest.slice(0, as + 1)), render(rest.slice(end))];
        return runAround(
          script,
          rest.slice(as + 1, end),
          (select) => `${start} ${before} ${select} ${after}`,
        );
      }),
  };
}

function parseCreateView(cursor: Cursor, head: CreateHead): Statement {
  const { source } = cursor;
  const columnNames = cursor.sees('(') ? readColumnNames(cursor) : undefined;
  const comment = cursor.comment();
  cursor.expect('AS');
  if (!cursor.peek()) throw cursor.expected('a query');
  const tokens = cursor.rest();
  const rows = parseTree(source, tokens);
  return {
    duckdbParts: [[made('word', 'CREATE VIEW v AS', tokens[0]), ...rows]],
    async run(script) {
      if (!planOf(script, rows).isNeeded) {
        const columns = columnNames ? `(${columnNames.map(quoteName).join(', ')})` : '';
        const create = (start: string) =>
          runAsIs(script, `${start} ${columns} AS ${render(rows)}`, 'nothing');
        return createNative(script, 'view', head, create);
      }
      const name = entryName(source, head.path);
      const view: View = {
        kind: 'view',
        name,
        temporary: head.temporary,
        comment,
        columnNames,
        query: textOf(source.text, tokens),
      };
      const plan = resolverFor(script, name).plan(rows);
      await schemaOf(script.engine, withColumnNames(plan, columnNames), {
        signal: script.options.signal,
      });
      return createEntry(script, head, view);
    },
  };
}

/** Has DuckDB make a table or view, unless its name is taken by something that it cannot see. */
async function createNative(
  script: Script,
  kind: 'table' | 'view',
  head: CreateHead,
  create: (start: string) => Promise<Outcome>,
): Promise<Outcome | undefined> {
  const name = ownName(head.path);
  const start = await nativeHead(script, kind, head);
  if (name === undefined) return create(start);

  const { catalog, engine } = script;
  const native = await findNative(script, name);
  const entry = catalog.find(kind, name);
  if (native && head.ifNotExists) return undefined;
  // The search path cannot let a temporary object hide another, since new ones go to its start.
  if (native && native.temporary !== head.temporary) throw alreadyExists(native.kind, name);
  // Nor can it hide a permanent entry, which is looked up first, and it must not replace that.
  if (entry?.temporary === false && head.temporary && !head.ifNotExists)
    throw alreadyExists(entry.kind, name);
  const isFrame = engine.views.has(foldName(name));
  const holder =
    entry || isFrame ? await holderOf(script, entry ?? { kind, name, temporary: true }) : undefined;
  if (!mayCreate(head, kind, name, holder)) return undefined;
  if (holder) requireNoTransaction(script);
  const outcome = await create(start);
  await holder?.drop();
  return outcome;
}

/** The statement up to the end of its name. */
async function nativeHead(script: Script, kind: string, head: CreateHead): Promise<string> {
  const { replaces, temporary, ifNotExists, path } = head;
  if (temporary) await openTemporary(script);
  const own = path
    .filter((part, at) => at === path.length - 1 || !isFlinkQualifier(part))
    .map(({ value }) => value);
  const name = (temporary ? [TEMPORARY, ...own.slice(-1)] : own).map(quoteName).join('.');
  return `CREATE ${replaces ? 'OR REPLACE ' : ''}${kind} ${ifNotExists ? 'IF NOT EXISTS ' : ''}${name}`;
}
