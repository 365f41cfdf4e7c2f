// Pairs the entry of each system call with its return, and makes events of those and of the other samples.
import { matchesGlob } from '../base/glob';
import type { RecordedEvent } from '../perfdata/event-table';
import { RecordType } from '../perfdata/format';
import type { PerfRecord } from '../perfdata/records/types';
import { SampleDescriber } from '../samples/read-samples';
import type { Resolver, Visitor } from '../samples/resolver';
import type { ResolvedSample } from '../samples/sample';
import { TracepointDecoder } from '../samples/tracepoint/decoder';
import { ArgumentText } from './arguments';
import { CallArguments, dropPathsReadAfter, type Entered } from './call-arguments';
import { errnoName } from './constants';
import { decodeTraceNote } from './notes';
import { faultKindOf, faultOf, hitOf } from './other-events';
import { type Selection, selects } from './selection';
import { type TakenStack, TraceStacks } from './stacks';
import { type Arch, type Syscall, syscallsOf, unknownSyscall } from './syscalls';
import { Tally } from './tally';
import { ENTRY_EVENT, EXEC_EVENT, EXIT_EVENT } from './tracer';
import type { TraceEvent, TraceOptions } from './types';

const { EVENT_TYPE, FORK, EXIT, COMM, LOST, MMAP2 } = RecordType;
const ROLES = new Map<string, 'entry' | 'exit'>([
  [ENTRY_EVENT, 'entry'],
  [EXIT_EVENT, 'exit'],
]);
const LARGEST_ERRNO = 4095;
/** The child returns from these too, with 0, though it made no call. */
const FORKING_CALLS = new Set(['clone', 'clone3', 'fork', 'vfork']);
/**
 * rt_sigreturn does return, but without its number, and with whatever the interrupted code had in the result register.
 */
const CALLS_WITHOUT_RETURN = new Set(['exit', 'exit_group', 'rt_sigreturn']);

export interface ReaderOptions extends TraceOptions {
  arch: Arch | undefined;
  selection: Selection;
  showsPrefix: boolean;
  passes(sample: ResolvedSample): boolean;
  /** Whether to show an event that is not a system call. */
  shows(event: RecordedEvent): boolean;
}

interface Call {
  syscall: Syscall;
  comm: string;
  pid: number;
  tid: number;
  timeNs: number | null;
  entered?: Entered;
  stack?: TakenStack;
}

/** What a sample's event is to a trace, and where its raw data has the call's number. The values follow that. */
type Role = { kind: 'entry' | 'exit'; numberAt: number } | { kind: 'other'; shown: boolean };

/** Whether `-e` or `-F` selects this event of a recording. */
export function choosesEvent({ events, pageFaults }: Selection, event: RecordedEvent): boolean {
  const fault = faultKindOf(event);
  if (fault && (pageFaults === 'all' || pageFaults === fault)) return true;
  return events.some(({ event: pattern }) => matchesGlob(pattern, event.name));
}

export class TraceReader implements Visitor {
  readonly recordTypes = new Set<number>([EVENT_TYPE, FORK, EXIT, COMM, LOST, MMAP2]);
  readonly needs: Visitor['needs'];
  readonly tally = new Tally();
  readonly stacks: TraceStacks;
  /** 32-bit processes, whose calls have other numbers. */
  private readonly narrowProcesses = new Set<number>();
  metNarrowProcess = false;
  unreadPaths = 0;
  private eventsLeft: number;
  private readonly byNumber: Map<number, Syscall>;
  private readonly byName: Map<string, Syscall>;
  private readonly text: ArgumentText;
  private readonly describer: SampleDescriber;
  private readonly tracepoints: TracepointDecoder;
  /** Undefined where only sums are wanted. */
  private readonly arguments: CallArguments | undefined;
  private readonly pending = new Map<number, Call>();
  private readonly roles: Role[] = [];
  private helpers = new Set<string>();
  private tracedUntil = 0;

