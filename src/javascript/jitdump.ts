// jit-PID.dump, as in the kernel's tools/perf/Documentation/jitdump-specification.txt.
import type { ByteSource } from '../system/regular-file';
import type { CodeSink } from './code-table';

const MAGIC = 0x4a695444;
const HEADER_SIZE = 40;
const FLAG_ARCH_TIMESTAMP = 1;
const PREFIX_SIZE = 16;
const LOAD = { id: 0, address: 32, size: 40, name: 56 };
const MOVE = { id: 1, oldAddress: 32, address: 40, size: 48, end: 64 };
const MAX_NAME = 4096;
const READ_SIZE = 2 ** 20;

/** Bun puts a thread's id before the pid, and random letters after it. */
export const JITDUMP_NAME = /\/jit-\d+(-\d+(-\w{6})?)?\.dump$/;

/**
 * Reads the code in a jitdump; false if `source` is not one. `clockOffset` leads from CLOCK_MONOTONIC to the clock of
 * the samples. Without it, or where the runtime used a cycle counter, times are dropped and the later entry wins.
 */
export function readJitdump(source: ByteSource, sink: CodeSink, clockOffset: number | undefined): boolean {
  let bytes = source.read(0, HEADER_SIZE);
  if (!bytes || (bytes.readUInt32LE(0) !== MAGIC && bytes.readUInt32BE(0) !== MAGIC)) return false;
  const little = bytes.readUInt32LE(0) === MAGIC;
  let view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const u32 = (at: number): number => view.getUint32(at, little);
  const u64 = (at: number): number => u32(at + (little ? 4 : 0)) * 2 ** 32 + u32(at + (little ? 0 : 4));
  const timeShift = u32(little ? 32 : 36) & FLAG_ARCH_TIMESTAMP ? undefined : clockOffset;

  // `bytes` is a window at `base`, moved whenever the part of a record that we read may not lie within it.
  let base = 0;
  for (let offset = Math.max(u32(8), HEADER_SIZE); offset + PREFIX_SIZE <= source.size;) {
    if (Math.min(offset + LOAD.name + MAX_NAME, source.size) > base + bytes.length) {
      base = offset;
      bytes = source.read(base, Math.min(READ_SIZE, source.size - base));
      if (!bytes) break;
      view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    const at = offset - base;
    const size = u32(at + 4);
    if (size < PREFIX_SIZE || offset + size > source.size) break;
    const time = timeShift === undefined ? 0 : u64(at + 8) + timeShift;
    if (u32(at) === LOAD.id && size > LOAD.name) {
      const from = at + LOAD.name;
      const limit = Math.min(from + MAX_NAME, at + size);
      let to = from;
      while (to < limit && bytes[to] !== 0) to++;
      sink.add(u64(at + LOAD.address), u64(at + LOAD.size), time, bytes, from, to);
    } else if (u32(at) === MOVE.id && size >= MOVE.end) {
      sink.move(u64(at + MOVE.oldAddress), u64(at + MOVE.address), u64(at + MOVE.size), time);
    }
    offset += size;
  }
  return true;
}
