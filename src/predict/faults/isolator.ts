import { InferframeError } from '../../common/errors.js';
import { publish } from '../../common/events.js';
import type { Job, Outcome } from '../../tensor/job.js';
import type { Breaker } from './breaker.js';
import { failAll, joinOutcomes } from './jobs.js';
import { blamesInput, kindOf } from './kinds.js';
import { ModelCheck } from './model-check.js';
import type { Request, Retrier } from './retrier.js';
import type { Sender } from './sender.js';
import { SizeLimit } from './size-limit.js';

const TRY_AGAIN = ' To outlast such faults, raise maxRetries.';
const NOT_SPLIT = ' The model is failing on every request, so this row was not tried by itself.';

/** Some rows of a job, on the way to those that are to blame. */
interface Piece {
  job: Job;
  whole: Job;
  modelFailures: number;
}

/** Splits a request that fails because of its rows or its size, so that the other rows succeed. */
export class Isolator {
  readonly #sender: Sender;
  readonly #retrier: Retrier;
  readonly #breaker: Breaker | undefined;
  readonly #check: ModelCheck;
  readonly #sizeLimit = new SizeLimit();

  constructor(sender: Sender, retrier: Retrier, breaker: Breaker | undefined) {
    this.#sender = sender;
    this.#retrier = retrier;
    this.#breaker = breaker;
    this.#check = new ModelCheck(sender, async (job, signal) => {
      // As a row that has failed before, it goes alone and gets no retries in the model.
      const result = await this.#send(job, Infinity, signal);
      return !(result instanceof InferframeError) && result.cost !== undefined;
    });
  }

  score(job: Job, signal: AbortSignal): Promise<Outcome> {
    return this.#score({ job, whole: job, modelFailures: 0 }, signal);
  }

  #send(job: Job, modelFailures: number, signal: AbortSignal) {
    const attempt: Request['attempt'] = (route, inner) => this.#sender.send(job, route, inner);
    return this.#retrier.run({ rows: job.rows.length, modelFailures, attempt }, signal);
  }

  async #score(piece: Piece, signal: AbortSignal): Promise<Outcome> {
    const { job } = piece;
    const divisible = job.rows.length > 1;
    if (divisible && this.#sizeLimit.isExceededBy(job)) return this.#split(piece, signal);

    const result = await this.#send(job, piece.modelFailures, signal);
    if (!(result instanceof InferframeError)) {
      if (job.skipBadRows) this.#check.remember(job, result);
      return result;
    }
    if (kindOf(result) === 'model') return this.#findGuilty(piece, result, signal);
    if (result.code === 'REQUEST_TOO_LARGE' && divisible) {
      this.#sizeLimit.refused(job);
      publish(job.model, { type: 'split', code: result.code, rows: job.rows.length });
      return this.#split(piece, signal);
    }
    // A sound reply with other tensors than were `expected` is the model's doing, and will recur.
    const mayPass = kindOf(result) === 'outage' && result.expected === undefined;
    return failAll(job, result, mayPass && !job.skipBadRows ? TRY_AGAIN : '');
  }

  async #findGuilty(piece: Piece, error: InferframeError, signal: AbortSignal): Promise<Outcome> {
    const { job, whole, modelFailures } = piece;
    const rows = job.rows.length;
    const breaker = this.#breaker;
    if (job.skipBadRows && (rows > 1 || breaker)) {
      const epoch = breaker?.epoch;
      const works = await this.#check.works(whole, signal);
      if (!works && !blamesInput(error)) breaker?.trip(error);
      if (breaker?.epoch !== epoch) return this.#score(piece, signal);
      if (!works && rows > 1) return failAll(job, error, NOT_SPLIT);
    }
    if (rows === 1) return failAll(job, error);
    publish(job.model, { type: 'split', code: error.code, rows });
    return this.#split({ job, whole, modelFailures: modelFailures + 1 }, signal);
  }

  async #split(piece: Piece, signal: AbortSignal): Promise<Outcome> {
    const { job } = piece;
    const middle = (job.rows.length + 1) >> 1;
    const score = (rows: Int32Array) => this.#score({ ...piece, job: { ...job, rows } }, signal);
    const first = score(job.rows.slice(0, middle));
    // When the first bad row ends the run, there is no need to look for a second.
    const stopsAtFirst = !job.skipBadRows && piece.modelFailures > 0;
    if (stopsAtFirst && (await first).failures.length > 0) return first;
    return joinOutcomes([first, score(job.rows.slice(middle))]);
  }
}
