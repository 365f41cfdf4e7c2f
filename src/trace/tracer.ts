// Turns the options of a trace into those of a recording, and extends that recording with paths and descriptors.
import { readdirSync, readlinkSync } from 'node:fs';
import { readlink } from 'node:fs/promises';
import { invalidArgument, PerfError } from '../base/errors';
import { matchesGlob } from '../base/glob';
import type { Settings } from '../config/settings';
import type { EventSelector, EventSpec } from '../events/spec';
import { CLOCK_MONOTONIC } from '../javascript/log-format';
import type { RecordTransformer } from '../native/ring';
import { OPENS_FILE, traceArea } from '../native/trace';
import { sampleRewriterArea } from '../native/unwind';
import type { RecordingContext, RecordStream, Tracer } from '../record/extension';
import type { RecordOptions } from '../record/options';
import { paced } from '../record/pace';
import { encodeAttr } from '../system/attr';
import { idList, threadsOf } from '../system/threads';
import { openTracefs } from '../system/tracefs';
import { DESCRIPTOR_CALLS } from './descriptors';
import { encodeTraceNote } from './notes';
import { type PathCopier, startPathCopier } from './path-copier';
import { numberFilter, select, type Selection, selects } from './selection';
import { archNamed, OPENING_CALLS, type Syscall, syscallsOf, takesPath } from './syscalls';
import type { TraceSelection } from './types';

export const ENTRY_EVENT = 'raw_syscalls:sys_enter';
export const EXIT_EVENT = 'raw_syscalls:sys_exit';
/** This event has the path of an execve. The memory that held the path is gone before we could read it. */
export const EXEC_EVENT = 'sched:sched_process_exec';
export const TRACER_SETTINGS = ['trace.add_events', 'trace.no_inherit'] as const;

const FAULT_EVENTS = { major: ['major-faults'], minor: ['minor-faults'], all: ['major-faults', 'minor-faults'] };
/** Enough for the buffers of Node's synchronous calls, and mostly for a small program's own arguments. */
const PATH_STACK_BYTES = 12 << 10;
/** Calls come far faster than samples do, so the copy of the stack is small. Frame pointers are followed beyond it. */
const AUTO_CALL_GRAPH = 'auto,16384';
const RING_BYTES = { plain: 32 << 20, withStackCopies: 64 << 20 };
const FIRST_PID_NAMESPACE = 'pid:[4026531836]';

type Options = TraceSelection & RecordOptions;

const now = (): number => Number(process.hrtime.bigint());

/** Whether every thread that could close a descriptor is seen, all the time. */
function seesAllThreads({ tid, inherit, cpus = 'all', cgroups, delayMs, control, excludePids }: Options): boolean {
  return inherit !== false && cpus === 'all' && (tid ?? cgroups ?? delayMs ?? control ?? excludePids) === undefined;
}

class SyscallTracer implements Tracer {
  readonly clockid = CLOCK_MONOTONIC;
  readonly ringBytes: number;
  readonly wantsDataMaps: boolean;
  readonly events: EventSelector[] = [];
  /** The traced calls that take a path, if paths are wanted. */
  private readonly pathCalls: readonly Syscall[];
  private readonly readsPaths: boolean;
  private readonly followsDescriptors: boolean;
  private readonly helpers: string[] = [];
  /** The filter of the event for calls that take a path. It tells that event from the one for other calls. */
  private pathFilter: string | undefined;
  private copier: PathCopier | undefined;
  private stream: RecordStream | undefined;
  private pids: readonly number[] = [];
  private hasStopped = false;

