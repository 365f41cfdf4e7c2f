// The words by which options name call graph methods, branches, registers and clocks.
import { invalidArgument, type PerfError } from '../base/errors';
import { nearest } from '../base/nearest';
import { numbered } from '../base/numbers';

export interface CallGraph {
  method: 'fp' | 'dwarf' | 'auto' | 'lbr';
  /** Bytes of stack to copy. */
  stackSize: number;
  /** Frames in the kernel's chain; 0 for as many as it allows. */
  maxStack: number;
}

export const LARGEST_STACK_COPY = 65528;
const DEFAULT_STACK_COPY = { dwarf: 8192, auto: LARGEST_STACK_COPY };

function unknownWord(kind: string, word: string, known: readonly string[]): PerfError {
  const guess = nearest(word, known);
  return invalidArgument(
    `'${word}' is not ${kind}`,
    guess ? `Did you mean ${guess}?` : `Choose from ${known.join(', ')}.`,
  );
}

export function checkStackSize(bytes: number): number {
  if (Number.isInteger(bytes) && bytes > 0 && bytes <= LARGEST_STACK_COPY) return Math.ceil(bytes / 8) * 8;
  throw invalidArgument(`a stack copy takes from 1 to ${LARGEST_STACK_COPY} bytes, not ${bytes}`);
}

/** Undefined for 'no'. `stackSize` stands in for a size that the text leaves out. */
export function parseCallGraph(text: string, stackSize?: number): CallGraph | undefined {
  const [method = '', number, ...rest] = text.split(',');
  if (text === 'no' || text === 'none') return undefined;
  if (method !== 'fp' && method !== 'dwarf' && method !== 'auto' && method !== 'lbr') {
    throw unknownWord('a call graph method', method, ['fp', 'dwarf', 'auto', 'lbr']);
  }
  if (rest.length > 0 || (number !== undefined && (method === 'lbr' || !/^(\d+|0x[\da-f]+)$/i.test(number)))) {
    throw invalidArgument(
      `'${text}' is not a call graph mode`,
      'Write fp[,DEPTH], dwarf[,BYTES], auto[,BYTES] or lbr.',
    );
  }
  if (method === 'dwarf' || method === 'auto') {
    return {
      method,
      stackSize: checkStackSize(Number(number ?? stackSize ?? DEFAULT_STACK_COPY[method])),
      maxStack: 0,
    };
  }
  const maxStack = Number(number ?? 0);
  if (maxStack > 0xffff) throw invalidArgument(`a callchain holds at most 65535 frames, not ${maxStack}`);
  return { method, stackSize: 0, maxStack };
}

function maskOf(kind: string, words: readonly string[], namesByBit: readonly string[]): bigint {
  return words.reduce((mask, word) => {
    const bit = word.trim() === '' ? -1 : namesByBit.indexOf(word.trim().toLowerCase());
    if (bit < 0) throw unknownWord(kind, word, namesByBit.filter(Boolean));
    return mask | (1n << BigInt(bit));
  }, 0n);
}

// In the order of enum perf_branch_sample_type_shift.
const BRANCH_FILTERS = (
  'u k hv any any_call any_ret ind_call abort_tx in_tx no_tx cond stack ind_jmp call ' +
  'no_flags no_cycles save_type hw_index priv counter'
).split(' ');

/** A filter that names only privilege levels means any branch there. */
export function parseBranchFilter(text: string): bigint {
  const mask = maskOf('a branch filter', text.split(','), BRANCH_FILTERS);
  const PRIVILEGE_LEVELS = 7n;
  return mask > PRIVILEGE_LEVELS ? mask : mask | parseBranchFilter('any');
}

/** By bit, as in asm/perf_regs.h. The kernel does not sample ds, es, fs and gs on x86-64. */
const REGISTERS =
  process.arch === 'arm64'
    ? [...numbered('x', 0, 29), 'lr', 'sp', 'pc']
    : [...'ax bx cx dx si di bp sp ip flags cs ss'.split(' '), '', '', '', '', ...numbered('r', 8, 15)];

export const REGISTER_NAMES = REGISTERS.filter(Boolean);

export function registerMask(names: readonly string[] = REGISTER_NAMES): bigint {
  return maskOf('a register', names, REGISTERS);
}

const CLOCKS = new Map(
  Object.entries({
    monotonic: 1,
    mono: 1,
    monotonic_raw: 4,
    raw: 4,
    realtime: 0,
    real: 0,
    boottime: 7,
    boot: 7,
    tai: 11,
  }),
);

/** The clocks that the kernel can stamp records with. */
export function parseClock(clock: string | number): number {
  const name = `${clock}`.toLowerCase().replace(/^clock_/, '');
  const id = CLOCKS.get(name) ?? [...CLOCKS.values()].find((known) => `${known}` === name);
  if (id === undefined) throw unknownWord('a clock for timestamps', `${clock}`, [...CLOCKS.keys()]);
  return id;
}

const SYNTH_KINDS = new Map([
  ['all', ['task', 'mmap', 'cgroup']],
  ['task', ['task']],
  ['mmap', ['task', 'mmap']],
  ['cgroup', ['cgroup']],
  ['no', []],
  ['none', []],
]);

/** Which records describe what existed before a recording. As in perf, the first 'all' or 'no' overrules the rest. */
export function parseSynth(text: string): Record<'task' | 'mmap' | 'cgroup', boolean> {
  const words = text.toLowerCase().split(',');
  const unknown = words.find((word) => !SYNTH_KINDS.has(word));
  if (unknown !== undefined) throw invalidArgument(`synth takes all, no, task, mmap or cgroup, not '${unknown}'`);
  const whole = words.find((word) => ['all', 'no', 'none'].includes(word));
  const kinds = (whole ? [whole] : words).flatMap((word) => SYNTH_KINDS.get(word) ?? []);
  return { task: kinds.includes('task'), mmap: kinds.includes('mmap'), cgroup: kinds.includes('cgroup') };
}
