/** A parcel's first row waits for its last, so it holds no more work than this. */
const PARCEL_MS = 20;
/** Small enough for the CPU's cache, with its outputs. */
const PARCEL_BYTES = 2.25 * 2 ** 20;
/** A model may turn slow at any moment, as it does when a cache runs out of answers. */
const MOST_REQUESTS = 16;

/**
 * Finds how many requests a parcel may hold. Each parcel costs the main thread the same, so a
 * quick model gets several requests to one, and a slow model gets one.
 */
export class ParcelPace {
  #since = performance.now();
  #rows = 0;
  #bytes = 0;
  #rowsPerParcel = 0;

  /** Counts a parcel that has been scored. */
  finished(rows: number, bytes: number): void {
    this.#rows += rows;
    this.#bytes += bytes;
    const elapsed = performance.now() - this.#since;
    if (elapsed < 2 * PARCEL_MS) return;
    const share = Math.min(PARCEL_MS / elapsed, PARCEL_BYTES / this.#bytes);
    this.#rowsPerParcel = this.#rows * share;
    this.#since += elapsed;
    this.#rows = 0;
    this.#bytes = 0;
  }

  requests(rowsPerRequest: number): number {
    return Math.max(1, Math.min(Math.floor(this.#rowsPerParcel / rowsPerRequest), MOST_REQUESTS));
  }
}
