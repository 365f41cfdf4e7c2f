import { checkWhole } from '../base/checks';
import { invalidArgument, PerfError } from '../base/errors';
import type { ThreadSnapshot } from '../native/threads';
import { idList, noSuchTask } from '../system/threads';
import type { AddressSpace } from '../symbols/address-space';
import type { Binaries } from '../symbols/binaries';
import { DumpedProcess } from './dumped-process';
import { FrameNames } from './frame-names';
import { LiveProcess } from './live-process';
import type { StacksOptions, StackSource, ThreadStack } from './stack-types';
import { Unwinder } from './unwinder';

export const MOST_FRAMES = 1_000_000;
const DEFAULT_FRAMES = 1024;
/** The first holds nearly any stack, and keeps the pause short. */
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

function openSource(options: StacksOptions, binaries: Binaries | undefined): StackSource {
  const { pid, tid, core } = options;
  if (core !== undefined) return DumpedProcess.open(core, options);
  if (pid !== undefined) return new LiveProcess(pid, 'process', binaries);
  if (tid !== undefined) return new LiveProcess(tid, 'thread', binaries);
  throw invalidArgument('give a process, a thread or a core file');
}

/**
 * Takes the snapshot again if the stack turns out to be larger than the copy, or to go on in another place, as it
 * does from a signal handler's own stack. Returns the number of frames.
 */
function unwind(
  source: StackSource,
  space: AddressSpace,
  unwinder: Unwinder,
  tid: number,
  first: ThreadSnapshot,
): number {
  const elsewhere: number[] = [];
  for (let snapshot = first, step = 0; ;) {
    const count = unwinder.unwindThread(space, snapshot.registers, snapshot.regions);
    const { end, missedAddress } = unwinder;
    if (end !== 'copy-too-short' && end !== 'no-unwind-info') return count;
    const start = source.copyStart(missedAddress);
    if (end === 'copy-too-short' && step + 1 < COPY_SIZES.length) step++;
    else if (start !== undefined && !elsewhere.includes(start) && elsewhere.length < MOST_OTHER_STACKS)
      elsewhere.push(start);
    else return count;
    const again = source.snapshot(tid, COPY_SIZES[step] ?? 0, elsewhere);
    if (!again) return count;
    snapshot = again;
  }
}

function stacksOf(source: StackSource, unwinder: Unwinder, options: StacksOptions): ThreadStack[] {
  const { pid } = source;
  const wanted = source.threads(options.tid, COPY_SIZES[0]);
  const space = source.addressSpace();
  const unwound = wanted.flatMap((thread) => {
    const snapshot = thread.snapshot();
    if (!snapshot) return [];
    const count = unwind(source, space, unwinder, thread.tid, snapshot);
    return {
      thread,
      end: unwinder.end,
      instructions: unwinder.frames.slice(0, count),
      pcs: unwinder.pcs.slice(0, count),
    };
  });
  if (unwound.length === 0) throw nothingFound(options, pid);

  const names = new FrameNames(space, source.jitNames(), options.sourceLines ?? false);
  const stacks = unwound.map(({ thread, end, instructions, pcs }) => {
    const frames = [...instructions].flatMap((instruction, index) => names.framesAt(instruction, pcs[index] ?? 0));
    return { pid, tid: thread.tid, comm: thread.name, frames, end };
  });
  for (const warning of names.warnings) options.onWarning?.(warning);
  return stacks;
}

function nothingFound({ pid, tid, core }: StacksOptions, foundPid: number): PerfError {
  if (tid === undefined) return noSuchTask('process', foundPid);
  if (pid === undefined && core === undefined) return noSuchTask('thread', tid);
  return new PerfError('ERR_NO_SUCH_PROCESS', `${core ?? `process ${foundPid}`} has no thread ${tid}`);
}

/** The work of `stacks()`. It blocks, and leaves the calling thread out. `binaries` keeps symbols for the next call. */
export function readStacks(options: StacksOptions, binaries?: Binaries): ThreadStack[] {
  check(options);
  const source = openSource(options, binaries);
  let unwinder: Unwinder | undefined;
  try {
    unwinder = new Unwinder({ machine: source.machine, mostFrames: options.maxStack ?? DEFAULT_FRAMES, cached: false });
    return stacksOf(source, unwinder, options);
  } finally {
    unwinder?.close();
    source.close();
  }
}
