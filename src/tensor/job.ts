import type { Column } from '../arrow/column.js';
import type { ErrorData } from '../common/errors.js';
import type { Datatype, Tensor } from './datatypes.js';

/** A DECIMAL or 128-bit integer: `width` bytes that count units of 10^-scale. */
export interface ScaledInteger {
  width: number;
  scale: number;
  signed: boolean;
}

/** Where a tensor's values come from. */
export interface Source {
  /** Index into the job's `features`. */
  feature: number;
  /** The user's name for it, for errors. */
  column: string;
  element: Datatype | ScaledInteger;
}

export interface JobInput {
  name: string;
  datatype: Datatype;
  /** Several sources are packed side by side. */
  sources: Source[];
  /** Whether the tensor's first dimension counts rows. Without one, a job has one row. */
  rowAxis: boolean;
  /** The shape of one row's values, the same for every row of the job. */
  rowShape: number[];
}

export interface JobOutput {
  name: string;
  datatype: Datatype;
  rowAxis: boolean;
  /** The declared shape of one row's values; -1 where it is open. */
  dims: number[];
  column: string;
  /** How many lists deep the column is. */
  depth: number;
  /** What the column holds. `TEXT` is BYTES that must be UTF-8. */
  element: Datatype | 'TEXT';
}

/** The rows of one request, and how to turn them into tensors and the reply into columns. */
export interface Job {
  model: string;
  /** In shared memory, so that a worker reads them in place and a retry still has them. */
  features: Column[];
  /** Which rows of `features` to send, ascending. */
  rows: Int32Array;
  inputs: JobInput[];
  outputs: JobOutput[];
  /** Whether to send the other rows when some cannot be encoded. */
  skipBadRows: boolean;
  sequence?: SequenceStep;
}

/** A request's place in the sequence of a stateful model. */
export interface SequenceStep {
  id: string | number | bigint;
  start: boolean;
  end: boolean;
}

export interface RowFailure {
  /** A row of the job's `features`. */
  row: number;
  error: ErrorData;
}

/** Output columns, one per job output, for these rows of the job's `features`. */
export interface Answer {
  /** Ascending. */
  rows: Int32Array;
  columns: Column[];
}

/** What came of some rows. A failure overrides an answer for the same row. */
export interface Outcome {
  answers: Answer[];
  failures: RowFailure[];
}

/** What one request cost. */
export interface RequestCost {
  bytesSent: number;
  bytesReceived: number;
  latencyMs: number;
  /** Where a language model counts them. */
  tokens?: { input: number; output: number };
}

export interface Reply {
  outputs: Tensor[];
  /** In place of the job's outputs, where only the reply can tell their names and types. */
  expected?: JobOutput[];
  cost: RequestCost;
}

export interface JobResult extends Outcome {
  /** Absent when nothing was sent. */
  cost?: RequestCost;
}
