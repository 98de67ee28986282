import { BatchQueue } from '../arrow/batch-queue.js';
import { type Batch, byteSize } from '../arrow/column.js';
import { partOfRows } from '../arrow/take.js';
import { childScope } from '../common/abort.js';
import { errorFromData, type InferframeError } from '../common/errors.js';
import type { SharedOptions } from '../providers/options/shared.js';
import type { Job, Outcome, RowFailure } from '../tensor/job.js';
import { appendColumns, outputColumns, reasonColumn } from './assemble.js';
import type { InputBinding } from './bind-inputs.js';
import type { OutputBinding } from './bind-outputs.js';
import { joinOutcomes } from './faults/jobs.js';
import { FailureTally, type FirstFailure } from './faults/tally.js';
import { groupRows, type RowGroup } from './group-rows.js';
import { ParcelPace } from './parcel-pace.js';
import { type ColumnRoles, makeParcels, type Parcel, type ParcelLimits } from './parcels.js';
import { scoreConcurrently } from './pipeline.js';
import { RequestSize } from './request-size.js';
import type { Scorer } from './scorer.js';
import { type SequenceColumns, Sequencer } from './sequences/sequencer.js';
import type { RunStats } from './stats.js';

const READ_AHEAD_BYTES = 8 << 20;
const STREAM_DELAY_MS = 10;
const BOUNDED_DELAY_MS = 1000;
/** Where rows differ in shape, a parcel holds this many requests' worth, to find like ones. */
const RAGGED_PARCEL_REQUESTS = 32;

export interface PredictionSetup {
  scorer: Scorer;
  options: SharedOptions;
  inputs: InputBinding[];
  outputs: OutputBinding[];
  /** Whether the model can take several rows in a request. */
  batches: boolean;
  /** Whether a failed row goes on, with its reason in one more column, or ends the run. */
  keepsFailedRows: boolean;
  unbounded: boolean;
  /** For a stateful model. */
  sequenceColumns?: SequenceColumns;
  stats: RunStats;
}

/** A model bound to columns: turns batches of rows into batches of scored rows. */
export class Prediction {
  readonly #setup: PredictionSetup;
  readonly #size: RequestSize;
  readonly #tally: FailureTally;
  readonly #sequencer: Sequencer | undefined;
  readonly #pace = new ParcelPace();
  #ragged = false;

  constructor(setup: PredictionSetup) {
    const { scorer, options, outputs, batches, sequenceColumns = {}, unbounded, stats } = setup;
    const jobOutputs = outputs.map((binding) => binding.output);
    this.#setup = setup;
    this.#size = new RequestSize(scorer.signature, options, jobOutputs, batches);
    this.#tally = new FailureTally(scorer.signature.name, options.maxFailedRatio, stats);
    this.#sequencer =
      scorer.sequencing && new Sequencer(scorer.sequencing, sequenceColumns, unbounded);
  }

  get rowsPerRequest(): number {
    return this.#size.rows;
  }

  /** Yields the kept columns, then the outputs, then the reasons if failed rows are kept. */
  async *run(
    read: (signal: AbortSignal) => AsyncIterable<Batch>,
    roles: ColumnRoles,
    parent: AbortSignal,
  ): AsyncGenerator<Batch> {
    const { scorer, options } = this.#setup;
    const scope = childScope(parent);
    const queue = new BatchQueue(read(scope.signal), READ_AHEAD_BYTES);
    const parcels = makeParcels(queue, roles, () => this.#parcelLimits());
    try {
      yield* scoreConcurrently(parcels, {
        window: scorer.window,
        ordered: options.outputMode === 'ORDERED',
        outputBytesPerRow: () => this.#size.outputBytesPerRow,
        score: (parcel) => this.#scoreParcel(parcel, scope.signal),
        stop: () => scope.abort(),
      });
      this.#tally.judge();
    } finally {
      await this.#sequencer?.close();
      await queue.close();
    }
  }

  #parcelLimits(): ParcelLimits {
    const { options, unbounded } = this.#setup;
    const { rows, inputBytes } = this.#size;
    if (this.#sequencer) {
      // An open sequence that waits long for its next row is forgotten by the server.
      const delayMs = options.maxBatchDelay ?? STREAM_DELAY_MS;
      return { rows: this.#sequencer.parcelRows, multiple: 1, featureBytes: inputBytes, delayMs };
    }
    return {
      rows: this.#ragged ? Math.max(rows, Math.min(rows * RAGGED_PARCEL_REQUESTS, 1 << 16)) : rows,
      multiple: this.#ragged || options.outputMode !== 'ORDERED' ? 1 : this.#pace.requests(rows),
      featureBytes: inputBytes,
      delayMs: options.maxBatchDelay ?? (unbounded ? STREAM_DELAY_MS : BOUNDED_DELAY_MS),
    };
  }

  async #scoreParcel(parcel: Parcel, signal: AbortSignal): Promise<Batch[]> {
    const { outputs, keepsFailedRows } = this.#setup;
    const { rows } = parcel;
    const outcome =
      rows > 0 ? await this.#scoreRows(parcel, signal) : { answers: [], failures: [] };
    if (outcome.failures.length > 0) {
      const first = this.#firstOf(parcel, outcome.failures);
      if (!keepsFailedRows) throw this.#rowError(first);
      this.#tally.addFailures(outcome.failures.length, first);
    }
    this.#tally.addRows(rows);

    const types = outputs.map((binding) => binding.decodedType);
    const added = outputColumns(rows, types, outcome);
    const outputBytes = byteSize(added);
    if (outcome.answers.length > 0) this.#size.outputBytesPerRow = outputBytes / rows;
    this.#pace.finished(rows, byteSize(parcel.features) + outputBytes);
    if (keepsFailedRows) added.push(reasonColumn(rows, outcome.failures));
    return appendColumns(parcel.kept, added);
  }

  async #scoreRows(parcel: Parcel, signal: AbortSignal): Promise<Outcome> {
    const { scorer, inputs, keepsFailedRows } = this.#setup;
    const { groups, failures } = groupRows(parcel.features, inputs);
    if (failures.length > 0 && !keepsFailedRows) return { answers: [], failures };
    this.#ragged ||= groups.length > 1;

    const jobs = groups.flatMap((group) => this.#jobsFor(parcel, group));
    const pending =
      this.#sequencer?.score(parcel, jobs, signal) ?? jobs.map((job) => scorer.score(job, signal));
    return joinOutcomes([{ answers: [], failures }, ...pending]);
  }

  #jobsFor({ features }: Parcel, { rows, inputs }: RowGroup): Job[] {
    const { scorer, keepsFailedRows: skipBadRows } = this.#setup;
    const outputs = this.#setup.outputs.map((binding) => binding.output);
    const common = { model: scorer.signature.name, features, inputs, outputs, skipBadRows };
    const size = this.#size.rows;
    return Array.from({ length: Math.ceil(rows.length / size) }, (_, index) => ({
      ...common,
      rows: partOfRows(rows, index * size, (index + 1) * size),
    }));
  }

  #firstOf(parcel: Parcel, failures: RowFailure[]): FirstFailure {
    const { row, error } = failures.reduce((a, b) => (b.row < a.row ? b : a));
    return { row: this.#sequencer?.positionOf(parcel, row) ?? parcel.firstRow + row, error };
  }

  #rowError({ row, error }: FirstFailure): InferframeError {
    const model = this.#setup.scorer.signature.name;
    const message =
      `Model "${model}" cannot score row ${row}. ${error.message} ` +
      'To go on past such rows, set errorColumn or defaultValue.';
    return errorFromData({ ...error, message, model, row });
  }
}
