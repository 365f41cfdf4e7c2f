// Whether a file is the text that V8 compiled, of which a recording has only the length, a hash and a count of lines.
import { StringDecoder } from 'node:string_decoder';
import type { ByteSource } from '../system/regular-file';
import type { ScriptFacts } from './description';

/** 'wrapped' has a few characters more and the same lines: by a module wrapper, or by Node's type stripping. */
export type Likeness = 'same' | 'wrapped' | 'different';

const HASH_FACTOR = 0x01000193;
const READ_SIZE = 2 ** 16;
/** The most text that a loader adds, not counting the script's own name, which a sourceURL comment repeats. */
const MOST_WRAPPING = { length: 200, lines: 3 };
const [NEWLINE, BYTE_ORDER_MARK] = [10, 0xfeff];

export function hashOf(text: string, before = 0): number {
  let hash = before;
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, HASH_FACTOR) + text.charCodeAt(at)) | 0;
  return hash >>> 0;
}

/** Compares a file with the script that ran, without holding its whole text in memory. */
export function likenessOf(file: ByteSource, facts: ScriptFacts): Likeness {
  const decoder = new StringDecoder('utf8');
  let [length, hash, lines] = [0, 0, 1];
  // Node takes the byte order mark off an ES module, and leaves it on CommonJS.
  let hashWithoutMark: number | undefined;
  const scratch = Buffer.allocUnsafe(Math.min(READ_SIZE, file.size));
  for (let at = 0; at < file.size; at += READ_SIZE) {
    const bytes = file.read(at, Math.min(READ_SIZE, file.size - at), scratch) ?? Buffer.alloc(0);
    const text = decoder.write(bytes);
    if (hashWithoutMark !== undefined) hashWithoutMark = hashOf(text, hashWithoutMark);
    if (at === 0 && text.charCodeAt(0) === BYTE_ORDER_MARK) hashWithoutMark = hashOf(text.slice(1));
    [length, hash] = [length + text.length, hashOf(text, hash)];
    for (let end = -1; (end = bytes.indexOf(NEWLINE, end + 1)) >= 0;) lines++;
  }
  const [added, addedLines] = [facts.length - length, facts.lineCount - lines];
  if ((added === 0 && hash === facts.hash) || (added === -1 && hashWithoutMark === facts.hash)) return 'same';
  const fits = added > 0 && added <= MOST_WRAPPING.length + facts.name.length;
  return fits && addedLines >= 0 && addedLines <= MOST_WRAPPING.lines ? 'wrapped' : 'different';
}
