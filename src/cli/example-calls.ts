import { quoteName, quoteText } from '../common/sql-text.js';
import { perRow } from '../predict/row-axis.js';
import type { ModelSignature } from '../providers/client.js';

const FILE = 'rows.parquet';

const shellWord = (text: string) =>
  /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

const scriptText = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;

/** The lines of a call in each language, for a file whose columns are named after the inputs. */
export function exampleCalls(url: string, model: ModelSignature): string[][] {
  const required = model.inputs.filter((input) => !input.optional);
  const columns = (required.length > 0 ? required : model.inputs).map((input) => input.name);
  const list = columns.map(scriptText).join(', ');
  const calls = {
    Shell: [
      `inferframe predict ${FILE} --endpoint ${shellWord(url)} --model ${shellWord(model.name)} --input ${columns.map(shellWord).join(' ')}`,
    ],
    TypeScript: [
      "import { readParquet, setProvider, TritonProvider } from 'inferframe';",
      `setProvider(new TritonProvider({ endpoint: ${scriptText(url)}, modelName: ${scriptText(model.name)} }));`,
      `await readParquet('${FILE}').llm.predict(${columns.length === 1 ? list : `[${list}]`}).show();`,
    ],
    SQL: [
      `CREATE MODEL ${quoteName(model.name)} WITH ('provider' = 'triton', 'endpoint' = ${quoteText(url)}, 'model-name' = ${quoteText(model.name)});`,
      `SELECT * FROM ML_PREDICT((FROM '${FILE}'), MODEL ${quoteName(model.name)}, DESCRIPTOR(${columns.map(quoteName).join(', ')}));`,
    ],
  };
  return Object.entries(calls).map(([language, lines]) => [
    `${language}:`,
    ...lines.map((line) => `  ${line}`),
  ]);
}

/** A section on the first input that takes a fixed number of numbers, if there is one. */
export function packingHint(model: ModelSignature): string[][] {
  const input = perRow(model).inputs.find(
    ({ datatype, dims }) => datatype !== 'BYTES' && dims.length === 1 && dims[0] > 1,
  );
  if (!input) return [];
  const [count] = input.dims;
  const columns = count > 3 ? 'a,b,c,...' : ['a', 'b', 'c'].slice(0, count).join();
  const flag = `--input ${shellWord(input.name)}=${columns}`;
  return [[`"${input.name}" takes a list column, or ${count} columns of numbers: ${flag}`]];
}
