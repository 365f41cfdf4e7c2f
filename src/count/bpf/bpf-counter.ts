import { describeErrno, invalidArgument, PerfError } from '../../base/errors';
import type { Place } from '../../events/open';
import { createBpfObjects } from '../../native/bpf';
import { onlineCpus } from '../../system/cpus';
import { Errno } from '../../system/errno';
import { nestedPidNamespace, pidNamespaceOf } from '../../system/pid-namespace';
import type { CountedEvent } from '../counters/counted-event';
import type { IndirectCounter } from '../counters/counter-set';
import { ENABLED, HEADER_WORDS } from '../counters/snapshot';
import { openCpuCounters, shareCpuCounters } from './cpu-counters';
import { MapType, must, uint32 } from './objects';
import { type CounterMaps, cpuProgram, hookPrograms, Last, Sum, taskPrograms } from './programs';

export interface BpfTarget {
  /** The places are either all threads or all CPUs, never a mix. */
  places: readonly Place[];
  /** Count only while these BPF programs run. */
  programIds?: readonly number[];
  attrMap: string;
  awaitsExec: boolean;
  inherit: boolean;
}

/** The most descendants of the target that can be followed at one time. */
const MOST_FOLLOWED = 32_768;
const UNREADABLE = 2n ** 64n - 1n;
const INCOMPLETE = `its counter could not be read on a CPU, or the target had over ${MOST_FOLLOWED} threads. Count it without BPF.`;

/**
 * One event, counted on whole CPUs and attributed to the target by BPF programs. The counters never stop: while it is
 * switched off, what they gain is ignored.
 */
export class BpfCounter implements IndirectCounter {
  private readonly bpf = createBpfObjects();
  private readonly cpus: readonly number[];
  private sums = -1;
  /** The program that brings a CPU's sums up to date. Absent if they never lag. */
  private flush?: number;
  private isOn = false;
  /** Three words for each place. `seen` has the kernel's sums as last read, and `counted` what they gained while on. */
  private readonly seen: BigUint64Array;
  private readonly counted: BigUint64Array;