  constructor(
    private readonly options: Options,
    private readonly selection: Selection,
    private readonly calls: readonly Syscall[],
    withArguments: boolean,
    /** The kernel's filters take ids of the first pid namespace only. Elsewhere the reader leaves tasks out. */
    private readonly filtersTasks: boolean,
  ) {
    const chosen = calls.filter(({ name }) => selects(selection, name));
    const missing = DESCRIPTOR_CALLS.filter((name) => !selects(selection, name));
    const usesDescriptors = chosen.some(({ parameters }) =>
      parameters.some(({ kind, name }) => kind === 'fd' && !name.endsWith('dfd')),
    );
    // With a call graph, calls that are not shown would cost a stack each.
    const mayAdd = usesDescriptors && !options.callGraph;
    this.followsDescriptors = withArguments && seesAllThreads(options) && (missing.length === 0 || mayAdd);
    if (this.followsDescriptors) this.helpers.push(...missing);
    const isTraced = ({ name }: Syscall): boolean => selects(selection, name) || this.helpers.includes(name);
    this.pathCalls = withArguments ? calls.filter(isTraced).filter(takesPath) : [];
    this.readsPaths = this.wantsDataMaps = this.pathCalls.length > 0;
    this.ringBytes = this.readsPaths || options.callGraph ? RING_BYTES.withStackCopies : RING_BYTES.plain;

    if (chosen.length > 0 || selection.allBut) this.addSyscalls(isTraced);
    const runsPrograms = this.readsPaths && (selects(selection, 'execve') || selects(selection, 'execveat'));
    if (runsPrograms && !selection.events.some(({ event }) => matchesGlob(event, EXEC_EVENT))) {
      this.helpers.push(EXEC_EVENT);
      this.events.push(EXEC_EVENT);
    }
    this.events.push(...selection.events, ...(selection.pageFaults ? FAULT_EVENTS[selection.pageFaults] : []));
  }

  prepare(spec: EventSpec): void {
    const { cpus, cgroups, excludePids = [] } = this.options;
    if (spec.name === EXIT_EVENT || this.helpers.includes(spec.name)) spec.terms.callGraph = 'no';
    if (this.selection.pageFaults && FAULT_EVENTS.all.includes(spec.name)) spec.terms.period = 1n;
    if (spec.name === ENTRY_EVENT && this.pathFilter !== undefined && spec.filter === this.pathFilter)
      spec.borrowedStack = PATH_STACK_BYTES;
    if (!this.filtersTasks || (spec.name !== ENTRY_EVENT && spec.name !== EXIT_EVENT)) return;
    // Reading and printing our own calls would make more of them, without end.
    const tids = [...excludePids, ...((cpus ?? cgroups) === undefined ? [] : threadsOf('self'))];
    const terms = [...(spec.filter ? [`(${spec.filter})`] : []), ...tids.map((tid) => `common_pid != ${tid}`)];
    if (terms.length > 0) spec.filter = terms.join(' && ');
  }

  start({ pids, clockid }: RecordingContext): void {
    if (clockid !== CLOCK_MONOTONIC) throw invalidArgument('a trace takes only the monotonic clock');
    this.pids = pids;
    if (this.readsPaths) this.copier = startPathCopier(this.pathCalls);
  }

  wrapTransformer(inner: RecordTransformer | undefined, { events }: RecordingContext): RecordTransformer | undefined {
    if (!this.readsPaths) return inner;
    const calls = new Uint8Array((this.calls.at(-1)?.number ?? 0) + 1);
    for (const { name, number, parameters } of this.calls) {
      const paths = parameters.reduce((bits, { kind }, index) => (kind === 'path' ? bits | (1 << index) : bits), 0);
      calls[number] = paths | (this.followsDescriptors && OPENING_CALLS.has(name) ? OPENS_FILE : 0);
    }
    const idsOf = (wanted: string): BigUint64Array =>
      BigUint64Array.from(events.flatMap(({ name, ids }) => (name === wanted ? ids : [])));
    return traceArea().createPathReader(
      events.map(({ attr, ids }) => ({ attr: encodeAttr(attr), ids: BigUint64Array.from(ids) })),
      { calls, entryIds: idsOf(ENTRY_EVENT), exitIds: idsOf(EXIT_EVENT), copies: this.copier?.ring },
      inner,
    );
  }

  beginFile(stream: RecordStream): void {
    this.stream = stream;
    const [index, text] = [Number(this.followsDescriptors), this.helpers.join(' ')];
    stream.append(encodeTraceNote({ kind: 'helpers', task: 0, index, time: 0, readAt: 0, text }));
  }

  /** Notes the descriptors that are open already. */
  async sampling(): Promise<void> {
    if (!this.followsDescriptors) return;
    const notes: Buffer[] = [];
    for (const task of this.pids) {
      await paced(unlessGone(() => readdirSync(`/proc/${task}/fd`)) ?? [], (fd) => {
        const time = now();
        const text = unlessGone(() => readlinkSync(`/proc/${task}/fd/${fd}`));
        if (text) notes.push(encodeTraceNote({ kind: 'fd', task, index: Number(fd), time, readAt: now(), text }));
      });
    }
    this.stream?.append(Buffer.concat(notes));
  }

