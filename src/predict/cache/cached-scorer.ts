import { firstRows } from '../../arrow/take.js';
import { untilAborted } from '../../common/abort.js';
import { throwIfAborted } from '../../common/errors.js';
import type { Job, Outcome, RowFailure } from '../../tensor/job.js';
import { type Keys, keyText } from '../../tensor/row-keys.js';
import { joinOutcomes } from '../faults/jobs.js';
import type { Scorer } from '../scorer.js';
import type { RunStats } from '../stats.js';
import { AnswerDecoder } from './answer-codec.js';
import type { Hasher } from './hasher.js';
import { NOT_FOUND } from './key-index.js';
import { countBelow, MissBatcher } from './miss-batcher.js';
import type { Flight, SharedCache } from './shared.js';
import { FIRST_TICKET } from './store.js';

/** How many times further than usual the pipeline may read, to find enough rows that miss. */
const MOST_READ_AHEAD = 64;
/** The weight of the latest job in the share of rows that miss. */
const SMOOTHING = 0.1;
const NO_ROWS = new Int32Array(0);

/** One job on its way through the cache. Its arrays follow `job.rows`. */
interface Lookup {
  job: Job;
  signal: AbortSignal;
  keys: Keys;
  /** Each row's answer in the store, or `NOT_FOUND`. */
  numbers: Float64Array;
  failures: RowFailure[];
  /** How many rows the model answered for this job. */
  paid: number;
}

export interface CachedScorerSetup {
  scorer: Scorer;
  hasher: Hasher;
  cache: SharedCache;
  stats: RunStats;
  delayMs: number | undefined;
}

/** Sends only the rows that are neither in the store nor in flight, and reads all from the store. */
export class CachedScorer {
  readonly #setup: CachedScorerSetup;
  readonly #batcher: MissBatcher;
  #missShare = 1;

  constructor(setup: CachedScorerSetup) {
    this.#setup = setup;
    this.#batcher = new MissBatcher(setup.scorer, setup.delayMs);
  }

  /** About how many jobs it takes to fill one request. */
  get jobsPerRequest(): number {
    return Math.min(MOST_READ_AHEAD, Math.round(1 / this.#missShare));
  }

  async score(job: Job, signal: AbortSignal): Promise<Outcome> {
    this.#batcher.observe(job);
    const keys = await this.#setup.hasher.keysOf(job, signal);
    const numbers = new Float64Array(job.rows.length);
    const lookup: Lookup = { job, signal, keys, numbers, failures: [], paid: 0 };
    // A row comes round again when the request that held it, or its twin, ended without its answer.
    for (let open = firstRows(numbers.length); open.length > 0; ) {
      open = await this.#settle(lookup, open);
      if (lookup.failures.length > 0 && !job.skipBadRows) break;
    }
    await this.#setup.cache.store.keepUp();
    return this.#gather(lookup);
  }

  /** Looks these rows up, sends or waits for those that miss, and gives those still unsettled. */
  async #settle(lookup: Lookup, open: Int32Array): Promise<Int32Array> {
    const { job, keys, numbers, signal } = lookup;
    const { store, flights } = this.#setup.cache;
    const own: Flight = { sender: this, landed: Promise.resolve(), failures: new Map() };
    const ticket = store.newTicket();
    flights.set(ticket, own);
    const { toSend, twins } = this.#lookUp(lookup, open, ticket);
    if (open.length === numbers.length) {
      this.#missShare += (toSend.length / open.length - this.#missShare) * SMOOTHING;
    }
    if (toSend.length > 0) {
      own.landed = this.#send(lookup, toSend, own, ticket);
      // The job's memory is in use until its own request is over, whatever the signal says.
      await own.landed;
      if (own.thrown) throw own.thrown.error;
    } else {
      flights.delete(ticket);
    }
    if (twins.size > 0) {
      const landings = Array.from(new Set(twins.values()), (flight) => flight.landed);
      await untilAborted(Promise.all(landings), signal);
    }
    if (!numbers.includes(NOT_FOUND)) return NO_ROWS;

    return open.filter((at) => {
      if (numbers[at] !== NOT_FOUND) return false;
      const { sender, failures, thrown } = twins.get(at) ?? own;
      if (sender !== this) return true;
      if (thrown) throw thrown.error;
      const error = failures.size > 0 && failures.get(keyText(keys, at));
      if (error) lookup.failures.push({ row: job.rows[at], error });
      return !error;
    });
  }

  /** Sorts the rows that miss into those to send under `ticket`, and those already in flight. */
  #lookUp({ keys, numbers }: Lookup, open: Int32Array, ticket: number) {
    const { store, flights } = this.#setup.cache;
    const toSend: number[] = [];
    const twins = new Map<number, Flight>();
    store.prefetch(keys);
    for (let index = 0; index < open.length; index++) {
      const at = open[index];
      const number = store.find(keys, at);
      numbers[at] = number < FIRST_TICKET ? number : NOT_FOUND;
      if (numbers[at] !== NOT_FOUND) continue;
      const flight = number === NOT_FOUND ? undefined : flights.get(number);
      if (flight) {
        twins.set(at, flight);
      } else {
        store.mark(keys, at, ticket);
        toSend.push(at);
      }
    }
    return { toSend, twins };
  }

  async #send(lookup: Lookup, toSend: number[], flight: Flight, ticket: number): Promise<void> {
    const { job, signal } = lookup;
    try {
      const isWhole = toSend.length === job.rows.length;
      const rows = isWhole ? job.rows : new Int32Array(toSend.map((at) => job.rows[at]));
      this.#keep(lookup, await this.#batcher.score(job, rows, signal), flight);
    } catch (error) {
      flight.thrown = { error };
    } finally {
      this.#setup.cache.flights.delete(ticket);
    }
  }

  #keep(lookup: Lookup, { answers, failures }: Outcome, flight: Flight): void {
    const { job, keys, numbers } = lookup;
    const { store } = this.#setup.cache;
    for (const { row, error } of failures) {
      flight.failures.set(keyText(keys, countBelow(job.rows, row)), error);
    }
    for (const { rows, columns } of answers) {
      for (let index = 0, at = 0; index < rows.length; index++, at++) {
        if (job.rows[at] !== rows[index]) at = countBelow(job.rows, rows[index]);
        if (failures.length > 0 && flight.failures.has(keyText(keys, at))) continue;
        numbers[at] = store.add(keys, at, columns, index);
        lookup.paid++;
      }
    }
  }

  async #gather({ job, keys, numbers, failures, paid, signal }: Lookup): Promise<Outcome> {
    const { scorer, cache, stats } = this.#setup;
    const decoder = new AnswerDecoder(job.outputs);
    const rows = new Int32Array(numbers.length);
    const mistaken: number[] = [];
    let count = 0;
    for (let at = 0; at < numbers.length; at++) {
      if (numbers[at] === NOT_FOUND) continue;
      let result = cache.store.read(numbers[at], keys, at, decoder);
      while (result === 'not loaded') {
        throwIfAborted(signal);
        await cache.store.load(numbers[at]);
        result = cache.store.read(numbers[at], keys, at, decoder);
      }
      if (result === 'read') rows[count++] = job.rows[at];
      else mistaken.push(job.rows[at]);
    }
    stats.cachedRows += count - paid;
    const answers = count > 0 ? [{ rows: rows.subarray(0, count), columns: decoder.finish() }] : [];
    if (mistaken.length === 0) return { answers, failures };
    // The index took these keys for others that share 64 bits with them.
    const again = scorer.score({ ...job, rows: new Int32Array(mistaken) }, signal);
    return joinOutcomes([{ answers, failures }, again]);
  }
}
