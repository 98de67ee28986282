import { Notifier } from '../common/notifier.js';
import { type Batch, byteSize } from './column.js';

/** What a batch counts for at least, so that empty ones cannot pile up either. */
const BATCH_OVERHEAD = 16 * 1024;

/** Reads a source ahead of its consumer, until `maxBytes` are waiting. */
export class BatchQueue {
  readonly #waiting: { batch: Batch; bytes: number }[] = [];
  readonly #changes = new Notifier();
  readonly #pumping: Promise<void>;
  #bytes = 0;
  #rows = 0;
  #sourceEnded = false;
  #closed = false;
  #failure: { error: unknown } | undefined;

  constructor(source: AsyncIterable<Batch>, maxBytes: number) {
    this.#pumping = this.#pump(source, maxBytes);
  }

  async #pump(source: AsyncIterable<Batch>, maxBytes: number): Promise<void> {
    try {
      for await (const batch of source) {
        const bytes = byteSize(batch.columns) + BATCH_OVERHEAD;
        this.#waiting.push({ batch, bytes });
        this.#bytes += bytes;
        this.#rows += batch.rows;
        this.#changes.notify();
        await this.#changes.until(() => this.#closed || this.#bytes < maxBytes);
        if (this.#closed) break;
      }
    } catch (error) {
      this.#failure = { error };
    }
    this.#sourceEnded = true;
    this.#changes.notify();
  }

  /** How many rows are waiting. */
  get rows(): number {
    return this.#rows;
  }

  /** Whether every batch has been taken. Throws the source's error once those before it are. */
  get ended(): boolean {
    if (!this.#sourceEnded || this.#waiting.length > 0) return false;
    if (this.#failure) throw this.#failure.error;
    return true;
  }

  /** Waits for a batch, the end, or `timeoutMs`, and shows the next batch if there is one. */
  async peek(timeoutMs = Infinity): Promise<Batch | undefined> {
    if (this.#waiting.length === 0 && timeoutMs > 0) {
      let late = false;
      const expire = () => {
        late = true;
        this.#changes.notify();
      };
      const timer = timeoutMs === Infinity ? undefined : setTimeout(expire, timeoutMs);
      await this.#changes.until(() => late || this.#sourceEnded || this.#waiting.length > 0);
      clearTimeout(timer);
    }
    return this.ended ? undefined : this.#waiting[0]?.batch;
  }

  /** The next batch, if one is waiting. */
  take(): Batch | undefined {
    const next = this.#waiting.shift();
    if (!next) return undefined;
    this.#bytes -= next.bytes;
    this.#rows -= next.batch.rows;
    this.#changes.notify();
    return next.batch;
  }

  takeAll(): Batch[] {
    return Array.from({ length: this.#waiting.length }, () => this.take() as Batch);
  }

  /** Stops reading. A source that may be waiting for something must be aborted first. */
  close(): Promise<void> {
    this.#closed = true;
    this.#changes.notify();
    return this.#pumping;
  }
}
