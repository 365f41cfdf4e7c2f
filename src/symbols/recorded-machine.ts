import { hostname } from 'node:os';
import type { Features } from '../perfdata/features/types';
import { CpuMode, Misc } from '../perfdata/format';
import type { PerfRecord } from '../perfdata/records/types';
import { toAddress } from './address';
import { AddressSpace } from './address-space';
import { Binaries } from './binaries';
import type { Binary } from './binary';
import { KERNEL_NAME } from './cache-layout';
import type { MappedFile, NameOptions } from './file-finder';
import { isRunningKernel, Kernel, KernelFunction, KernelModule } from './kernel';
import { SlowReads } from './slow-reads';

export interface Process {
  readonly pid: number;
  space: AddressSpace;
  /** Its mappings before its latest exec. They are kept for as long as it may still be inside that system call. */
  beforeExec: AddressSpace | undefined;
}

export interface Thread {
  readonly tid: number;
  readonly process: Process;
  /** ':TID' until a record names it. */
  comm: string;
}

type MappingRecord = Extract<PerfRecord, { type: 'MMAP' | 'MMAP2' }>;

const MODULE_PATH = /^\[.*\]$|\.ko(\.\w+)?$/;

/** st_dev, as glibc's makedev encodes it. */
export function deviceNumber(major: bigint, minor: bigint): bigint {
  return ((major & 0xfffn) << 8n) | ((major >> 12n) << 44n) | (minor & 0xffn) | ((minor >> 8n) << 20n);
}

/** The recorded machine's threads and mappings, as they are after the records given so far. */
export class RecordedMachine {
  readonly binaries: Binaries;
  readonly kernel: Kernel;
  readonly kernelSpace = new AddressSpace(-1);
  readonly reads = new SlowReads();
  private readonly threads = new Map<number, Thread>();
  /** Null for a path that stood for several files. */
  private readonly buildIds = new Map<string, string | null>();
  private buildIdsSeen = 0;
  private readonly isHere: boolean;

  constructor(
    private readonly features: Features,
    options: NameOptions,
  ) {
    this.binaries = new Binaries(options, () => isRunningKernel(this.kernel.recorded));
    // perf lists the kernel under the path of its vmlinux, if it found one.
    const listed = features.buildIds?.find(
      ({ cpuMode, path }) => cpuMode === CpuMode.kernel && (path.startsWith(KERNEL_NAME) || !MODULE_PATH.test(path)),
    );
    this.kernel = new Kernel({ buildId: listed?.buildId, release: features.osRelease }, this.binaries.finder);
    this.binaries.intern(KERNEL_NAME, () => this.kernel);
    this.isHere = features.hostname === hostname();
  }

  /**
   * Reads, on other threads, the large symbol tables that the recording will need. It never fails: an error comes up
   * again, and is reported, when a name is asked for.
   */
  async readAhead(): Promise<void> {
    const programs = this.features.buildIds?.filter(({ cpuMode }) => cpuMode === CpuMode.user) ?? [];
    const hasKernel = this.kernel.recorded.buildId !== undefined && this.binaries.finder.options.vmlinux === undefined;
    await Promise.allSettled([hasKernel && this.kernel.readList(false), this.binaries.finder.readAhead(programs)]);
  }

  /** Shares the tables that were read for the stream before this one, of the same boot and with the same options. */
  inheritTables(other: RecordedMachine): void {
    this.kernel.inheritList(other.kernel);
    this.binaries.inheritTables(other.binaries);
  }

  thread(pid: number, tid: number): Thread {
    const known = this.threads.get(tid);
    // A task that has been reaped reports a pid of -1.
    if (known && (known.process.pid === pid || pid === -1)) return known;
    return this.createThread(pid, tid);
  }

