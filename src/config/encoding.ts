import { PerfError } from '../base/errors';
import { type TextForm, textForm, toText, UTF8_MARK } from '../system/text-file';

/**
 * A config file, kept as bytes because perf parses bytes. Whatever an edit does not touch is written back unchanged,
 * even if it is not valid in the file's encoding.
 */
export interface Source extends TextForm {
  path: string;
}

export function decodeSource(path: string, bytes: Buffer): Source {
  return {
    path,
    ...textForm(bytes, (problem, hint) => new PerfError('ERR_CONFIG_SYNTAX', `${path} ${problem}`, { hint })),
  };
}

export function encodeSource({ content, encoding, byteOrderMark, carriageReturns }: Source): Buffer {
  const text = carriageReturns ? content.replaceAll('\n', '\r') : content;
  const bytes = Buffer.from(byteOrderMark ? UTF8_MARK + text : text, 'latin1');
  if (!encoding.startsWith('UTF-16')) return bytes;
  const wide = Buffer.from(bytes.toString(), 'utf16le');
  return encoding === 'UTF-16BE' ? wide.swap16() : wide;
}

/** The inverse of `toText`, in the encoding of this file. */
export function toContent(text: string, { path, encoding }: Source): string {
  const content = Buffer.from(text, encoding === 'Latin-1' ? 'latin1' : 'utf8').toString('latin1');
  if (toText(content) === text) return content;
  throw new PerfError('ERR_CONFIG_VALUE', `${path} is in ${encoding}, which cannot hold '${text}'`, {
    hint: encoding === 'Latin-1' ? 'Save the file as UTF-8 first.' : undefined,
  });
}
