import type { InferframeError } from '../common/errors.js';
import type { ReadDirectly } from '../plan/steps.js';

/** What the engine lends to a reader or writer for the length of one action. */
export interface IoContext {
  /** Runs a query on the session's DuckDB. Rows are as `collect()` gives them. */
  query(sql: string): Promise<Record<string, unknown>[]>;
  /** A new private folder, removed when the action ends. */
  scratchFolder(): Promise<string>;
  signal: AbortSignal;
}

/** Runs a query only to see whether it fails, and with what message. */
export type Probe = (sql: string) => Promise<unknown>;

/** A source that is ready to be scanned. */
export interface PreparedSource {
  /** One SELECT that yields its rows, in file order. */
  sql: string;
  /** Whether its rows can be counted without reading them. */
  countIsCheap?: boolean;
  direct?: ReadDirectly;
  /** Says better what a DuckDB error raised by that scan means, if it is this source's. */
  explainError?(
    duckdbMessage: string,
    probe: Probe,
  ): InferframeError | undefined | Promise<InferframeError | undefined>;
}

/** The parts of `COPY (SELECT <select> FROM rows) TO file (<options>)` for one format. */
export interface CopyFormat {
  select: string;
  options: string[];
}

/** A column's name, and its type as DuckDB spells it. */
export interface ColumnInfo {
  name: string;
  type: string;
}