  constructor(
    resolver: Resolver,
    private readonly options: ReaderOptions,
  ) {
    const { arch, showsPrefix, maxStack, maxEvents = Infinity, onEvent } = options;
    const calls = syscallsOf(arch);
    this.byNumber = new Map(calls.map((call) => [call.number, call]));
    this.byName = new Map(calls.map((call) => [call.name, call]));
    this.text = new ArgumentText(arch, showsPrefix);
    this.describer = new SampleDescriber(resolver, { maxStack });
    this.tracepoints = new TracepointDecoder(resolver);
    this.stacks = new TraceStacks(resolver, this.describer, maxStack);
    this.arguments = onEvent && new CallArguments(this.text);
    this.eventsLeft = maxEvents;
    const needsNames = ({ view }: ResolvedSample): boolean =>
      view.callchainAt >= 0 || (onEvent !== undefined && faultKindOf(view.event) !== undefined);
    this.needs = { passes: needsNames, leaf: true, stacks: true, branches: false, sources: false };
  }

  /** `maxEvents` has been reached. */
  get isDone(): boolean {
    return this.eventsLeft === 0;
  }

  sample(sample: ResolvedSample): void {
    if (this.isDone) return;
    const { event, view } = sample;
    const role = (this.roles[event.index] ??= this.roleOf(event));
    this.arguments?.descriptors?.advanceTo(sample.time);
    if (role.kind === 'other') {
      if (this.options.passes(sample)) this.other(sample, role.shown);
      return;
    }
    if (view.rawSize < role.numberAt + (role.kind === 'entry' ? 56 : 16)) return;
    const at = view.rawAt + role.numberAt;
    const number = view.lo(at) | 0;
    if (number < 0) return;
    const known = this.narrowProcesses.has(sample.pid) ? undefined : this.byNumber.get(number);
    if (role.kind === 'entry') this.enter(sample, known ?? unknownSyscall(number), at + 8);
    else this.leave(sample, known ?? unknownSyscall(number), at + 8);
  }

  record(record: PerfRecord): void {
    const descriptors = this.arguments?.descriptors;
    if (record.type === 'EVENT_TYPE') {
      const note = decodeTraceNote(record);
      if (note?.kind === 'helpers') this.helpers = new Set(note.text.split(' '));
      if (note?.kind === 'tracing') this.tracedUntil = note.time;
      if (note) this.arguments?.note(note);
    } else if (record.type === 'LOST') {
      // The next return may be that of a later call, and a close may have been missed.
      this.pending.clear();
      descriptors?.forget();
    } else if (record.type === 'FORK' && record.pid !== record.parentPid) {
      descriptors?.fork(record.parentPid, record.pid);
      if (this.narrowProcesses.has(record.parentPid)) this.narrowProcesses.add(record.pid);
      else this.narrowProcesses.delete(record.pid);
    } else if (record.type === 'COMM' && record.exec) {
      descriptors?.exec(record.pid);
      this.narrowProcesses.delete(record.pid);
    } else if (record.type === 'MMAP2' && record.path === '[vdso]' && record.start < 2n ** 32n) {
      this.narrowProcesses.add(record.pid);
      this.metNarrowProcess = true;
    } else if (record.type === 'EXIT') {
      this.abandon(record.tid);
      if (record.pid === record.tid) descriptors?.forget(record.pid);
    }
  }

  /** Reports the calls that have not returned. */
  finish(lost: number): void {
    for (const tid of this.pending.keys()) this.abandon(tid, lost > 0 ? 0 : this.tracedUntil);
  }

  private roleOf(event: RecordedEvent): Role {
    const { system, name, fields = [] } = event.tracepoint ?? {};
    const [number] = fields;
    const kind = ROLES.get(`${system}:${name}`);
    const tracesCalls = this.options.selection.allBut || this.options.selection.named.size > 0;
    if (kind && number?.size === 8 && tracesCalls) return { kind, numberAt: number.offset };
    return { kind: 'other', shown: !this.helpers.has(event.name) && this.options.shows(event) };
  }

  /** A call that is not wanted is followed all the same, for what it does to descriptors. */
  private wants(sample: ResolvedSample, { name }: Syscall): boolean {
    return selects(this.options.selection, name) && !this.helpers.has(name) && this.options.passes(sample);
  }

