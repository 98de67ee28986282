import { InferframeError, throwIfAborted } from '../common/errors.js';
import { counted, visible } from '../frame/display/text.js';
import type { ModelSignature, TensorSpec } from '../providers/client.js';
import { settleOptions } from '../providers/options/check.js';
import { renameOptions, toCamelCase } from '../providers/options/names.js';
import { describeModel } from '../providers/triton/describe.js';
import { tritonDriver } from '../providers/triton/driver.js';
import type { TritonSettings } from '../providers/triton/options.js';
import { remoteServer } from '../providers/triton/remote.js';
import { targetOf } from '../providers/triton/target.js';
import { WorkerPool } from '../providers/worker-pool.js';
import type { Command, Flag } from './command.js';
import { exampleCalls, packingHint } from './example-calls.js';

/** These are options of the provider, under the same names. */
const CONNECTION_FLAGS: Record<string, Flag> = {
  'model-version': { value: 'VERSION', help: 'Default: the latest' },
  'auth-token': { value: 'TOKEN', help: `A bearer token, or '\${env:NAME}'` },
  'custom-headers': { value: 'HEADERS', help: 'As name:value,name:value' },
  tls: { value: 'JSON', help: 'Certificates for https:// or grpcs://' },
  timeout: { value: 'DURATION', help: 'For each request. Default: 30s' },
};

type Model = ModelSignature | { name: string; error: string };

export const inspect: Command = {
  usage: 'URL [MODEL] [options]',
  about: "Lists a Triton server's models and their tensors, with a call that is ready to paste.",
  flags: () => ({ json: { help: 'Print the models as JSON' }, ...CONNECTION_FLAGS }),
  positionals: [1, 2],

  async run(args, signal) {
    const [endpoint, modelName] = args.positionals;
    const given = Object.keys(CONNECTION_FLAGS).map((name) => [name, args.text(name)]);
    const options = renameOptions(
      { ...Object.fromEntries(given), endpoint, modelName },
      toCamelCase,
    );
    const settings = settleOptions(tritonDriver, options, process.env) as TritonSettings;
    const workers = new WorkerPool(1);
    const models = await describeModels(workers, settings, signal).finally(() => workers.close());
    if (args.isOn('json')) return console.log(JSON.stringify(models, undefined, 2));

    // Without the URL's user, password and query, which may be secrets.
    const url = settings.endpoint[0].origin + settings.endpoint[0].prefix;
    const ready = models.filter((model) => 'inputs' in model);
    const sections = [[`${url}: ${counted(models.length, 'model')}`], ...models.map(modelLines)];
    if (ready.length > 0) sections.push(...exampleCalls(url, ready[0]), ...packingHint(ready[0]));
    if (ready.length > 1)
      sections.push([`For another model's call: inferframe inspect ${url} MODEL`]);
    // The names come from the server, and must not be able to steer the terminal.
    console.log(sections.map((lines) => lines.map(visible).join('\n')).join('\n\n'));
  },
};

async function describeModels(
  workers: WorkerPool,
  settings: TritonSettings,
  signal: AbortSignal,
): Promise<Model[]> {
  const signatureOf = async (name: string) =>
    (await describeModel(workers, targetOf(settings, name), signal)).signature;
  if (settings.modelName !== undefined) return [await signatureOf(settings.modelName)];
  const models: Model[] = [];
  for (const name of await modelNames(workers, settings, signal)) {
    // One model that cannot load should not hide the others.
    models.push(await signatureOf(name).catch(({ message }) => ({ name, error: message })));
    throwIfAborted(signal);
  }
  return models;
}

async function modelNames(workers: WorkerPool, settings: TritonSettings, signal: AbortSignal) {
  const server = remoteServer(workers, targetOf(settings, ''), signal);
  const index = await server('modelIndex').catch((error: InferframeError) => {
    if (error.status === undefined || error.code === 'UNAUTHORIZED') throw error;
    throw new InferframeError(
      error.code,
      `${settings.endpoint[0].origin} does not list its models (status ${error.status}). Check the URL, or name a model after it.`,
    );
  });
  return [...new Set(index.map((entry) => entry.name))].sort();
}

function modelLines(model: Model): string[] {
  if ('error' in model) return [model.name, `  ${model.error}`];
  const { name, version, inputs, outputs, maxBatchSize, stateful } = model;
  const facts = [
    version && `version ${version}`,
    maxBatchSize > 0
      ? `up to ${counted(maxBatchSize, 'row')} a request`
      : 'max_batch_size 0, so shapes include any batch dimension',
    stateful && 'keeps state per sequence',
  ];
  const width = Math.max(...[...inputs, ...outputs].map((tensor) => tensor.name.length));
  const line = (role: string) => (tensor: TensorSpec) => {
    const type = `${tensor.datatype}[${tensor.dims.join(', ')}]`;
    return `  ${role}  ${tensor.name.padEnd(width)}  ${type}${tensor.optional ? '  optional' : ''}`;
  };
  return [
    `${name} (${facts.filter(Boolean).join(', ')})`,
    ...inputs.map(line('input ')),
    ...outputs.map(line('output')),
  ];
}
