import { checkWhole } from '../base/checks';
import { invalidArgument, PerfError } from '../base/errors';
import type { ThreadSnapshot } from '../native/threads';
import { idList, noSuchTask } from '../system/threads';
import type { AddressSpace } from '../symbols/address-space';
import { DumpedProcess } from './dumped-process';
import { FrameNames } from './frame-names';
import { HeapFrames } from './heap-frames';
import { LiveProcess, type RepeatedReads } from './live-process';
import type { StacksOptions, StackSource, ThreadStack } from './stack-types';
import { Unwinder } from './unwinder';

export const MOST_FRAMES = 1_000_000;
const DEFAULT_FRAMES = 1024;
/** The sizes to try in turn. The first holds nearly any stack, and keeps the pause short. */
const COPY_SIZES = [256 << 10, 4 << 20, 64 << 20] as const;
const MOST_OTHER_STACKS = 3;

function check({ pid, tid, core, executable, symfs, maxStack = DEFAULT_FRAMES }: StacksOptions): void {
  for (const [name, id] of Object.entries({ pid, tid })) if (id !== undefined) idList(name, id);
  for (const [name, path] of Object.entries({ core, executable, symfs })) {
    if (path === undefined) continue;
    if (path === '') throw invalidArgument(`${name} must be a path`);
    if (core === undefined) throw invalidArgument(`${name} applies to a core file only`);
  }
  if (core !== undefined && pid !== undefined) throw invalidArgument('give a process or a core file, not both');
  checkWhole('maxStack', maxStack, 1, MOST_FRAMES);
}

function openSource(options: StacksOptions, repeated: RepeatedReads | undefined): StackSource {
  const { pid, tid, core } = options;
  if (core !== undefined) return DumpedProcess.open(core, options);
  if (pid !== undefined) return new LiveProcess(pid, 'process', repeated);
  if (tid !== undefined) return new LiveProcess(tid, 'thread', repeated);
  throw invalidArgument('give a process, a thread or a core file');
}

/**
 * Takes the snapshot again if the stack turns out to be larger than the copy, or to go on in another place, as it
 * does from a signal handler's own stack. Returns the number of frames, and the snapshot that they are from.
 */
function unwind(
  source: StackSource,
  space: AddressSpace,
  unwinder: Unwinder,
  tid: number,
  first: ThreadSnapshot,
): [number, ThreadSnapshot] {
  const elsewhere: number[] = [];
  for (let snapshot = first, step = 0; ;) {
    const count = unwinder.unwindThread(space, snapshot.registers, snapshot.regions);
    const { end, missedAddress } = unwinder;
    if (end !== 'copy-too-short' && end !== 'no-unwind-info') return [count, snapshot];
    const start = source.copyStart(missedAddress);
    if (end === 'copy-too-short' && step + 1 < COPY_SIZES.length) step++;
    else if (start !== undefined && !elsewhere.includes(start) && elsewhere.length < MOST_OTHER_STACKS)
      elsewhere.push(start);
    else return [count, snapshot];
    const again = source.snapshot(tid, COPY_SIZES[step] ?? 0, elsewhere);
    if (!again) return [count, snapshot];
    snapshot = again;
  }
}

function stacksOf(
  source: StackSource,
  unwinder: Unwinder,
  options: StacksOptions,
  withSymbols: boolean,
): ThreadStack[] {
  const { pid } = source;
  const wanted = source.threads(options.tid, COPY_SIZES[0]);
  const space = source.addressSpace();
  const jit = source.jitNames();
  const heapSource = source.heap();
  const heap = heapSource && new HeapFrames(heapSource, source.machine, pid, jit);
  const unwound = wanted.flatMap((thread) => {
    const first = thread.snapshot();
    if (!first) return [];
    const [length, snapshot] = unwind(source, space, unwinder, thread.tid, first);
    const { frames: instructions, pcs, framePointers, end } = unwinder;
    const frames = Array.from({ length }, (_, at) => {
      return { instruction: instructions[at] ?? 0, pc: pcs[at] ?? 0, fp: framePointers[at] ?? 0 };
    });
    // The process keeps running and changing its heap, so the heap is read before any slow work.
    return { thread, end, frames: heap?.name(frames, snapshot) ?? frames };
  });
  heap?.close();
  if (unwound.length === 0) throw nothingFound(options, pid);

  const names = new FrameNames(
    space,
    jit,
    withSymbols && (options.sourceLines ? 'sources' : 'symbols'),
    unwound[0]?.thread.name,
  );
  const stacks = unwound.map(({ thread, end, frames }) => {
    const named = frames.flatMap(({ instruction, pc }) => names.framesAt(instruction, pc));
    return { pid, tid: thread.tid, comm: thread.name, frames: named, end };
  });
  for (const warning of [heap?.warning ?? [], names.warnings].flat()) options.onWarning?.(warning);
  return stacks;
}

function nothingFound({ pid, tid, core }: StacksOptions, foundPid: number): PerfError {
  if (tid === undefined) return noSuchTask('process', foundPid);
  if (pid === undefined && core === undefined) return noSuchTask('thread', tid);
  return new PerfError('ERR_NO_SUCH_PROCESS', `${core ?? `process ${foundPid}`} has no thread ${tid}`);
}

/** The work of `stacks()`. It blocks, and leaves the calling thread out. */
export function readStacks(options: StacksOptions, repeated?: RepeatedReads): ThreadStack[] {
  check(options);
  const source = openSource(options, repeated);
  let unwinder: Unwinder | undefined;
  try {
    unwinder = new Unwinder({ machine: source.machine, mostFrames: options.maxStack ?? DEFAULT_FRAMES, cached: false });
    return stacksOf(source, unwinder, options, repeated === undefined);
  } finally {
    unwinder?.close();
    source.close();
  }
}
