import { InferframeError } from '../../../common/errors.js';
import { MAX_REPLY_BYTES, replyTooLarge, timedOut } from '../../http-client.js';
import { scrub } from '../../options/secrets.js';
import { refusalError } from '../../reply-errors.js';
import type { TritonTarget } from '../target.js';

/** Each gRPC status by its number, with the HTTP status that Triton gives the same fault. */
const STATUSES: [name: string, httpStatus: number][] = [
  ['OK', 200],
  ['CANCELLED', 503],
  ['UNKNOWN', 400],
  ['INVALID_ARGUMENT', 400],
  ['DEADLINE_EXCEEDED', 408],
  ['NOT_FOUND', 404],
  ['ALREADY_EXISTS', 400],
  ['PERMISSION_DENIED', 403],
  ['RESOURCE_EXHAUSTED', 429],
  ['FAILED_PRECONDITION', 400],
  ['ABORTED', 503],
  ['OUT_OF_RANGE', 400],
  ['UNIMPLEMENTED', 501],
  ['INTERNAL', 500],
  ['UNAVAILABLE', 503],
  ['DATA_LOSS', 500],
  ['UNAUTHENTICATED', 401],
];

// The library gives its own failures the same statuses as a server's, so only the text tells.
const NEVER_CONNECTED =
  /^(No connection established|Name resolution failed|Channel closed|Failed to parse DNS)/;
const CUT_SHORT =
  /^(Connection dropped|Call cancelled|Received RST_STREAM|Stream refused|Write (error|failed)|(read|write) E[A-Z]+)/;

/** The error for a call that did not end with OK. */
export function callError(
  target: TritonTarget,
  { code, details = '' }: { code: number; details?: string },
): InferframeError {
  const { origin } = target;
  const [name, status] = STATUSES[code] ?? [`status ${code}`, 500];
  if (name === 'DEADLINE_EXCEEDED') return timedOut(target);
  const reason = scrub(details, target.secrets).replace(/\.?\s*Resolution note:.*|\n.*/s, '');
  if (NEVER_CONNECTED.test(details)) {
    const cause = reason.replace(/^No connection established. Last error: (Error: )?/, '');
    const message = `Cannot reach ${origin} (${cause}). ${connectionAdvice(details)}`;
    return new InferframeError('CONNECTION_FAILED', message);
  }
  if (CUT_SHORT.test(details)) {
    const message = `The reply from ${origin} was cut short (${reason}).`;
    const error = new InferframeError('CONNECTION_FAILED', message);
    // A server that is closing a connection refuses new streams, and has not looked at them.
    return details.startsWith('Stream refused')
      ? Object.assign(error, { staleConnection: true })
      : error;
  }
  if (name === 'RESOURCE_EXHAUSTED' && details.includes('larger than')) {
    const isOurLimit = details.includes(String(MAX_REPLY_BYTES));
    return isOurLimit ? replyTooLarge(target) : refusalError(target, name, 413, details);
  }
  const isRestricted = details.startsWith('This protocol is restricted');
  return refusalError(target, name, isRestricted ? 403 : status, details);
}

function connectionAdvice(details: string): string {
  if (details.startsWith('Name resolution')) return "Check the endpoint's host name.";
  if (/wrong version|packet length/i.test(details)) return 'It does not speak TLS: use grpc://.';
  if (/certificate/i.test(details)) {
    return 'If its certificate comes from a private authority, pass that one as tls.ca.';
  }
  return (
    'Check that the server is running, and that the endpoint has its gRPC port (usually 8001; ' +
    '8000 is HTTP) and scheme (grpcs:// for TLS).'
  );
}
