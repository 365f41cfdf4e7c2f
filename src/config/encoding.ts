import { isUtf8 } from 'node:buffer';
import { PerfError } from '../base/errors';

/**
 * A file taken apart into its form and its content. perf's grammar is one of bytes, so `content` holds a character
 * for each byte, and what an edit does not touch is written back as it was, valid in its encoding or not.
 */
export interface Source {
  path: string;
  content: string;
  encoding: 'UTF-8' | 'Latin-1' | 'UTF-16LE' | 'UTF-16BE';
  byteOrderMark: boolean;
  /** Lines end in a lone carriage return, which `content` holds as a line feed. */
  carriageReturns: boolean;
}

const UTF8_MARK = '\xef\xbb\xbf';

function utf16Encoding(bytes: Buffer): 'UTF-16LE' | 'UTF-16BE' | undefined {
  const [first, second] = bytes;
  // Without a mark, the zero half of the first character tells: it is ASCII in any valid file.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'UTF-16LE';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'UTF-16BE';
  return undefined;
}

function fromUtf16(path: string, bytes: Buffer, encoding: string): Buffer {
  try {
    return Buffer.from(new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes));
  } catch (cause) {
    throw new PerfError('ERR_CONFIG_SYNTAX', `${path} begins as ${encoding} text, but is not valid as such`, {
      hint: 'Save it as UTF-8.',
      cause,
    });
  }
}

export function decodeSource(path: string, bytes: Buffer): Source {
  const wide = utf16Encoding(bytes);
  const text = (wide ? fromUtf16(path, bytes, wide) : bytes).toString('latin1');
  const byteOrderMark = text.startsWith(UTF8_MARK);
  const content = byteOrderMark ? text.slice(UTF8_MARK.length) : text;
  const carriageReturns = content.includes('\r') && !content.includes('\n');
  return {
    path,
    content: carriageReturns ? content.replaceAll('\r', '\n') : content,
    encoding: wide ?? (byteOrderMark || isUtf8(bytes) ? 'UTF-8' : 'Latin-1'),
    byteOrderMark,
    carriageReturns,
  };
}

export function encodeSource({ content, encoding, byteOrderMark, carriageReturns }: Source): Buffer {
  const text = carriageReturns ? content.replaceAll('\n', '\r') : content;
  const bytes = Buffer.from(byteOrderMark ? UTF8_MARK + text : text, 'latin1');
  if (!encoding.startsWith('UTF-16')) return bytes;
  const wide = Buffer.from(bytes.toString(), 'utf16le');
  return encoding === 'UTF-16BE' ? wide.swap16() : wide;
}

/** Each name and value is judged alone, so that one Latin-1 comment does not garble a UTF-8 file. */
export function toText(content: string): string {
  if (!/[\x80-\xff]/.test(content)) return content;
  const bytes = Buffer.from(content, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : content;
}

/** The inverse of `toText`, in the encoding of this file. */
export function toContent(text: string, { path, encoding }: Source): string {
  const content = Buffer.from(text, encoding === 'Latin-1' ? 'latin1' : 'utf8').toString('latin1');
  if (toText(content) === text) return content;
  throw new PerfError('ERR_CONFIG_VALUE', `${path} is in ${encoding}, which cannot hold '${text}'`, {
    hint: encoding === 'Latin-1' ? 'Save the file as UTF-8 first.' : undefined,
  });
}
