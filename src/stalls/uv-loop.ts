// Reads libuv's own account of an event loop from the memory of its process, which runs on meanwhile.
import { closeSync, openSync, readSync } from 'node:fs';
import { robustList } from '../native/robust-list';
import { kernelLines, parseMapping } from '../perfdata/write/tasks';
import type { LoopState } from './turns';

/** arm64's mutex is longer, which moves every field after `wq_mutex`. */
const SHIFT = process.arch === 'arm64' ? 8 : 0;
/** In uv_loop_t, which is part of libuv's ABI. Two of its handles point back to it, and that is how it is found. */
const LOOP = { internalFields: 40, asyncOwner: 184 + SHIFT, time: 544 + SHIFT, signalOwner: 624 + SHIFT, size: 640 };
/** In uv__loop_internal_fields_t, from libuv 1.45 (Node 20) on. */
const FIELDS = { flags: 0, loopCount: 8, entryTime: 136, idleTime: 144, size: 152 };
/** Node sets this flag on the loops that run JavaScript, and on no other. */
const UV_METRICS_IDLE_TIME = 1;
const MOST_DATA_BYTES = 4 << 20;
/** A worker's loop is a local variable of the function that its thread starts with. */
const STACK_TOP_BYTES = 64 << 10;
const NS_PER_MS = 1e6;

const loop = Buffer.alloc(LOOP.size);
const fields = Buffer.alloc(FIELDS.size);

const word = (bytes: Buffer, at: number): number => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

/** The loops in the memory of one process. After an exec it has none. */
export class LoopMemory {
  private fd: number | undefined;

  /** Throws the system's error without the right to trace the process. */
  constructor(private readonly pid: number) {
    this.fd = openSync(`/proc/${pid}/mem`, 'r');
  }

  /** The address of the loop that a thread runs, if it has one yet. */
  find(tid: number): number | undefined {
    if (tid !== this.pid) {
      // glibc keeps the head of the robust futex list in the thread's descriptor, just above its stack.
      const top = robustList().head(tid);
      return top > STACK_TOP_BYTES ? this.search(top - (top % 8) - STACK_TOP_BYTES, STACK_TOP_BYTES) : undefined;
    }
    for (const { start, size } of this.staticData()) {
      const found = this.search(start, Math.min(size, MOST_DATA_BYTES));
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /** Undefined once the loop is closed, or its process has gone. */
  read(address: number): LoopState | undefined {
    if (this.copy(loop, address) < loop.length || word(loop, LOOP.asyncOwner) !== address) return undefined;
    if (this.copy(fields, word(loop, LOOP.internalFields)) < fields.length) return undefined;
    if (fields.readUInt32LE(FIELDS.flags) !== UV_METRICS_IDLE_TIME) return undefined;
    return {
      turns: word(fields, FIELDS.loopCount),
      waitedMs: word(fields, FIELDS.idleTime) / NS_PER_MS,
      waitingSinceMs: word(fields, FIELDS.entryTime) / NS_PER_MS || undefined,
      // libuv rounds down to whole milliseconds, so add the average error.
      clockMs: word(loop, LOOP.time) + 0.5,
    };
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  /** Where the default loop may be: the .bss of the program, which comes first, or of a library that holds libuv. */
  private staticData(): { start: number; size: number }[] {
    const regions = [];
    let program: string | undefined;
    let dataEnd: bigint | undefined;
    for (const line of kernelLines(`/proc/${this.pid}/maps`)) {
      const mapping = parseMapping(line);
      if (!mapping) continue;
      const { start, end, permissions, inode } = mapping;
      const path = Buffer.from(mapping.path).toString();
      if (inode !== 0n) program ??= path;
      const holdsLibuv = path === program || /\/lib(uv|node)\.so[^/]*$/.test(path);
      if (permissions !== 'rw-p' || !(holdsLibuv || (inode === 0n && start === dataEnd))) continue;
      if (holdsLibuv) {
        regions.push({ start: Number(start), size: Number(end - start) });
        dataEnd = end;
      } else (regions.at(-1) as { size: number }).size += Number(end - start);
    }
    return regions;
  }

  private search(start: number, size: number): number | undefined {
    const bytes = Buffer.allocUnsafeSlow(size);
    const last = this.copy(bytes, start) - LOOP.size;
    const lowHalves = new Int32Array(bytes.buffer, LOOP.asyncOwner, Math.max(0, last + 8) >> 2);
    const lowStart = start | 0;
    for (let at = 0; at <= last; at += 8) {
      // This quick test rules out nearly every place.
      if (lowHalves[at >> 2] !== ((lowStart + at) | 0)) continue;
      const address = start + at;
      if (word(bytes, at + LOOP.asyncOwner) !== address || word(bytes, at + LOOP.signalOwner) !== address) continue;
      if (this.read(address)) return address;
    }
    return undefined;
  }

  private copy(target: Buffer, address: number): number {
    try {
      return this.fd === undefined ? 0 : readSync(this.fd, target, 0, target.length, address);
    } catch {
      // Nothing is mapped there, or it is no address.
      return 0;
    }
  }
}