  private enter(sample: ResolvedSample, syscall: Syscall, at: number): void {
    const { comm, pid, tid, time: timeNs } = sample;
    const isWanted = this.wants(sample, syscall);
    const entered = this.arguments?.enter(sample, syscall, at);
    const stack = isWanted ? this.stacks.take(sample) : undefined;
    this.pending.set(tid, { syscall, comm, pid, tid, timeNs: isWanted ? timeNs : null, entered, stack });
    const thread = isWanted ? this.tally.count(sample) : undefined;
    if (syscall.name === 'rt_sigreturn') thread?.addCall(syscall.name, null, null);
    if (CALLS_WITHOUT_RETURN.has(syscall.name)) this.abandon(tid);
  }

  private leave(sample: ResolvedSample, returned: Syscall, at: number): void {
    const { comm, pid, tid, time, view } = sample;
    const result = (view.hi(at) | 0) * 2 ** 32 + view.lo(at);
    let call = this.pending.get(tid);
    this.pending.delete(tid);
    // An exec may return under another number, as when it starts a 32-bit program.
    const isExec = result === 0 && call?.syscall.name.startsWith('execve');
    if (!call || (call.syscall.number !== returned.number && !isExec)) {
      if ((result === 0 && FORKING_CALLS.has(returned.name)) || CALLS_WITHOUT_RETURN.has(returned.name)) return;
      call = { syscall: returned, comm, pid, tid, timeNs: null };
    }
    const { syscall, entered, timeNs } = call;
    if (entered) this.arguments?.leave(sample, syscall, entered, result);
    if (!this.wants(sample, syscall)) return;
    const durationNs = timeNs === null ? null : time - timeNs;
    const error = result < 0 && result >= -LARGEST_ERRNO ? errnoName(-result) : null;
    this.tally.count(sample).addCall(syscall.name, durationNs, error);
    this.endCall(call, durationNs, error, this.arguments ? BigInt.asIntN(64, view.u64(at)) : null);
  }

  /** Ends a call whose return was not seen. It is known to have lasted at least until the time `until`. */
  private abandon(tid: number, until = 0): void {
    const call = this.pending.get(tid);
    this.pending.delete(tid);
    if (!call || call.timeNs === null) return;
    if (call.entered) dropPathsReadAfter(until, call.entered);
    this.endCall(call, null, null, null);
  }

  private endCall(call: Call, durationNs: number | null, error: string | null, result: bigint | null): void {
    const { minDurationMs, failedOnly } = this.options;
    if ((failedOnly && !error) || (minDurationMs && (durationNs ?? 0) < minDurationMs * 1e6)) return;
    const { syscall, comm, pid, tid, timeNs, entered, stack } = call;
    const { name } = syscall;
    this.emit(name, stack, durationNs, () => {
      const args = (entered && this.arguments?.describe(syscall, entered)) ?? null;
      for (const { path } of args ?? []) if (path === null) this.unreadPaths++;
      const frames = stack?.frames ?? null;
      return { kind: 'syscall', name, comm, pid, tid, timeNs, args, durationNs, result, error, stack: frames };
    });
  }

  private other(sample: ResolvedSample, shown: boolean): void {
    const { name } = sample.event;
    const exec = name === EXEC_EVENT ? this.pending.get(sample.tid) : undefined;
    if (exec?.entered && exec.syscall.name === 'execve') {
      const text = this.tracepoints.fields(sample)?.filename;
      if (typeof text === 'string') exec.entered.paths[0] = { text, readAt: 0 };
    }
    if (!shown) return;
    const fault = faultKindOf(sample.event);
    const thread = this.tally.count(sample);
    if (fault) thread.faults[fault]++;
    const stack = this.stacks.take(sample);
    this.emit(name, stack, null, () => {
      const { comm, pid, tid, time: timeNs } = sample;
      const task = { comm, pid, tid, timeNs, stack: stack?.frames ?? null };
      if (fault) return { ...task, ...faultOf(sample, this.describer) };
      return { ...task, ...hitOf(sample, this.tracepoints, this.byName, this.text) };
    });
  }

  private emit(name: string, stack: TakenStack | undefined, durationNs: number | null, make: () => TraceEvent): void {
    if (this.isDone || (stack?.frames.length ?? 0) < (this.options.minStack ?? 0)) return;
    this.eventsLeft--;
    if (stack) {
      this.stacks.add(stack);
      this.tally.addCaller(name, stack.frames, durationNs);
    }
    this.options.onEvent?.(make());
  }
}
