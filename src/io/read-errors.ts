import { InferframeError, messageOf } from '../common/errors.js';
import { redactUrl } from '../common/redact-url.js';

/** How DuckDB says that a file does not end as Parquet does. */
const NO_PARQUET_FOOTER = /too small to be a Parquet file|No magic bytes found at end of file/;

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

/** DuckDB's message as one of ours, if it says that one of these files is not Parquet. */
export function explainNotParquet(message: string, files: string[]): InferframeError | undefined {
  if (!NO_PARQUET_FOOTER.test(message)) return undefined;
  const file = files.find((path) => message.includes(`'${path}'`));
  return file === undefined ? undefined : notOfFormat(file, 'a Parquet file');
}
