// Decodes all text that users save or type. It accepts UTF-8 with or without a byte-order mark, UTF-16 in either byte
// order, and Latin-1, with the line endings of Unix, Windows or classic Mac OS.
import { isUtf8 } from 'node:buffer';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { ioError, PerfError } from '../base/errors';

/** Builds the error to throw. `problem` is a clause such as "is not a text file". */
export type Refusal = (problem: string, hint: string) => PerfError;

/** A file's content, and what is needed to write it back in its original encoding. */
export interface TextForm {
  /** A binary string, with one character per byte. The bytes are UTF-8 unless the file is in Latin-1. */
  content: string;
  encoding: 'UTF-8' | 'Latin-1' | 'UTF-16LE' | 'UTF-16BE';
  byteOrderMark: boolean;
  /** Lines end in a lone carriage return, which `content` holds as a line feed. */
  carriageReturns: boolean;
}

export const UTF8_MARK = '\xef\xbb\xbf';
const SAVE_AS_UTF8 = 'Save it as UTF-8.';
const PIECE_BYTES = 1 << 16;

function utf16Encoding(bytes: Buffer): 'UTF-16LE' | 'UTF-16BE' | undefined {
  const [first, second] = bytes;
  // Without a byte-order mark, look for the zero byte of the first character, which is ASCII in every file we read.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'UTF-16LE';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'UTF-16BE';
  return undefined;
}

function fromUtf16(bytes: Buffer, encoding: string, refuse: Refusal): Buffer {
  try {
    return Buffer.from(new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes));
  } catch {
    throw refuse(`begins as ${encoding} text, but is not valid as such`, SAVE_AS_UTF8);
  }
}

/** Decodes a file without losing anything, so that it can be written back unchanged. */
export function textForm(bytes: Buffer, refuse: Refusal): TextForm {
  const wide = utf16Encoding(bytes);
  const text = (wide ? fromUtf16(bytes, wide, refuse) : bytes).toString('latin1');
  const byteOrderMark = text.startsWith(UTF8_MARK);
  const content = byteOrderMark ? text.slice(UTF8_MARK.length) : text;
  const carriageReturns = content.includes('\r') && !content.includes('\n');
  return {
    content: carriageReturns ? content.replaceAll('\r', '\n') : content,
    encoding: wide ?? (byteOrderMark || isUtf8(bytes) ? 'UTF-8' : 'Latin-1'),
    byteOrderMark,
    carriageReturns,
  };
}

/**
 * Decodes a piece of `content`, as UTF-8 if it is valid and else as Latin-1. Deciding piece by piece keeps one Latin-1
 * comment from garbling a UTF-8 file.
 */
export function toText(content: string): string {
  if (!/[\x80-\xff]/.test(content)) return content;
  const bytes = Buffer.from(content, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : content;
}

/** Decodes a file, and turns each line end into LF. Calls `onGuess` if it had to assume Latin-1. */
export function decodeText(bytes: Buffer, refuse: Refusal, onGuess?: () => void): string {
  const { content, encoding } = textForm(bytes, refuse);
  if (content.includes('\0')) throw refuse('is not a text file', SAVE_AS_UTF8);
  if (encoding === 'Latin-1') onGuess?.();
  return content.replaceAll('\r\n', '\n').replace(/[\x80-\xff]+/g, toText);
}

/** Undefined if there are over `limit` bytes. It counts as it reads, as pipes and kernel files report no size. */
function readUpTo(fd: number, limit: number): Buffer | undefined {
  if (fstatSync(fd).size > limit) return undefined;
  const pieces: Buffer[] = [];
  const buffer = Buffer.allocUnsafe(PIECE_BYTES);
  for (let total = 0, size; (size = readSync(fd, buffer)) > 0;) {
    if ((total += size) > limit) return undefined;
    pieces.push(Buffer.from(buffer.subarray(0, size)));
  }
  return Buffer.concat(pieces);
}

/** Reads a text file that the user named. It may be a pipe. */
export function readTextFile(path: string, limitMiB: number, onWarning?: (message: string) => void): string {
  let fd: number | undefined;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_NOCTTY);
    const bytes = readUpTo(fd, limitMiB * 2 ** 20);
    if (!bytes) throw new PerfError('ERR_TOO_LARGE', `${path} is over ${limitMiB} MiB, the most that is read`);
    return decodeText(
      bytes,
      (problem, hint) => new PerfError('ERR_WRONG_FILE', `${path} ${problem}`, { hint }),
      () => onWarning?.(`${path} was read as Latin-1; if that is wrong, save it as UTF-8`),
    );
  } catch (error) {
    throw ioError(`read ${path}`, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The lines that are not blank, without the spaces around them. */
export const filledLines = (text: string): string[] => text.match(/\S(?:.*\S)?/g) ?? [];

/** The lines of a program's source. Undefined if it is not text. */
export function sourceLines(bytes: Buffer): string[] | undefined {
  try {
    return decodeText(bytes, (problem) => new PerfError('ERR_WRONG_FILE', problem)).split('\n');
  } catch (error) {
    if (error instanceof PerfError) return undefined;
    throw error;
  }
}
