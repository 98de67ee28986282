import { channel } from 'node:diagnostics_channel';
import { debuglog } from 'node:util';
import type { ErrorCode } from './errors.js';
import { notebookKernel } from './notebook.js';

interface Attempt {
  /** Pairs a `request` with its `response` or `failure`. Unique within the process. */
  id: number;
  server: string;
  rows: number;
}

/** An event without its model. No message is in any, since a server's may quote a row. */
export type EventFacts =
  | ({ type: 'request' } & Attempt)
  | ({ type: 'response'; latencyMs: number; bytesSent: number; bytesReceived: number } & Attempt)
  | ({ type: 'failure'; code: ErrorCode; status?: number } & Attempt)
  | { type: 'retry'; code: ErrorCode; retry: number; delayMs: number }
  | { type: 'resend'; code: ErrorCode; delayMs: number }
  | { type: 'split'; code: ErrorCode; rows: number }
  | { type: 'rowsFailed'; code: ErrorCode; rows: number; firstRow: number }
  | { type: 'window'; limit: number }
  | { type: 'replica'; server: string; state: 'up' | 'down' }
  | { type: 'health'; server: string; ready: boolean }
  | { type: 'breaker'; state: 'closed' | 'open' | 'half-open' }
  | { type: 'replay'; steps: number };

/**
 * What the diagnostics channel `inferframe` publishes. It holds no secret and no row data.
 *
 * @example
 * subscribe('inferframe', (message) => {
 *   const event = message as InferframeEvent;
 *   if (event.type === 'response') latency.record(event.latencyMs);
 * });
 */
export type InferframeEvent = EventFacts & { model: string };

const events = channel('inferframe');
const log = debuglog('inferframe');

/** Whether anyone would see an event. A busy path asks before it builds one. */
export function isWatched(): boolean {
  return events.hasSubscribers || log.enabled;
}

export function publish(model: string, { type, ...facts }: EventFacts): void {
  if (log.enabled) log('%s %j', type, { model, ...facts });
  if (events.hasSubscribers) events.publish({ type, model, ...facts });
}

/** Tells of something that a run survived but its user should know. */
export function warn(code: string, message: string): void {
  process.emitWarning(message, { type: 'InferframeWarning', code });
  // The kernel shows no process warning.
  if (notebookKernel()) console.warn(`[${code}] InferframeWarning: ${message}`);
}
