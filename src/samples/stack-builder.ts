import { checkWhole } from '../base/checks';
import { CallchainContext, CpuMode, Misc } from '../perfdata/format';
import { BRANCH_ENTRY_SIZE, type SampleView } from '../perfdata/sample-view';
import { SampleType } from '../system/attr';
import { highHalf, joinAddress } from '../symbols/address';
import { AddressSpace } from '../symbols/address-space';
import type { Frame, FrameTable } from './frames';
import type { FrameLocator } from './frame-locator';
import type { RecordedMachine, Process } from '../symbols/recorded-machine';
import { LeafCaller } from '../stacks/leaf-caller';
import { type CallGraphMethod, markedEnd, type StackEnd } from '../stacks/stack-end';
import { Unwinder } from '../stacks/unwinder';

export type StackMethod = CallGraphMethod | 'lbr';

/** The stack of the current sample. The same object serves every sample. */
export interface Stack {
  /** Frame ids, leaf first. Only the first `depth` count. */
  readonly frames: Int32Array;
  readonly depth: number;
  /** 'complete' if it reaches the thread's root, else why it stops. */
  readonly end: StackEnd;
  readonly method: StackMethod;
}

/** The depth of the first `maxStack` frames, with the JavaScript that is inlined in them. */
export function depthWithin({ frames, depth }: Stack, table: FrameTable, maxStack = Infinity): number {
  if (maxStack >= depth) return depth;
  let within = 0;
  for (let real = 0; real < maxStack && within < depth; within++) if (!table.get(frames[within] ?? 0).outer) real++;
  return within;
}

export interface StackOptions {
  /**
   * Show inlined functions, and the lines of native code. Default: for JavaScript always, and for native code only in
   * stacks that were unwound by DWARF.
   */
  inline?: boolean;
  /** Keep only this many of the innermost frames of each stack, not counting inlined ones. Default: all. */
  maxStack?: number;
}

export function checkStackOptions({ maxStack }: StackOptions): void {
  checkWhole('maxStack', maxStack, 0);
}

export function showsInlines({ inline }: StackOptions, { method }: Stack): boolean {
  return inline ?? method === 'dwarf';
}

/** What starts a thread in glibc, musl and Go, and what those call first. */
const ROOT_NAME =
  /^(_start|_dl_start_user|_*(GI_+)?clone3?|start_thread|thread_start|__libc_start_\w+(@.*)?|libc_start_main_stage2|main|node::Start|runtime\.(goexit|mstart)(\.abi0)?)$/;
/** A thread's first function does not clear the frame pointer, so a chain may run on for a few meaningless entries. */
const ROOT_SEARCH_DEPTH = 3;
/** kernel.perf_event_max_stack, unless it was changed. */
const DEFAULT_MAX_STACK = 127;
const BRANCH_CALL_STACK = 1n << 11n;
const STACK_COPY = SampleType.regsUser | SampleType.stackUser;

/** Joins a sample's callchain with what unwinding its stack copy or reading its branch stack adds. */
export class StackBuilder implements Stack {
  frames = new Int32Array(256);
  depth = 0;
  end: StackEnd = 'complete';
  method: StackMethod = 'fp';
  /** For a guest or a hypervisor, of which nothing is known. */
  private readonly unknownSpace = new AddressSpace(-1);
  private readonly roots = new Map<number, boolean>();
  private readonly usesBranches: boolean[] = [];
  private unwinder: Unwinder | undefined;
  private leafCaller: LeafCaller | undefined;
  private userDepth = 0;

  constructor(
    private readonly machine: RecordedMachine,
    private readonly table: FrameTable,
    private readonly locator: FrameLocator,
    private readonly arch: string | undefined,
  ) {}

  /** Where the sample's own instruction pointer is looked up. */
  spaceOfSample(view: Pick<SampleView, 'misc'>, process: Process): AddressSpace {
    const mode = view.misc & Misc.cpuModeMask;
    if (mode === CpuMode.kernel) return this.machine.kernelSpace;
    if (mode !== CpuMode.user) return this.unknownSpace;
    process.beforeExec = undefined;
    return process.space;
  }

  build(view: SampleView, process: Process): void {
    const { event } = view;
    this.depth = this.userDepth = 0;
    this.method = 'fp';
    const fromBranches = (this.usesBranches[event.index] ??=
      ((event.attr.branchSampleType ?? 0n) & BRANCH_CALL_STACK) !== 0n);
    const marked = markedEnd(this.addCallchain(view, process));
    if (marked) [this.end, this.method] = [marked, 'auto'];
    else if (this.userDepth === 0 && (event.layout.sampleType & STACK_COPY) === STACK_COPY) this.unwind(view, process);
    else {
      if (fromBranches && view.branchCount > 0) this.addBranches(view, process);
      else if (this.arch === 'aarch64' && this.userDepth > 0) this.addLeafCaller(view, process);
      this.end = this.judgeEnd(event.attr.sampleMaxStack || DEFAULT_MAX_STACK);
    }
    if (view.pid === view.tid)
      this.locator.nameStartupScript(view.pid, this.frames, this.depth - this.userDepth, this.depth);
    if (this.table.outers.length > 0) this.addOuterFrames();
  }

  close(): void {
    this.unwinder?.close();
    this.leafCaller?.close();
  }

