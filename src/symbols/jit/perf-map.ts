// /tmp/perf-PID.map: lines of "START SIZE name", in hexadecimal, with no times.
import type { ByteSource } from '../../system/regular-file';
import type { CodeSink } from './code-table';

/** Whatever lies beyond is not read. */
export const MAX_MAP_SIZE = 2 ** 31;
/** Also the longest line that is read. */
const READ_SIZE = 2 ** 20;
const NEWLINE = 10;

const HEX = new Int8Array(256).fill(-1);
for (let digit = 0; digit < 16; digit++) {
  HEX[digit.toString(16).charCodeAt(0)] = HEX[digit.toString(16).toUpperCase().charCodeAt(0)] = digit;
}

class LineParser {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  /** A number and the blanks after it, or -1. */
  number(): number {
    const { bytes } = this;
    let at = this.at;
    if (bytes[at] === 0x30 && bytes[at + 1] === 0x78) at += 2;
    const first = at;
    let value = 0;
    for (let digit; (digit = HEX[bytes[at] ?? 0] ?? -1) >= 0; at++) value = value * 16 + digit;
    const last = at;
    while (bytes[at] === 0x20 || bytes[at] === 0x09) at++;
    this.at = at;
    return last > first && at > last && value <= Number.MAX_SAFE_INTEGER ? value : -1;
  }
}

/** V8 does not escape a newline in a pattern or a function's name, so such an entry runs on into the next line. */
function isCutShort(bytes: Buffer, from: number, to: number): boolean {
  return /^(RegExp|JS:(?!.*:\d+$))/s.test(bytes.toString('latin1', from, Math.min(to, from + 4096)));
}

function parseLines(bytes: Buffer, sink: Pick<CodeSink, 'add'>): void {
  const parser = new LineParser(bytes);
  // An entry is held until the next line shows that it is complete.
  let start = -1;
  let size = 0;
  let from = 0;
  let to = 0;
  for (let line = 0, end; line < bytes.length; line = end + 1) {
    end = bytes.indexOf(NEWLINE, line);
    if (end < 0) end = bytes.length;
    parser.at = line;
    const nextStart = parser.number();
    const nextSize = nextStart < 0 ? -1 : parser.number();
    if (nextSize < 0 || parser.at >= end) {
      if (start >= 0 && to === line - 1 && to - from < 4096 && isCutShort(bytes, from, to)) to = end;
      continue;
    }
    if (start >= 0) sink.add(start, size, 0, bytes, from, to);
    start = nextStart;
    size = nextSize;
    from = parser.at;
    to = end;
  }
  if (start >= 0) sink.add(start, size, 0, bytes, from, to);
}

/** Reads some lines at `offset` and says where they end. In a map that is `growing`, a line needs its newline. */
export function readMapLines(source: ByteSource, offset: number, sink: Pick<CodeSink, 'add'>, growing = false): number {
  const size = Math.min(source.size, MAX_MAP_SIZE);
  const bytes = offset < size ? source.read(offset, Math.min(READ_SIZE, size - offset)) : undefined;
  if (!bytes) return offset;
  const isLast = offset + bytes.length === size;
  const length = isLast && !growing ? bytes.length : bytes.lastIndexOf(NEWLINE) + 1;
  parseLines(bytes.subarray(0, length), sink);
  return offset + (length === 0 && !isLast ? bytes.length : length);
}

export function readPerfMap(source: ByteSource, sink: Pick<CodeSink, 'add'>): void {
  for (let offset = 0, next; (next = readMapLines(source, offset, sink)) > offset;) offset = next;
}
