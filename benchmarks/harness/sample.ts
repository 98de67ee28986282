/** What one contender process is asked to do. It gets this as JSON, in its first argument. */
export interface Job {
  endpoint: string;
  model: string;
  inputs: string[];
  output: string;
  /** The feature columns. */
  columns: string[];
  /** For the peers: how many rows to score, the input tensor's type and `dims`, rows a request. */
  rows?: number;
  datatype?: string;
  dims?: number[];
  batchSize?: number;
  /** For inferframe: provider options beyond endpoint and model. */
  options?: Record<string, unknown>;
  /** For inferframe: a condition on the rows to score. */
  filter?: string;
  /** For inferframe: write every output of the model, not just `prediction`. */
  allOutputs?: boolean;
}

/** What it prints when done. Time runs from the call to the closed output file. */
export interface Sample {
  rows: number;
  seconds: number;
  cpuSeconds?: number;
  peakBytes?: number;
  requests?: number;
  /** In milliseconds. */
  latency?: { p50: number; p95: number; p99: number };
  eventLoopP99Ms?: number;
  /** The mean wait in the server's queue, which the harness adds from the server's statistics. */
  queueMs?: number;
}
