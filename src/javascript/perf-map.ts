// /tmp/perf-PID.map: lines of "START SIZE name", in hexadecimal, with no times.
import { MAP_ROW, type MapRanges, perfMapArea } from '../native/perf-map';
import type { ByteSource } from '../system/regular-file';
import { lastRowUpTo, rowsUpTo } from '../symbols/address';
import { type CodeIndex, type CodeSink, MAX_ENTRIES, MAX_NAME_BYTES } from './code-table';

/** Whatever lies beyond is not read. */
const MAX_MAP_SIZE = 2 ** 31;
/** How much is read at a time, which is also the limit on the length of a line. */
const READ_SIZE = 2 ** 20;
const NEWLINE = 10;

// A row of what the addon parses.
const START = 0;
const SIZE = 1;
const NAME_FROM = 2;
const NAME_TO = 3;

/** Reads and parses a batch of lines. In a `growing` map, a last line without a newline is left for later. */
function readBatch(source: ByteSource, offset: number, growing: boolean) {
  const size = Math.min(source.size, MAX_MAP_SIZE);
  const bytes = offset < size ? source.read(offset, Math.min(READ_SIZE, size - offset)) : undefined;
  if (!bytes) return undefined;
  const isLast = offset + bytes.length === size;
  const length = isLast && !growing ? bytes.length : bytes.lastIndexOf(NEWLINE) + 1;
  const rows = perfMapArea().parse(bytes.subarray(0, length));
  return { bytes, rows, end: offset + (length === 0 && !isLast ? bytes.length : length) };
}

/** Reads some lines at `offset` of a map that is still being written, and says where they end. */
export function readMapLines(source: ByteSource, offset: number, sink: Pick<CodeSink, 'add'>): number {
  const batch = readBatch(source, offset, true);
  if (!batch) return offset;
  const field = (at: number): number => batch.rows[at] as number;
  for (let at = 0; at < batch.rows.length; at += MAP_ROW)
    sink.add(field(at + START), field(at + SIZE), 0, batch.bytes, field(at + NAME_FROM), field(at + NAME_TO));
  return batch.end;
}

/** A whole map. Most entries are never sampled, so loading does no work in JavaScript for each entry. */
export class PerfMap implements CodeIndex {
  readonly validUntil = Infinity;
  readonly overflowed: boolean = false;
  /** The text, in pieces, each with the number of its first entry. */
  private readonly pieces: { first: number; bytes: Buffer }[] = [];
  private readonly rows: Float64Array;
  private readonly ranges: MapRanges;

  constructor(source: ByteSource) {
    const parts: Float64Array[] = [];
    let count = 0;
    for (let batch = readBatch(source, 0, false); batch; batch = readBatch(source, batch.end, false)) {
      const { bytes, rows } = batch;
      if (rows.length === 0) continue;
      this.overflowed = count + rows.length / MAP_ROW > MAX_ENTRIES || this.pieces.length * READ_SIZE >= MAX_NAME_BYTES;
      if (this.overflowed) break;
      this.pieces.push({ first: count, bytes });
      parts.push(rows);
      count += rows.length / MAP_ROW;
    }
    this.rows = new Float64Array(count * MAP_ROW);
    this.pieces.forEach(({ first }, index) => {
      this.rows.set(parts[index] ?? [], first * MAP_ROW);
    });
    this.ranges = perfMapArea().flatten(this.rows);
  }

  find(address: number): number {
    const range = lastRowUpTo(address, this.ranges.starts);
    return range < 0 ? -1 : (this.ranges.owners[range] as number);
  }

  start(entry: number): number {
    return this.field(entry, START);
  }

  size(entry: number): number {
    return this.field(entry, SIZE);
  }

  symbol(entry: number): string {
    const { pieces } = this;
    const piece = pieces[rowsUpTo(entry, pieces.length, (index) => pieces[index]?.first ?? 0) - 1];
    return piece?.bytes.toString('utf8', this.field(entry, NAME_FROM), this.field(entry, NAME_TO)) ?? '';
  }

  private field(entry: number, field: number): number {
    return this.rows[entry * MAP_ROW + field] as number;
  }
}