  /** The stack so far has only the innermost function at each address. Adds those that it was inlined into. */
  private addOuterFrames(): void {
    const { outers } = this.table;
    const outerOf = (id: number): number => (id < outers.length ? (outers[id] as number) - 1 : -1);
    const { depth } = this;
    let more = 0;
    for (let at = 0; at < depth; at++)
      for (let id = outerOf(this.frames[at] as number); id >= 0; id = outerOf(id)) more++;
    if (more === 0) return;
    const frames = this.reserve(more).copyWithin(more, 0, depth);
    this.depth = 0;
    for (let at = more; at < more + depth; at++)
      for (let id = frames[at] as number; id >= 0; id = outerOf(id)) frames[this.depth++] = id;
  }

  /** Returns how many user markers end the chain. */
  private addCallchain(view: SampleView, process: Process): number {
    const { reader, callchainAt, callchainLength } = view;
    const { locator } = this;
    const frames = this.reserve(callchainLength);
    let space: AddressSpace | undefined;
    let isReturn = false;
    let depth = 0;
    let userMarkers = 0;
    let userStart = -1;
    for (let at = callchainAt, stop = at + callchainLength * 8; at < stop; at += 8) {
      const high = reader.hi(at) | 0;
      const low = reader.lo(at) | 0;
      if (high === -1 && low < 0 && low >= CallchainContext.lowest) {
        // The entry after PERF_CONTEXT_USER_DEFERRED is a cookie, not an address.
        if (low === CallchainContext.userDeferred) break;
        userMarkers = low === CallchainContext.user ? userMarkers + 1 : 0;
        if (userMarkers > 0) space = undefined;
        else space = low === CallchainContext.kernel ? this.machine.kernelSpace : this.unknownSpace;
        isReturn = false;
        continue;
      }
      if (!space) {
        space = this.userSpace(process, joinAddress(high, low));
        if (userStart < 0) userStart = depth;
      }
      frames[depth++] = locator.locate(space, high, low, isReturn);
      isReturn = true;
      userMarkers = 0;
    }
    this.depth = depth;
    this.userDepth = userStart < 0 ? 0 : depth - userStart;
    return userMarkers;
  }

  /** During an exec the user registers still belong to the old program, so its mappings apply. */
  private userSpace(process: Process, address: number): AddressSpace {
    if (process.beforeExec && process.space.find(address)) process.beforeExec = undefined;
    return process.beforeExec ?? process.space;
  }

  private unwind(view: SampleView, process: Process): void {
    this.method = 'dwarf';
    if (this.arch === undefined || !Unwinder.supports(this.arch)) {
      this.end = 'no-unwind-info';
      return;
    }
    const unwinder = (this.unwinder ??= new Unwinder({ machine: this.arch, reads: this.machine.reads }));
    let count = unwinder.unwindSample(process.space, view);
    const space = count > 0 ? this.userSpace(process, unwinder.frames[0] ?? 0) : process.space;
    if (space !== process.space) count = unwinder.unwindSample(space, view);
    const frames = this.reserve(count);
    for (let index = 0; index < count; index++) {
      const address = unwinder.frames[index] ?? 0;
      frames[this.depth++] = this.locator.locate(space, highHalf(address), address | 0, false);
    }
    this.userDepth = count;
    this.end = unwinder.end;
  }

  /** The user's part is the last of a chain. */
  private addLeafCaller(view: SampleView, { space, beforeExec }: Process): void {
    if (beforeExec) return;
    const leafAt = view.callchainAt + 8 * (view.callchainLength - this.userDepth);
    const address = (this.leafCaller ??= new LeafCaller(this.machine.reads)).find(space, view, leafAt);
    if (address === 0) return;
    const caller = this.locator.locate(space, highHalf(address), address | 0, true);
    const [frames, place] = [this.reserve(1), this.depth - this.userDepth + 1];
    if (place < this.depth && frames[place] === caller) return;
    frames.copyWithin(place + 1, place, this.depth++);
    frames[place] = caller;
    this.userDepth++;
  }

  /** In call-stack mode the branch stack holds the calls that have not returned, and replaces the user chain. */
  private addBranches(view: SampleView, { space }: Process): void {
    this.method = 'lbr';
    this.depth -= this.userDepth;
    this.userDepth = view.branchCount + 1;
    const frames = this.reserve(this.userDepth);
    for (let index = -1; index < view.branchCount; index++) {
      // The innermost call's target, then the source of each.
      const at = view.branchAt + (index < 0 ? 8 : index * BRANCH_ENTRY_SIZE);
      frames[this.depth++] = this.locator.locate(space, view.hi(at) | 0, view.lo(at) | 0, false);
    }
  }

  /** A plain chain does not say why it ends, so that is judged by where. */
  private judgeEnd(limit: number): StackEnd {
    const { depth, userDepth } = this;
    for (let index = depth - 1; index >= depth - Math.min(userDepth, ROOT_SEARCH_DEPTH); index--) {
      const id = this.frames[index] ?? 0;
      let isRoot = this.roots.get(id);
      if (isRoot === undefined) this.roots.set(id, (isRoot = startsThread(this.table.get(id))));
      if (isRoot) return 'complete';
    }
    if (depth >= limit) return 'too-deep';
    // A kernel thread has no user part.
    return userDepth === 0 ? 'complete' : 'no-unwind-info';
  }

  private reserve(count: number): Int32Array {
    if (this.depth + count > this.frames.length) {
      const larger = new Int32Array(2 * (this.depth + count));
      larger.set(this.frames);
      this.frames = larger;
    }
    return this.frames;
  }
}

function startsThread({ name, binary, isReturn }: Frame): boolean {
  // glibc's roots are local functions, which have no names without its debug file.
  return name === undefined ? isReturn && binary?.shortName === 'libc.so.6' : ROOT_NAME.test(name);
}
