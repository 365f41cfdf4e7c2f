// The code log that native/v8 writes. docs/internals/formats.md describes it.
import type { ByteSource } from '../system/regular-file';
import type { CodeTable } from './code-table';
import type { StoredMaps } from './stored-maps';

/** The clock of the times in a log. */
export const CLOCK_MONOTONIC = 1;
export const LOG_SUFFIX = '.jitlog';
const MAGIC = 'PNJITLOG';
/** Version 2 only added kinds of entry. */
const VERSIONS = [1, 2];
const HEADER_SIZE = 40;
const ENTRY_SIZE = 32;
const MAX_NAME = 4096;
const READ_SIZE = 2 ** 20;

const Kind = { code: 1, move: 2, forget: 3, startup: 4, unknown: 5, described: 6, map: 7 } as const;

/** The value of `endReason` when a compacted log has taken this one's place. */
export const REPLACED = -1;

export interface LogHeader {
  size: number;
  /** The process's id inside its own pid namespace. `pidNamespace` is that namespace's inode number. */
  pid: number;
  pidNamespace: number;
  /** Zero while the log grows. Then REPLACED, or the errno that ended it. */
  endReason: number;
  endTime: bigint;
  /** Where the entries end. Infinity if they fill the file. */
  length: number;
}

/** Undefined for anything but a log of a version that we know. */
export function readLogHeader(source: ByteSource): LogHeader | undefined {
  const bytes = source.read(0, HEADER_SIZE);
  if (bytes?.toString('latin1', 0, 8) !== MAGIC || !VERSIONS.includes(bytes.readUInt16LE(8))) return undefined;
  return {
    size: Math.max(bytes.readUInt16LE(10), HEADER_SIZE),
    pid: bytes.readUInt32LE(12),
    pidNamespace: bytes.readUInt32LE(16),
    endReason: bytes.readInt32LE(20),
    endTime: bytes.readBigUInt64LE(24),
    length: bytes.readUInt32LE(32) || Infinity,
  };
}

/** Exact up to 2^53, which covers user addresses. A wall-clock time is rounded to a fraction of a microsecond. */
export function readU64(bytes: Buffer, at: number): number {
  return bytes.readUInt32LE(at + 4) * 2 ** 32 + bytes.readUInt32LE(at);
}

/** The size of the entry at `at`, or 0 if no whole entry lies between there and `end`. */
function entrySize(bytes: Buffer, at: number, end: number): number {
  const size = at + ENTRY_SIZE <= end ? bytes.readUInt16LE(at + 2) : 0;
  return size >= ENTRY_SIZE && size % 8 === 0 && at + size <= end ? size : 0;
}

/** As many whole entries from the start of `bytes` as fit in `limit` bytes. */
export function wholeEntries(bytes: Buffer, limit = bytes.length): Buffer {
  const end = Math.min(limit, bytes.length);
  let at = 0;
  for (let size; (size = entrySize(bytes, at, end)) > 0;) at += size;
  return bytes.subarray(0, at);
}

/** The next batch of whole entries at `offset` of a log; empty at its end. */
export function readEntries(source: ByteSource, offset: number, header: LogHeader): Buffer {
  const length = Math.max(0, Math.min(READ_SIZE, Math.min(source.size, header.length) - offset));
  return wholeEntries(source.read(offset, length) ?? Buffer.alloc(0));
}

/** Adds entries to a table, with `clockOffset` added to their times. Kinds from a later release are passed over. */
export function replayEntries(bytes: Buffer, table: CodeTable, clockOffset = 0, maps?: StoredMaps): void {
  for (let at = 0, size; (size = entrySize(bytes, at, bytes.length)) > 0; at += size) {
    const kind = bytes.readUInt16LE(at);
    const stamp = readU64(bytes, at + 8);
    const time = stamp === 0 ? 0 : stamp + clockOffset;
    const address = readU64(bytes, at + 16);
    const codeSize = bytes.readUInt32LE(at + 24);
    const rest = at + ENTRY_SIZE;
    const nameEnd = Math.min(rest + bytes.readUInt32LE(at + 28), at + size);
    if (kind === Kind.code) {
      const isPadding = at + size - nameEnd < 8;
      table.add(address, codeSize, time, bytes, rest, nameEnd, isPadding ? nameEnd : at + size);
    } else if (kind === Kind.described) {
      table.add(address, codeSize, time, bytes, rest, nameEnd, at + size, true);
    } else if (kind === Kind.unknown) {
      table.forget(address, codeSize, time);
    } else if (kind === Kind.map) {
      const script = { hash: bytes.readUInt32LE(at + 16), length: bytes.readUInt32LE(at + 20) };
      maps?.add(script, codeSize, stamp, bytes.subarray(rest, nameEnd));
    } else if (kind === Kind.move && size >= ENTRY_SIZE + 8) {
      table.move(readU64(bytes, rest), address, codeSize, time);
    } else if (kind === Kind.forget) {
      table.forgetAll(time);
    } else if (kind === Kind.startup) {
      table.addStartupScript(time, bytes, rest, nameEnd);
    }
  }
}

/** Adds a whole log to a table. False if `source` is not a log. */
export function replayLog(source: ByteSource, table: CodeTable, maps?: StoredMaps): boolean {
  const header = readLogHeader(source);
  if (!header) return false;
  for (let at = header.size, batch; (batch = readEntries(source, at, header)).length > 0; at += batch.length) {
    replayEntries(batch, table, 0, maps);
  }
  return true;
}

function blankEntry(kind: number, payloadSize: number): Buffer {
  const entry = Buffer.allocUnsafe(ENTRY_SIZE + Math.ceil(payloadSize / 8) * 8).fill(0);
  entry.writeUInt16LE(kind, 0);
  entry.writeUInt16LE(entry.length, 2);
  return entry;
}

/** An entry without a time, for a line of a perf map. */
export function codeEntry(start: number, size: number, name: Buffer): Buffer {
  const length = Math.min(name.length, MAX_NAME);
  const entry = blankEntry(Kind.code, length);
  entry.writeUInt32LE(start % 2 ** 32, 16);
  entry.writeUInt32LE(Math.floor(start / 2 ** 32), 20);
  entry.writeUInt32LE(Math.min(size, 2 ** 32 - 1), 24);
  entry.writeUInt32LE(length, 28);
  name.copy(entry, ENTRY_SIZE, 0, length);
  return entry;
}

/** Says that code went unlogged from `time` on, so that earlier names may be wrong by then. */
export function forgetEntry(time: bigint): Buffer {
  const entry = blankEntry(Kind.forget, 0);
  entry.writeBigUInt64LE(time, 8);
  return entry;
}
