import type { Token } from '../../common/sql-tokens.js';
import type { Column, Model, Options } from '../catalog/entries.js';
import { checkModel } from '../query/predictor.js';
import type { Cursor } from '../syntax/cursor.js';
import { notSupported } from '../syntax/refusals.js';
import {
  type CreateHead,
  checkDistinct,
  createEntry,
  entryName,
  readOptions,
  readTyped,
  withKnownTypes,
} from './definitions.js';
import type { Statement } from './statement.js';

export function parseCreateModel(cursor: Cursor, head: CreateHead): Statement {
  const name = entryName(cursor.source, head.path);
  const { inputs, outputs } = readSignature(cursor);
  const comment = cursor.comment();
  cursor.expect('WITH');
  const options = lowerCaseKeys(readOptions(cursor));
  if (cursor.sees('AS')) {
    const advice = 'Train the model elsewhere, and serve it.';
    throw notSupported(cursor.source, cursor.place, 'CREATE MODEL ... AS', advice);
  }
  cursor.expectEnd();
  return {
    async run(script) {
      const model: Model = {
        kind: 'model',
        name,
        temporary: head.temporary,
        comment,
        inputs: inputs && (await withKnownTypes(script, inputs)),
        outputs: outputs && (await withKnownTypes(script, outputs)),
        options,
      };
      checkModel(model);
      return createEntry(script, head, model);
    },
  };
}

export function lowerCaseKeys(options: Options): Options {
  return Object.fromEntries(
    Object.entries(options).map(([key, value]) => [key.toLowerCase(), value]),
  );
}

function readSignature(cursor: Cursor): Pick<Model, 'inputs' | 'outputs'> {
  if (!cursor.sees('(')) {
    const inputs = cursor.accept('INPUT') ? readColumns(cursor) : undefined;
    return { inputs, outputs: cursor.accept('OUTPUT') ? readColumns(cursor) : undefined };
  }
  const { place } = cursor;
  const columns = readColumns(cursor);
  if (columns.length > 1) return { inputs: columns.slice(0, -1), outputs: columns.slice(-1) };
  const problem = 'A single list has the inputs and then one output, so at least two columns.';
  throw cursor.source.error('SQL_SYNTAX', place, problem);
}

function readColumns(cursor: Cursor): Column[] {
  const names: Token[] = [];
  const columns = cursor.list(() => {
    const name = cursor.name("a column's name");
    names.push(name);
    return { ...readTyped(cursor, name.value), comment: cursor.comment() };
  });
  checkDistinct(cursor.source, names);
  return columns;
}
