import { invalidArgument } from '../base/errors';
import type { Features } from '../perfdata/features/types';
import { ANY_JIT, type Binary } from '../symbols/binary';
import type { ResolvedSample } from './sample';

/** A sample passes if it matches one entry of each list that is given. */
export interface SampleFilterOptions {
  /** Keep only the threads that have these names. Default: all. */
  comms?: readonly string[];
  /** Keep only these processes. Default: all. */
  pids?: readonly number[];
  /** Keep only these threads. Default: all. */
  tids?: readonly number[];
  /** Keep only the samples taken on these CPUs. Default: all. */
  cpus?: readonly number[];
  /**
   * Keep only the samples taken in these binaries, given by path, by base name or as a report names them. '[JIT]' is
   * all generated code. Default: all.
   */
  dsos?: readonly string[];
  /** Keep only the samples taken in these functions. Default: all. */
  symbols?: readonly string[];
  /**
   * Keep only these times. Write "START,STOP" in seconds, of which either may be left out, with spaces between several
   * ranges. Or write shares of the recording between commas: "10%/2" is the second tenth, and "0%-10%" or "10%" the
   * first. Default: all.
   */
  time?: string;
}

/** In nanoseconds, both ends included. */
type Range = [first: bigint, last: bigint];

const TIME_HINT = 'Write START,STOP in seconds, as in 1234.5,1235, or shares, as in 10%/2 or 0%-10%.';
const FOREVER = 2n ** 64n - 1n;

function absoluteRange(text: string): Range {
  const ends = text.split(',').map((end) => {
    const [, seconds, fraction = ''] = /^(?=.*\d)(\d*)(?:\.(\d{0,9}))?$/.exec(end) ?? [];
    if (end !== '' && seconds === undefined) throw invalidArgument(`'${end}' is not a time`, TIME_HINT);
    return seconds === undefined ? undefined : BigInt(seconds + fraction.padEnd(9, '0'));
  });
  const [first = 0n, last = FOREVER] = ends;
  if (ends.length > 2 || first > last) throw invalidArgument(`'${text}' is not a range of time`, TIME_HINT);
  return [first, last];
}

function shareRange(text: string, { sampleTime }: Features): Range {
  const [, size, slice = '1', to] = /^([\d.]+)%(?:\/(\d+)|-([\d.]+)%)?$/.exec(text.trim()) ?? [];
  const start = to === undefined ? Number(size) * (Number(slice) - 1) : Number(size);
  const end = to === undefined ? Number(size) * Number(slice) : Number(to);
  if (!(start >= 0 && start <= end && end <= 100))
    throw invalidArgument(`'${text}' is not a share of the recording`, TIME_HINT);
  if (!sampleTime) {
    throw invalidArgument(
      'the recording does not say when its first and last samples are',
      'Give the times in seconds.',
    );
  }
  const { firstNs, lastNs } = sampleTime;
  const at = (share: number): bigint => firstNs + BigInt(Math.round((share / 100) * Number(lastNs - firstNs)));
  // Neighbouring shares have no sample in common.
  return [at(start), end === 100 ? lastNs : at(end) - 1n];
}

function timeTest(text: string, features: Features): (sample: ResolvedSample) => boolean {
  const ranges = text.includes('%')
    ? text.split(',').map((share) => shareRange(share, features))
    : text.trim().split(/\s+/).map(absoluteRange);
  const halves = ranges.map((range) =>
    range.map((end) => ({ high: Number(end >> 32n), low: Number(end & 0xffffffffn) })),
  );
  return ({ view: { timeHi, timeLo }, time }) => {
    const since = (end?: { high: number; low: number }): number => (end ? timeHi - end.high || timeLo - end.low : 0);
    return time === 0 || halves.some(([first, last]) => since(first) >= 0 && since(last) <= 0);
  };
}

function isAmong(binary: Binary | undefined, names: ReadonlySet<string>): boolean {
  if (!binary) return names.has('[unknown]');
  if (binary.anonymous && (names.has(ANY_JIT) || names.has(binary.reportedName))) return true;
  return names.has(binary.name) || names.has(binary.shortName);
}

/** The filter for options that ask for none. */
export const passesAll = (): boolean => true;

/** The cheap tests come first: the others resolve the sample's frame. */
export function sampleFilter(options: SampleFilterOptions, features: Features): (sample: ResolvedSample) => boolean {
  const tests = options.time === undefined ? [] : [timeTest(options.time, features)];
  const add = <T>(list: readonly T[] | undefined, passes: (sample: ResolvedSample, set: Set<T>) => boolean): void => {
    const set = new Set(list);
    if (list) tests.push((sample) => passes(sample, set));
  };
  add(options.cpus, ({ cpu }, cpus) => {
    if (cpu < 0) throw invalidArgument('the samples do not say which CPU they are from', 'Record with --sample-cpu.');
    return cpus.has(cpu);
  });
  add(options.pids, ({ pid }, pids) => pids.has(pid));
  add(options.tids, ({ tid }, tids) => tids.has(tid));
  add(options.comms, ({ comm }, comms) => comms.has(comm));
  add(options.dsos, ({ frame }, dsos) => isAmong(frame.binary, dsos));
  add(
    options.symbols,
    ({ frame }, symbols) => symbols.has(frame.name ?? '') || symbols.has(frame.place?.fn.name ?? ''),
  );
  return tests.length === 0 ? passesAll : (sample) => tests.every((passes) => passes(sample));
}
