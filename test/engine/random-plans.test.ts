import { onTestFinished, test } from 'vitest';
import { createSession, Provider, tensorFrom, tensorValues } from '../../src/index.js';
import { temporaryFolder } from '../support/helpers.js';
import { checkRandomPlans, MODELS } from '../support/random-plans.js';
import { LARGE_TABLES, SMALL_TABLES } from '../support/random-tables.js';

const tensor = (name, size, datatype = 'FP64') => ({ name, datatype, dims: [size] });
const scalars = { inputs: [tensor('x', 1)], outputs: [tensor('y', 1)] };
const TENSORS = {
  affine: scalars,
  picky: scalars,
  lists: { inputs: [tensor('x', -1)], outputs: [tensor('total', 1), tensor('reversed', -1)] },
  text: {
    inputs: [tensor('x', 1, 'BYTES')],
    outputs: [tensor('y', 1), tensor('twice', 1, 'BYTES')],
  },
};

/** Runs the reference's models a request at a time. One bad row fails its whole request. */
class ModelsProvider extends Provider {
  constructor(maxBatchSize) {
    super();
    this.maxBatchSize = maxBatchSize;
  }

  providerName() {
    return 'models';
  }

  describe({ options: { model } }) {
    return { name: model, maxBatchSize: this.maxBatchSize, ...TENSORS[model] };
  }

  infer([input], call) {
    const { model } = call.options;
    const [rows, width] = input.shape;
    if (rows > this.maxBatchSize) throw new Error(`${rows} rows are too many.`);
    const values = Array.from(tensorValues(input), model === 'text' ? String : Number);
    const given = Array.from({ length: rows }, (_, row) =>
      model === 'lists' ? values.slice(row * width, (row + 1) * width) : values[row],
    );
    if (given.some(MODELS[model].fails)) throw new Error('unlucky');
    const answers = given.map(MODELS[model].answer);
    return this.describe(call).outputs.map(({ name, datatype, dims }) => {
      const flat = answers.flatMap((answer) => answer[name]);
      return tensorFrom(name, datatype, [rows, dims[0] === 1 ? 1 : width], flat);
    });
  }
}

function checkOn({ threads, batchLimit, ...plans }) {
  const session = createSession({ threads });
  onTestFinished(() => session.close());
  const options = { provider: new ModelsProvider(batchLimit) };
  return checkRandomPlans({ ...plans, session, options, folder: temporaryFolder() });
}

test.each([1, 4])('random plans equal a row-by-row reference on %i threads', (threads) =>
  checkOn({ threads, batchLimit: 32, over: SMALL_TABLES, seed: threads, runs: 100 }),
);

test.each([
  [1, 50],
  [4, 1024],
  [1, 100_000],
])(
  'so do plans over several row groups, on %i threads, %i rows to a request',
  (threads, batchLimit) =>
    checkOn({ threads, batchLimit, over: LARGE_TABLES, seed: batchLimit, runs: 12 }),
);
