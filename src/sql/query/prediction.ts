import {
  type ColumnType,
  type Field,
  findField,
  typeText,
  unwrapLists,
} from '../../arrow/types.js';
import { InferframeError } from '../../common/errors.js';
import { quoteName } from '../../common/sql-text.js';
import { selectNulls } from '../../connectors/table.js';
import { unknownColumn } from '../../engine/duckdb/errors.js';
import type { PlanningContext } from '../../plan/deferred.js';
import type { Plan, PredictNode } from '../../plan/nodes.js';
import { namesOf } from '../../plan/steps.js';
import type { Model } from '../catalog/entries.js';
import type { Source } from '../syntax/source.js';
import type { Node } from '../syntax/tree.js';
import type { Predictor } from './predictor.js';

/** An expression that is given to a model, and the name and type that DuckDB gives it. */
export interface Feature extends Field {
  sql: string;
}

/** ML_PREDICT as a table: the input's columns, then the model's outputs. */
export function predictTable(
  source: Source,
  input: Plan,
  predictor: Predictor,
  columns: Node[],
): Plan {
  return {
    kind: 'deferred',
    label: `ML_PREDICT with model "${predictor.model.name}"`,
    inputs: [input],
    async expand(context) {
      const fields = await context.fieldsOf(input);
      try {
        const features = columns.map(({ value }) => {
          const field = findField(fields, value);
          if (!field) throw unknownColumn(value, namesOf(fields));
          return { ...field, sql: quoteName(field.name) };
        });
        return await predictNode(context, input, predictor, features);
      } catch (error) {
        throw source.locate(error, columns);
      }
    },
  };
}

/** The features take the declared inputs' names by position, and those are bound to tensors. */
export async function predictNode(
  context: PlanningContext,
  input: Plan,
  { model, settings }: Predictor,
  features: readonly Feature[],
): Promise<PredictNode> {
  if (model.inputs) {
    const declared = await context.bind(selectNulls(model.inputs), []);
    for (const [index, { name }] of model.inputs.entries()) {
      checkKind(model, features[index], { name, type: declared[index].type });
    }
  }
  return {
    kind: 'predict',
    input,
    ...settings,
    inputs: features.map(({ sql, name }, at) => ({
      sql: [sql],
      name: model.inputs?.[at].name ?? name,
    })),
    outputs: model.outputs?.map(({ name, type }) => ({ name, type })),
  };
}

/** No cast is made: numbers go straight to the tensor's type, which refuses what does not fit. */
function checkKind(model: Model, given: Field, declared: Field): void {
  if (kindOf(given.type) === kindOf(declared.type)) return;
  const [expected, actual] = [typeText(declared.type), typeText(given.type)];
  throw new InferframeError(
    'TYPE_MISMATCH',
    `Input "${declared.name}" of model "${model.name}" is declared ${expected}, but ` +
      `"${given.name}" is ${actual}. Pass another column, or cast this one first.`,
    { model: model.name, column: given.name, expected, actual },
  );
}

/** Equal for two types if both or neither are lists, hold text, and hold records. */
function kindOf(type: ColumnType): string {
  const { leaf, sizes } = unwrapLists(type);
  const isText = ['VARCHAR', 'BLOB', 'ENUM', 'UUID'].includes(leaf.id);
  const isRecord = leaf.id === 'STRUCT' || leaf.id === 'MAP';
  return `${sizes.length > 0} ${isText} ${isRecord}`;
}