  /**
   * Notes the time up to which every return is recorded. That proves a path was read in time even if its call never
   * returns.
   */
  poll(stream: RecordStream | undefined): void {
    if (!this.readsPaths || this.hasStopped || !seesAllThreads(this.options)) return;
    stream?.append(encodeTraceNote({ kind: 'tracing', task: 0, index: 0, time: now(), readAt: 0, text: '' }));
  }

  stopping(): void {
    this.hasStopped = true;
  }

  close(): void {
    this.copier?.close();
  }

  /** Only calls that take a path need a copy of the stack, so they get an event of their own. */
  private addSyscalls(isTraced: (call: Syscall) => boolean): void {
    const filterFor = (passes: (call: Syscall) => boolean, unknownToo: boolean): string | undefined => {
      const numbers = this.calls.filter((call) => passes(call) !== unknownToo).map(({ number }) => number);
      if (!unknownToo) return numberFilter(numbers);
      return numbers.length > 0 ? `!(${numberFilter(numbers)})` : undefined;
    };
    const { allBut } = this.selection;
    const hasOwnCopy = /^(auto|dwarf)/.test(String(this.options.callGraph));
    const splits = this.readsPaths && !hasOwnCopy && sampleRewriterArea() !== undefined;
    const filter = filterFor((call) => isTraced(call) && !(splits && takesPath(call)), allBut);
    if (filter !== '') this.events.push({ event: ENTRY_EVENT, filter });
    if (splits) {
      this.pathFilter = filterFor((call) => isTraced(call) && takesPath(call), false);
      this.events.push({ event: ENTRY_EVENT, filter: this.pathFilter });
    }
    // On x86-64 an execveat that succeeds returns as an execve.
    const returns = (call: Syscall): boolean =>
      isTraced(call) || (call.name === 'execve' && selects(this.selection, 'execveat'));
    this.events.push({ event: EXIT_EVENT, filter: filterFor(returns, allBut) });
  }
}

/** Undefined if /proc refuses the read, or the task has exited. */
function unlessGone<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function checkTarget({ command, pid, tid, cpus, cgroups, overwrite, excludePids }: Options): void {
  if ((command ?? pid ?? tid ?? cpus ?? cgroups) === undefined)
    throw invalidArgument('there is nothing to trace', 'Give a command, pid, tid or cpus.');
  if ([pid].flat().includes(process.pid))
    throw invalidArgument('a process cannot trace itself, as tracing makes system calls too');
  if (overwrite) throw invalidArgument('a trace cannot be a flight recorder');
  if (excludePids?.length) idList('excludePids', excludePids);
}

export async function planTrace(
  given: Options,
  settings: Settings<(typeof TRACER_SETTINGS)[number]>,
  withArguments: boolean,
): Promise<{ recording: RecordOptions; tracer: Tracer; selection: Selection }> {
  checkTarget(given);
  const calls = syscallsOf(archNamed(process.arch));
  const selection = select(given, calls, settings.get('trace.add_events'));
  if ((selection.allBut || selection.named.size > 0) && openTracefs().id('raw_syscalls', 'sys_enter') === undefined)
    throw new PerfError('ERR_NOT_SUPPORTED', 'this kernel has no tracepoints for system calls');
  const options: Options = {
    ...given,
    inherit: given.inherit ?? (settings.get('trace.no_inherit') ? false : undefined),
    callGraph: given.callGraph === true || given.callGraph === 'auto' ? AUTO_CALL_GRAPH : given.callGraph,
  };
  // This also starts Node's thread pool, whose threads must be known to be left out.
  const namespace = await readlink('/proc/self/ns/pid').catch(() => undefined);
  const tracer = new SyscallTracer(options, selection, calls, withArguments, namespace === FIRST_PID_NAMESPACE);
  const onlyCalls = selection.events.length === 0 && !selection.pageFaults;
  const recording: RecordOptions = {
    ...options,
    events: tracer.events,
    js: options.js ?? Boolean(options.callGraph),
    fields: { ...options.fields, ...(selection.pageFaults && { address: true }) },
    callchainPart: options.callchainPart ?? (onlyCalls && !options.kernelStacks ? 'user' : undefined),
  };
  return { recording, tracer, selection };
}
