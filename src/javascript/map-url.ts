// The comment by which a script names its source map.
import type { ByteSource } from '../system/regular-file';

const FIRST_TAIL = 4096;
const GROWTH = 32;
const MARK = 'sourceMappingURL=';
const OPENING = /\/[/*][#@][ \t]*$/;
const NEWLINE = 10;

/** A line that is empty or starts as a comment does. */
const isComment = (line: Buffer): boolean => /^\s*(\/[/*]|$)/.test(line.toString('latin1', 0, 80));

function urlIn(line: Buffer): string | undefined {
  const at = line.lastIndexOf(MARK);
  if (at < 0 || !OPENING.test(line.toString('latin1', Math.max(0, at - 8), at))) return undefined;
  const rest = line.toString(line.length - at > FIRST_TAIL ? 'latin1' : 'utf8', at + MARK.length).trimEnd();
  const url = rest.endsWith('*/') ? rest.slice(0, -2).trimEnd() : rest;
  // If code follows the URL, the comment is inside a string, as in a tool that writes source maps.
  return url === '' || /[\s"`]/.test(url) ? undefined : url;
}

/** Finds the sourceMappingURL comment, which only other comments may follow. The last line usually settles it. */
export function mapUrlOf(script: ByteSource): string | undefined {
  for (let size = Math.min(FIRST_TAIL, script.size); ; size = Math.min(size * GROWTH, script.size)) {
    const tail = script.read(script.size - size, size);
    for (let end = size; tail && end > 0;) {
      const start = tail.lastIndexOf(NEWLINE, end - 1) + 1;
      if (start === 0 && size < script.size) break;
      const line = tail.subarray(start, end);
      const url = urlIn(line);
      if (url !== undefined || !isComment(line)) return url;
      end = start - 1;
    }
    if (!tail || size === script.size) return undefined;
  }
}

export function decodeDataUrl(url: string): Buffer {
  const comma = url.indexOf(',');
  const data = url.slice(comma + 1);
  return url.slice(0, comma).endsWith(';base64') ? Buffer.from(data, 'base64') : Buffer.from(decodeURIComponent(data));
}
