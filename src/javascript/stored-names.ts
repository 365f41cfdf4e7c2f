// Names inside a recording. docs/internals/formats.md describes the layout.
//
// perf stops at a record of a type that it does not know, and a header feature is written only when a recording
// ends well. EVENT_TYPE is the one type that perf has long stopped writing and passes over without a look.
import { RECORD_HEADER_SIZE, RecordType } from '../perfdata/format';
import { readU64, wholeEntries } from './log-format';

const MAGIC = 'PNODEJIT';
/** Version 2 only added kinds of record and of entry. */
const VERSION = 2;
const PREFIX_SIZE = 40;
// Leaves room for a compressed record around it.
const MAX_PAYLOAD = 56 * 1024;

export const StoredKind = {
  /** Has no entries. It gives the clock offset, which a jitdump needs too. */
  clock: 0,
  /** Entries of a code log. */
  log: 1,
  /** Lines of a perf map, as entries without times. */
  map: 2,
  /** Entries of what was read from the heap, on the clock of the samples. native/v8/stored_names.h writes them. */
  heap: 3,
} as const;

export interface StoredNames {
  kind: number;
  pid: number;
  /** Added to the time of an entry, it gives the time on the clock of the samples. */
  clockOffset: number;
  /** When the record was made, in milliseconds since 1970. */
  writtenAt: number;
  entries: Buffer;
}

function encodeRecord(kind: number, pid: number, clockOffset: bigint, entries: Buffer): Buffer {
  const record = Buffer.alloc(PREFIX_SIZE + entries.length);
  record.writeUInt32LE(RecordType.EVENT_TYPE, 0);
  record.writeUInt16LE(record.length, 6);
  record.write(MAGIC, RECORD_HEADER_SIZE, 'latin1');
  record.writeUInt16LE(VERSION, 16);
  record.writeUInt16LE(kind, 18);
  record.writeUInt32LE(pid, 20);
  record.writeBigInt64LE(clockOffset, 24);
  record.writeBigUInt64LE(BigInt(Date.now()), 32);
  entries.copy(record, PREFIX_SIZE);
  return record;
}

export function encodeClock(clockOffset: bigint): Buffer {
  return encodeRecord(StoredKind.clock, 0, clockOffset, Buffer.alloc(0));
}

/** As many records as `entries` need. Each holds whole entries, so any that survive can be read. */
export function encodeStoredNames(kind: number, pid: number, clockOffset: bigint, entries: Buffer): Buffer {
  const records: Buffer[] = [];
  for (let at = 0, part; (part = wholeEntries(entries.subarray(at), MAX_PAYLOAD)).length > 0; at += part.length) {
    records.push(encodeRecord(kind, pid, clockOffset, part));
  }
  return Buffer.concat(records);
}

/** Takes a whole EVENT_TYPE record. Gives undefined for one of perf's own, and 'newer' for ours of a later version. */
export function decodeStoredNames(record: Buffer): StoredNames | 'newer' | undefined {
  if (record.length < PREFIX_SIZE || record.toString('latin1', RECORD_HEADER_SIZE, 16) !== MAGIC) return undefined;
  if (record.readUInt16LE(16) > VERSION) return 'newer';
  return {
    kind: record.readUInt16LE(18),
    pid: record.readUInt32LE(20),
    clockOffset: Number(record.readBigInt64LE(24)),
    writtenAt: readU64(record, 32),
    entries: record.subarray(PREFIX_SIZE),
  };
}
