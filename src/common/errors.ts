/** What went wrong, as a string that is safe to branch on. Codes are never renamed. */
export type ErrorCode =
  | 'ABORTED'
  | 'AMBIGUOUS_DATA'
  | 'BAD_REPLY'
  | 'BINDING_MISMATCH'
  | 'CACHE_UNUSABLE'
  | 'CATALOG_UNUSABLE'
  | 'CIRCUIT_OPEN'
  | 'CLUSTER_FAILED'
  | 'CONNECTION_FAILED'
  | 'FILE_ERROR'
  | 'INVALID_ARGUMENT'
  | 'INVALID_OPTION'
  | 'MALFORMED_DATA'
  | 'MISSING_DEPENDENCY'
  | 'MODEL_FAILED'
  | 'MODEL_NOT_FOUND'
  | 'NO_PROVIDER'
  | 'OVERLOADED'
  | 'QUERY_FAILED'
  | 'REQUEST_REFUSED'
  | 'REQUEST_TOO_LARGE'
  | 'ROW_FAILED'
  | 'SEQUENCE_LOST'
  | 'SERVER_UNAVAILABLE'
  | 'SESSION_CLOSED'
  | 'SHAPE_MISMATCH'
  | 'SQL_SYNTAX'
  | 'STREAM_FAILED'
  | 'TIMEOUT'
  | 'TOO_MANY_FAILURES'
  | 'TYPE_MISMATCH'
  | 'UNAUTHORIZED'
  | 'UNKNOWN_COLUMN'
  | 'UNSUPPORTED'
  | 'VALUE_OUT_OF_RANGE'
  | 'WORKER_CRASHED';

/** The facts needed to act on an error. Each is set only where it applies. */
export interface ErrorDetails {
  model?: string;
  column?: string;
  /** Position among the rows that reach the prediction, from 0. */
  row?: number;
  expected?: string;
  actual?: string;
  option?: string;
  file?: string;
  /** Line in `file` or in a SQL script, from 1. */
  line?: number;
  /** Character within `line`, from 1. */
  position?: number;
  /** Where a Kafka message is. */
  topic?: string;
  partition?: number;
  offset?: number;
  /** HTTP status of the reply. */
  status?: number;
  /** How long the server asked us to wait before trying again. */
  retryAfterMs?: number;
}

// The ESM and CommonJS builds each have a copy of the class; this lets `instanceof` span both.
const BRAND = Symbol.for('inferframe.error');

const ErrorWithDetails = Error as new (
  message: string,
  options?: ErrorOptions,
) => Error & Readonly<ErrorDetails>;

/**
 * The one error class of the library.
 *
 * @example
 * try {
 *   await scored.collect();
 * } catch (error) {
 *   if (error instanceof InferframeError) console.error(error.code, error.row, error.message);
 * }
 */
export class InferframeError extends ErrorWithDetails {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, details: ErrorDetails & ErrorOptions = {}) {
    const { cause, ...facts } = details;
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, facts);
  }

  static override [Symbol.hasInstance](value: unknown): value is InferframeError {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

Object.defineProperties(InferframeError.prototype, {
  name: { value: 'InferframeError', writable: true, configurable: true },
  [BRAND]: { value: true },
});

/** An error as plain data, since its class does not survive a trip between threads. */
export interface ErrorData extends ErrorDetails {
  code: ErrorCode;
  message: string;
}

export function errorToData(error: InferframeError): ErrorData {
  return { ...error, message: error.message };
}

export function errorFromData({ code, message, ...details }: ErrorData): InferframeError {
  return new InferframeError(code, message, details);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Another's message with a full stop, so that a sentence of ours can follow it. */
export function sentenceOf(error: unknown): string {
  return messageOf(error)
    .trimEnd()
    .replace(/(?<![.!?])$/, '.');
}

/** The error to throw once `signal` has fired: our own reasons as they are, others wrapped. */
export function abortError(signal: AbortSignal): InferframeError {
  if (signal.reason instanceof InferframeError) return signal.reason;
  const error = new InferframeError('ABORTED', 'The run was aborted.', { cause: signal.reason });
  return Object.defineProperty(error, 'name', { value: 'AbortError' });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}