  constructor(
    private readonly event: CountedEvent,
    private readonly target: BpfTarget,
  ) {
    const { places, programIds } = target;
    this.cpus = programIds ? places.map(({ cpu }) => cpu) : onlineCpus();
    this.seen = new BigUint64Array(HEADER_WORDS * places.length);
    this.counted = this.seen.slice();
    try {
      this.open();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  turn(on: boolean): void {
    this.update();
    this.isOn = on;
  }

  /** Switches on without a reading. For a command that is paused before exec, whose sums are still 0. */
  startOn(): void {
    this.isOn = true;
  }

  read(words: BigUint64Array): void {
    if (this.isOn) this.update();
    for (const [index, { valueAt }] of this.event.cells.entries()) {
      words.set(this.counted.subarray(index * HEADER_WORDS, (index + 1) * HEADER_WORDS), valueAt);
      if (this.event.problem) words[valueAt + ENABLED] = UNREADABLE;
    }
  }

  close(): void {
    this.bpf.closeAll();
  }

  private open(): void {
    const { bpf, cpus, event } = this;
    const { places, programIds, attrMap } = this.target;
    const counters = programIds
      ? openCpuCounters(bpf, event.spec, cpus)
      : shareCpuCounters(bpf, event.spec, cpus, attrMap);
    if (typeof counters === 'string') {
      event.problem = { status: 'not-supported', reason: counters };
      return;
    }
    const tids = places.map(({ pid }) => pid).filter((pid) => pid !== -1);
    this.sums = this.createMap(MapType.perCpuArray, 4, Sum.bytes, Math.max(tids.length, 1));
    const maps = () => ({ counters, sums: this.sums, last: this.createMap(MapType.perCpuArray, 4, Last.bytes, 1) });
    if (programIds) for (const id of programIds) this.hookProgram(maps(), id);
    else if (tids.length > 0) this.followTasks(maps(), tids);
    else this.flush = this.load(cpuProgram(maps()));
    this.update();
  }

  private followTasks(maps: CounterMaps, tids: readonly number[]): void {
    const namespace = nestedPidNamespace();
    const stranger = namespace && tids.find((tid) => (pidNamespaceOf(tid) ?? namespace).ino !== namespace.ino);
    if (stranger !== undefined) {
      const message = `from inside a container, BPF cannot find thread ${stranger} of another pid namespace`;
      throw new PerfError('ERR_NOT_SUPPORTED', message, { hint: 'Count it from the host, or without BPF.' });
    }
    const roots = this.createMap(MapType.hash, 4, 4, tids.length);
    const tasks = this.createMap(MapType.hash, 8, 4, tids.length + MOST_FOLLOWED);
    for (const [slot, tid] of tids.entries()) must('fill a BPF map', this.bpf.update(roots, uint32(tid), uint32(slot)));
    for (const [tracepoint, code] of Object.entries(taskPrograms(maps, { roots, tasks, namespace }, this.target))) {
      const program = this.load(code);
      must(`attach a BPF program to ${tracepoint}`, this.bpf.attach(program, tracepoint));
      if (tracepoint === 'sched_switch') this.flush = program;
    }
  }

  private hookProgram(maps: CounterMaps, id: number): void {
    const opened = this.bpf.openProgram(id);
    if (opened === -Errno.ENOENT) throw invalidArgument(`there is no BPF program ${id}`, '`bpftool prog` lists them.');
    const program = must<number>(`open BPF program ${id}`, opened);
    const main = must<number>(`describe BPF program ${id}`, this.bpf.mainFunction(program));
    if (main === 0) {
      const hint = 'Build it with `clang -g`.';
      throw new PerfError('ERR_NOT_SUPPORTED', `BPF program ${id} has no BTF, so it cannot be hooked`, { hint });
    }
    const hint = 'The kernel must have BTF and allow fentry programs, and takes at most 19 events on one program.';
    for (const when of ['exit', 'entry'] as const) {
      const hook = this.bpf.load(hookPrograms(maps)[when], when, program, main);
      must(`hook BPF program ${id}`, hook < 0 ? hook : this.bpf.attach(hook), hint);
    }
  }

  private createMap(type: number, keySize: number, valueSize: number, entries: number): number {
    return must('make a BPF map', this.bpf.createMap(type, keySize, valueSize, entries, 0));
  }

  private load(code: Buffer): number {
    return must('load a BPF program', this.bpf.load(code));
  }

  private update(): void {
    const { bpf, event, flush, seen, counted } = this;
    if (event.problem) return;
    for (const cpu of flush === undefined ? [] : this.cpus) {
      const errno = -bpf.runOn(Number(flush), cpu);
      // A CPU that has gone offline has nothing more to add.
      if (errno > 0 && errno !== Errno.ENXIO)
        event.problem = { status: 'not-counted', reason: `CPU ${cpu} could not be read: ${describeErrno(errno)}.` };
    }
    const sumsOf = (slot: number): Buffer => must('read a BPF map', bpf.lookup(this.sums, uint32(slot)));
    let ofCpus: Buffer | undefined;
    for (const [index, { pid, cpu }] of this.target.places.entries()) {
      const sums = pid === -1 ? (ofCpus ??= sumsOf(0)).subarray(cpu * Sum.bytes, (cpu + 1) * Sum.bytes) : sumsOf(index);
      if (total(sums, Sum.isIncomplete) > 0n) event.problem = { status: 'not-counted', reason: INCOMPLETE };
      for (let word = 0, at = index * HEADER_WORDS; word < HEADER_WORDS; word++, at++) {
        const now = total(sums, 8 * word);
        if (this.isOn) counted[at] = (counted[at] ?? 0n) + now - (seen[at] ?? 0n);
        seen[at] = now;
      }
    }
  }
}

/** Adds up one field of the per-CPU sums. */
function total(sums: Buffer, field: number): bigint {
  let sum = 0n;
  for (let at = field; at < sums.length; at += Sum.bytes) sum += sums.readBigUInt64LE(at);
  return sum;
}
