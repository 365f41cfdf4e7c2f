import { machine } from 'node:os';
import { describeErrno, PerfError } from '../base/errors';
import { threadsArea, type ThreadSnapshot } from '../native/threads';
import type { TaskMapping } from '../perfdata/write/records';
import { kernelLines, parseMapping } from '../perfdata/write/tasks';
import { Errno } from '../system/errno';
import { readKernelFile } from '../system/files';
import { statusField } from '../system/permissions';
import { ptraceDenial } from '../system/ptrace';
import type { RegularFile } from '../system/regular-file';
import { isThreadRunning, noSuchTask, ownThreadId, statFields, threadsOf } from '../system/threads';
import { AddressSpace } from '../symbols/address-space';
import { Binaries } from '../symbols/binaries';
import { JitNames } from '../javascript/names';
import { openV8Binary, v8SupportOfProcess } from '../javascript/v8-support';
import { deviceNumber } from '../symbols/recorded-machine';
import type { HeapSource } from './heap-frames';
import type { SourceThread, StackSource } from './stack-types';

/** A thread stops as soon as it runs, but on a busy machine that can take a while. */
const PATIENCE_MS = 5000;
const PATIENCE_UNINTERRUPTIBLE_MS = 50;
/** A thread has one tracer at a time, and another call like this one holds it only for a moment. */
const ATTEMPTS = 25;
const PAUSE_MS = 10;
/** The stack pointer may move this far between one snapshot and the next. */
const STACK_SLACK = 64 << 10;

/** For a caller that reads again and again in the background, and wants the names of JavaScript only. */
export interface RepeatedReads {
  /** The binaries keep their unwind tables from one read to the next. The caller must close them. */
  binaries: Binaries;
  /** How long to wait for a thread in an uninterruptible sleep. It stops when the sleep ends, with the same stack. */
  uninterruptibleMs: number;
}

function whyDenied(tid: number): [cause: string, hint?: string] {
  const tracer = Number(statusField('TracerPid', tid));
  if (tracer > 0) return [`process ${tracer} is already tracing it`, 'Detach that debugger first.'];
  if (statusField('VmSize', tid) === undefined) return ['it is a kernel thread, which has no stack in user space'];
  return ptraceDenial(tid);
}

function cannotStop(tid: number, errno: number): PerfError {
  const denied = errno === Errno.EPERM || errno === Errno.EACCES;
  const [cause, hint] = denied ? whyDenied(tid) : [describeErrno(errno)];
  return new PerfError(denied ? 'ERR_PTRACE_DENIED' : 'ERR_IO', `cannot read the stack of thread ${tid}: ${cause}`, {
    hint,
    errno,
  });
}

/** Threads are stopped one at a time, each only while its stack is copied. */
export class LiveProcess implements StackSource {
  readonly machine = machine();
  readonly pid: number;
  /** The threads of which to take snapshots. */
  private readonly tasks: { tid: number; name: string }[];
  private readonly binaries: Binaries;
  private maps: { tid: number; mappings: TaskMapping[] } = { tid: 0, mappings: [] };
  private readonly ends: Float64Array;
  private v8Binary: RegularFile | undefined;

  /** `task` is the process, or any of its threads. */
  constructor(
    task: number,
    kind: 'process' | 'thread',
    private readonly repeated?: RepeatedReads,
  ) {
    this.binaries = repeated?.binaries ?? new Binaries();
    this.pid = Number(statusField('Tgid', task));
    if (!this.pid) throw noSuchTask(kind, task);
    const own = ownThreadId();
    this.tasks = threadsOf(this.pid)
      .filter((tid) => tid !== own)
      .map((tid) => ({ tid, name: readKernelFile(`/proc/${tid}/comm`) ?? '' }));
    this.readMaps();
    this.ends = Float64Array.from(this.maps.mappings, ({ end }) => Number(end));
  }

