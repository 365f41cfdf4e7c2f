import { resolve } from 'node:path';
import { invalidArgument } from '../base/errors';
import { threadsArea, type ThreadSnapshot, type ThreadState } from '../native/threads';
import { AddressSpace } from '../symbols/address-space';
import { Binaries } from '../symbols/binaries';
import { VDSO_NAME } from '../symbols/cache-layout';
import { ElfFile } from '../symbols/elf-file';
import { JitNames } from '../javascript/names';
import { v8SupportOfFile } from '../javascript/v8-support';
import { Auxiliary, badCore, CoreFile, NoteType } from './core-file';
import { buildIdAt, type CoreMapping, mappedFiles } from './core-modules';
import type { HeapSource } from './heap-frames';
import type { SourceThread, StacksOptions, StackSource } from './stack-types';

/** prpsinfo.pr_fname */
const PROCESS_NAME = [40, 56] as const;
const LARGEST_VDSO = 1 << 20;
/** Below the stack pointer, a function that calls nothing may keep registers here. */
const RED_ZONE = 128;
/** So that no file is looked for in a live process that happens to have the same id. */
const NO_PROCESS = 0;

/** The process in a core file. */
export class DumpedProcess implements StackSource {
  readonly pid: number;
  readonly machine: string;
  private readonly name: string;
  private readonly states: Map<number, ThreadState>;
  private readonly files: CoreMapping[];
  private readonly binaries: Binaries;
  /** For the executable that the caller named, which is not below `symfs`. */
  private readonly local = new Binaries();
  private space: AddressSpace | undefined;

  static open(path: string, options: StacksOptions): DumpedProcess {
    const core = CoreFile.open(path);
    try {
      return new DumpedProcess(core, options);
    } catch (error) {
      core.file.close();
      throw error;
    }
  }

  private constructor(
    private readonly core: CoreFile,
    private readonly options: StacksOptions,
  ) {
    const { pid, threads, error } = threadsArea().ofCore(core.file.fd, core.elfMachine);
    if (threads.length === 0) {
      throw badCore(core.file.path, `holds no threads: ${core.truncated ? 'it is cut short' : error}`);
    }
    if (core.truncated) options.onWarning?.(`${core.file.path} is cut short, so stacks may be too (see ulimit -c)`);
    const [name = ''] =
      core
        .note(NoteType.processInfo)
        ?.toString('utf8', ...PROCESS_NAME)
        .split('\0') ?? [];
    this.pid = pid;
    this.machine = core.machine;
    this.name = name;
    this.states = new Map(threads.map((thread) => [thread.tid, thread]));
    this.files = mappedFiles(core);
    this.binaries = new Binaries({ symfs: options.symfs }, () => false);
  }

  /** Each stack is read only when its turn comes, to save memory. */
  threads(only: number | undefined, copySize: number): SourceThread[] {
    return [...this.states.keys()]
      .filter((tid) => (only ?? tid) === tid)
      .map((tid) => ({ tid, name: this.name, snapshot: () => this.snapshot(tid, copySize, []) }));
  }

  snapshot(tid: number, copySize: number, elsewhere: readonly number[]): ThreadSnapshot | undefined {
    const state = this.states.get(tid);
    if (!state) return undefined;
    const regions = [this.copyStart(state.sp) ?? state.sp, ...elsewhere].map((address) => {
      const bytes = this.core.read(address, copySize);
      const lost = this.core.truncated && address + bytes.length < this.segmentEnd(address);
      return { address, bytes, truncated: bytes.length === copySize || lost };
    });
    return { ...state, regions };
  }

  copyStart(address: number): number | undefined {
    const segment = this.core.segmentAt(address);
    return segment && Math.max(segment.address, address - RED_ZONE);
  }

  addressSpace(): AddressSpace {
    const { core, binaries } = this;
    const space = new AddressSpace(this.pid);
    for (const { address, memorySize } of core.segments.filter(({ executable }) => executable)) {
      space.map({ start: address, end: address + memorySize, offset: 0, binary: binaries.generatedCode(this.pid) });
    }
    const program = this.namedProgram();
    // gcore leaves out the segments that it does not dump, so only one that is there can rule out code.
    for (const file of this.files.filter(({ start }) => core.segmentAt(start)?.executable !== false)) {
      const mapped = { ...file, pid: NO_PROCESS };
      const isProgram = program !== undefined && file.path === program.dumpedAs;
      space.map(isProgram ? this.local.mapping({ ...mapped, path: program.path }) : binaries.mapping(mapped));
    }
    const start = core.auxiliary(Auxiliary.vdso);
    const vdso = { pid: NO_PROCESS, start, end: this.segmentEnd(start), offset: 0, path: VDSO_NAME };
    const contents = { buildId: buildIdAt(core, start), image: core.read(start, LARGEST_VDSO) };
    if (start !== 0) space.map(binaries.mapping({ ...vdso, ...contents }));
    return (this.space = space);
  }

  jitNames(): JitNames {
    const paths = this.files.map(({ path }) => path);
    return JitNames.ofCore(this.pid, paths, this.core.file.path, { symfs: this.options.symfs });
  }

  heap(): HeapSource | undefined {
    const { core, files, space } = this;
    const headers = core.auxiliary(Auxiliary.programHeaders);
    const program = files.find(({ start, end }) => start <= headers && headers < end);
    const path = (files.find((file) => file.path.includes('/libnode.so')) ?? program)?.path;
    const parts = files.filter((file) => file.path === path);
    const binary = parts.map(({ start }) => space?.find(start)?.binary.elf()).find(Boolean);
    const support = binary && v8SupportOfFile(binary.fd);
    if (!binary || !support) return undefined;
    // Node's own scripts lie in the binary, in pages that a core leaves out.
    const memory = Float64Array.from([
      ...core.segments.flatMap(({ address, fileSize, offset }) => [address, fileSize, core.file.fd, offset]),
      ...parts.flatMap(({ start, end, offset }) => [start, end - start, binary.fd, offset]),
    ]);
    const code = core.segments.filter(({ address }) => space?.find(address)?.binary.anonymous);
    const generated = Float64Array.from(code.flatMap(({ address, memorySize }) => [address, address + memorySize]));
    return { support, fd: binary.fd, memory, generated };
  }

  close(): void {
    this.binaries.close();
    this.local.close();
    this.core.file.close();
  }

  private segmentEnd(address: number): number {
    const segment = this.core.segmentAt(address);
    return segment ? segment.address + segment.memorySize : address;
  }

  private namedProgram(): { path: string; dumpedAs: string | undefined } | undefined {
    const { executable } = this.options;
    if (executable === undefined) return undefined;
    const given = ElfFile.find([executable], () => true);
    if (!given) throw invalidArgument(`${executable} is not a readable ELF file`);
    given.file.close();
    const headers = this.core.auxiliary(Auxiliary.programHeaders);
    const dumped = this.files.find(({ start, end }) => start <= headers && headers < end);
    if (dumped?.buildId && dumped.buildId !== given.buildId) {
      throw invalidArgument(`${executable} is not the program in the core, whose build id is ${dumped.buildId}`);
    }
    return { path: resolve(executable), dumpedAs: dumped?.path };
  }
}
