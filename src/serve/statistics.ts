/** The counters of one model version, named as in Triton's statistics extension. */
export class Statistics {
  #lastInference = 0;
  #rows = 0;
  readonly #success = { count: 0, ns: 0 };
  readonly #fail = { count: 0, ns: 0 };

  /** Counts one run of the model over this many rows. */
  async record<Result>(rows: number, run: () => Promise<Result>): Promise<Result> {
    const start = process.hrtime.bigint();
    let outcome = this.#fail;
    try {
      const result = await run();
      outcome = this.#success;
      this.#rows += rows;
      return result;
    } finally {
      outcome.count++;
      outcome.ns += Number(process.hrtime.bigint() - start);
      this.#lastInference = Date.now();
    }
  }

  report() {
    return {
      last_inference: this.#lastInference,
      inference_count: this.#rows,
      execution_count: this.#success.count,
      inference_stats: { success: this.#success, fail: this.#fail },
    };
  }
}