  /** Takes in the next record in time order. Returns the binary that it maps, if any. */
  apply(record: PerfRecord): Binary | undefined {
    const cpuMode = record.misc & Misc.cpuModeMask;
    if (cpuMode === CpuMode.guestKernel || cpuMode === CpuMode.guestUser) return undefined;
    if (record.type === 'MMAP' || record.type === 'MMAP2') {
      return cpuMode === CpuMode.kernel ? this.mapKernel(record) : this.mapUser(record);
    }
    if (record.type === 'COMM') {
      const thread = this.thread(record.pid, record.tid);
      thread.comm = record.comm;
      if (record.exec)
        Object.assign(thread.process, { beforeExec: thread.process.space, space: new AddressSpace(record.pid) });
    } else if (record.type === 'FORK') {
      const parent = this.thread(record.parentPid, record.parentTid);
      const inherits = record.pid !== record.parentPid && !(record.misc & Misc.forkExec);
      const child = this.createThread(
        record.pid,
        record.tid,
        inherits ? parent.process.space.fork(record.pid) : undefined,
      );
      if (parent.comm !== `:${parent.tid}`) child.comm = parent.comm;
    } else if (record.type === 'KSYMBOL') {
      const start = toAddress(record.address);
      const end = start + record.length;
      const binary = new KernelFunction({ name: record.name, start, end, sized: true });
      if (record.unregistered) this.kernelSpace.unmap(start, end);
      else this.kernelSpace.map({ start, end, offset: 0, binary });
    }
    return undefined;
  }

  private createThread(pid: number, tid: number, space?: AddressSpace): Thread {
    const process =
      pid === tid
        ? { pid, space: space ?? new AddressSpace(pid), beforeExec: undefined }
        : this.thread(pid, pid).process;
    const thread = { tid, process, comm: tid === 0 ? 'swapper' : `:${tid}` };
    this.threads.set(tid, thread);
    return thread;
  }

  private mapUser(record: MappingRecord): Binary {
    const { pid, tid, path } = record;
    const start = toAddress(record.start);
    const end = start + Number(record.length);
    const mapped: MappedFile = {
      pid,
      start,
      end,
      offset: toAddress(record.offset),
      path,
      buildId: this.buildIdOf(record),
    };
    if (record.type === 'MMAP2' && record.inode && this.isHere) {
      mapped.identity = {
        device: deviceNumber(BigInt(record.major ?? 0), BigInt(record.minor ?? 0)),
        inode: record.inode,
      };
    }
    const mapping = this.binaries.mapping(mapped, (record.misc & Misc.mmapData) !== 0);
    this.thread(pid, tid).process.space.map(mapping);
    return mapping.binary;
  }

  private mapKernel(record: MappingRecord): Binary | undefined {
    const { path } = record;
    const { kernel, binaries } = this;
    let start = toAddress(record.start);
    let end = toAddress(record.start + record.length);
    let binary: Binary = kernel;
    if (path.startsWith(KERNEL_NAME.slice(0, -1))) {
      const name = path.slice(KERNEL_NAME.length);
      if (name && record.offset) kernel.recorded.anchor = { name, address: toAddress(record.offset) };
      if (record.type === 'MMAP2' && record.buildId) kernel.recorded.buildId = record.buildId;
      // Old recorders give the kernel a start of 0. One that could not see kernel addresses also gives a length of 0.
      if (start === 0 || end <= start) [start, end] = [-Infinity, Infinity];
    } else if (path.startsWith('/') || path.startsWith('[')) {
      const create = (): Binary => new KernelModule(path, this.buildIdOf(record), start, kernel, binaries.finder);
      binary = binaries.intern(`${start} ${path}`, create);
    } else return undefined;
    this.kernelSpace.map({ start, end, offset: 0, binary });
    return binary;
  }

  private buildIdOf(record: MappingRecord): string | undefined {
    if (record.type === 'MMAP2' && record.buildId) return record.buildId;
    // In a pipe the list grows as it is read.
    const entries = this.features.buildIds ?? [];
    for (const { path, buildId, cpuMode } of entries.slice(this.buildIdsSeen)) {
      if (cpuMode === CpuMode.guestKernel || cpuMode === CpuMode.guestUser) continue;
      this.buildIds.set(path, !this.buildIds.has(path) || this.buildIds.get(path) === buildId ? buildId : null);
    }
    this.buildIdsSeen = entries.length;
    return this.buildIds.get(record.path) ?? undefined;
  }
}
