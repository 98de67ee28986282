import { InferframeError } from '../common/errors.js';
import { holdsLiteralSecret } from '../providers/options/literal-secrets.js';
import { mapStrings, type OptionValues } from '../providers/options/names.js';

/** A provider's options as JSON, with tags for the values that JSON would change. */
export function packOptions(options: OptionValues): OptionValues {
  // This turns each Buffer, which is a PEM file, into its text.
  const texts = mapStrings(options, (text) => text) as OptionValues;
  for (const [option, value] of Object.entries(texts)) {
    if (!holdsLiteralSecret(option, value)) continue;
    throw new InferframeError(
      'INVALID_OPTION',
      `Option "${option}" holds a secret, which must not travel through Redis. Write ` +
        `'\${env:NAME}' in its place, and start each worker with --allow-env NAME.`,
      { option },
    );
  }
  return JSON.parse(JSON.stringify(texts, pack));
}

export function unpackOptions(options: OptionValues): OptionValues {
  return JSON.parse(JSON.stringify(options), (_name, value) => {
    if (typeof value?.$bigint === 'string') return BigInt(value.$bigint);
    if (typeof value?.$number === 'string') return Number(value.$number);
    return typeof value?.$bytes === 'string'
      ? new Uint8Array(Buffer.from(value.$bytes, 'base64'))
      : value;
  });
}

function pack(_name: string, value: unknown): unknown {
  if (typeof value === 'bigint') return { $bigint: String(value) };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $number: String(value) };
  if (value instanceof Uint8Array) return { $bytes: Buffer.from(value).toString('base64') };
  const isTypedArray = ArrayBuffer.isView(value) && Symbol.iterator in value;
  return isTypedArray ? [...(value as Iterable<unknown>)] : value;
}
