import { InferframeError, messageOf } from '../common/errors.js';
import { redactUrl } from '../common/redact-url.js';

/** The error for a file that the system would not give. `cause` is its error, or a sentence. */
export function cannotRead(path: string, cause: unknown): InferframeError {
  const file = redactUrl(path);
  return new InferframeError('FILE_ERROR', `Cannot read "${file}": ${messageOf(cause)}`, {
    file,
    cause,
  });
}

/** The error for a file that does not hold `format`, such as "a Parquet file". */
export function notOfFormat(path: string, format: string, cause?: unknown): InferframeError {
  const file = redactUrl(path);
  const message = `"${file}" is not ${format}, or is cut short or damaged.`;
  return new InferframeError('MALFORMED_DATA', message, { file, cause });
}