  /** All the snapshots come before any slow work, so that they are close in time. */
  threads(only: number | undefined, copySize: number): SourceThread[] {
    const taken = new Map<number, ThreadSnapshot & { tid: number; name: string }>();
    for (const task of this.tasks.filter(({ tid }) => (only ?? tid) === tid)) {
      const snapshot = this.snapshot(task.tid, copySize, []);
      if (snapshot) taken.set(task.tid, { ...task, ...snapshot });
    }
    const { threads, error } = threadsArea().ofSnapshots(this.pid, [...taken.values()]);
    if (threads.length < taken.size) throw new PerfError('ERR_INTERNAL', `libdw lists no threads: ${error}`);
    return threads.map(({ tid, ...state }) => {
      const { name = '', regions = [] } = taken.get(tid) ?? {};
      return { tid, name, snapshot: () => ({ ...state, regions }) };
    });
  }

  snapshot(tid: number, copySize: number, elsewhere: readonly number[]): ThreadSnapshot | undefined {
    // If the thread has exited, its id may belong to another process by now.
    for (let attempt = 1; isThreadRunning(tid) && Number(statusField('Tgid', tid)) === this.pid; attempt++) {
      if (attempt > ATTEMPTS) throw cannotStop(tid, Errno.EPERM);
      const uninterruptibleMs = this.repeated?.uninterruptibleMs ?? PATIENCE_UNINTERRUPTIBLE_MS;
      const patience = statFields(tid)?.[0] === 'D' ? uninterruptibleMs : PATIENCE_MS;
      const result = threadsArea().snapshot(tid, patience, copySize, this.ends, Float64Array.from(elsewhere));
      if (typeof result === 'object') return result;
      if (result === Errno.ESRCH) break;
      if (result !== Errno.EPERM) throw cannotStop(tid, result);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS);
    }
    return undefined;
  }

  copyStart(address: number): number | undefined {
    const mapping = this.maps.mappings.find(({ start, end }) => start <= address && address < end);
    return mapping?.permissions.startsWith('rw') ? Math.max(Number(mapping.start), address - STACK_SLACK) : undefined;
  }

  addressSpace(): AddressSpace {
    // Code may have been loaded or compiled since the first look.
    this.readMaps();
    const space = new AddressSpace(this.pid);
    for (const mapping of this.maps.mappings.filter(({ permissions }) => permissions[2] === 'x')) {
      const mapped = {
        pid: this.maps.tid,
        start: Number(mapping.start),
        end: Number(mapping.end),
        offset: Number(mapping.offset),
        path: Buffer.from(mapping.path).toString(),
        identity: { device: deviceNumber(BigInt(mapping.major), BigInt(mapping.minor)), inode: mapping.inode },
      };
      space.map(this.binaries.mapping(mapped));
    }
    return space;
  }

  jitNames(): JitNames {
    return JitNames.ofProcess(this.pid);
  }

  heap(): HeapSource | undefined {
    const { tid, mappings } = this.maps;
    const support = v8SupportOfProcess(tid);
    this.v8Binary = support && openV8Binary(tid);
    if (!support || !this.v8Binary) return undefined;
    const anonymous = mappings.filter(({ permissions, inode }) => permissions[2] === 'x' && inode === 0n);
    const code = anonymous.filter(({ path }) => !/^\[v/.test(Buffer.from(path).toString()));
    const generated = Float64Array.from(code.flatMap(({ start, end }) => [Number(start), Number(end)]));
    return { support, fd: this.v8Binary.fd, memory: tid, generated };
  }

  close(): void {
    this.v8Binary?.close();
    if (!this.repeated) this.binaries.close();
  }

  /** A leader that has exited shows no maps, and a thread that exits meanwhile shows only some. */
  private readMaps(): void {
    for (const { tid } of this.tasks) {
      const mappings = [...kernelLines(`/proc/${tid}/maps`)].flatMap((line) => parseMapping(line) ?? []);
      if (mappings.length === 0 || !isThreadRunning(tid)) continue;
      this.maps = { tid, mappings };
      return;
    }
  }
}
