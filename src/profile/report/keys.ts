import { basename } from 'node:path';
import { CpuMode } from '../../perfdata/format';
import { ANY_JIT } from '../../symbols/binary';
import { UNKNOWN } from '../frame-interner';
import type { ModelContents, ProfileFrame, ProfileFunction, ProfileModel, ProfileThread } from '../model';
import { ROOT } from '../stack-table';

/** What an entry has under one key. */
export interface Cell {
  /** Equal for cells that are the same. */
  id: string;
  /** For a column of text. */
  text: string;
  /** For JSON and the library. Null where the samples have no value. */
  value: string | number | null;
  /** What cells are ordered by. */
  rank: string | number;
}

export interface KeyContext {
  model: ProfileModel;
  fullPaths: boolean;
  timeQuantumNs: number;
  /** The frame of a row's stack that the key 'parent' stands for, or -1. */
  parentOf(row: number): number;
  /** The `CpuMode` of the samples that were taken in a frame outside every mapping. */
  modeOf(frame: ProfileFrame): number | undefined;
  /** Several processes ran generated code, and no key tells them apart. */
  mergesProcesses: boolean;
  /** In a comparison: what a function is known by in all the recordings. */
  sharedId?: (fn: ProfileFunction) => string;
}

export interface SortKey {
  title: string;
  /** What the model must hold. */
  needs?: readonly (keyof ModelContents)[];
  /**
   * For a key of samples: a number that determines the cell of a row. A key without this belongs to frames, and so
   * applies to callers too.
   */
  ofRow?: (row: number, context: KeyContext) => number;
  /** `source` is that number, or the frame's id. */
  cell: (source: number, context: KeyContext) => Cell;
}

const LAST = '\uffff';
const LEVELS: Partial<Record<number, string>> = {
  [CpuMode.kernel]: 'k',
  [CpuMode.hypervisor]: 'H',
  [CpuMode.guestKernel]: 'g',
  [CpuMode.guestUser]: 'u',
};

const named = (text: string): Cell => ({ id: text, text, value: text, rank: text });
const absent = (text: string): Cell => ({ id: LAST, text, value: null, rank: LAST });
const numbered = (value: number, text: string): Cell => ({ id: `${value}`, text, value, rank: value });
/** The recording marks what it lacks with -1. */
const place = (value: number): Cell =>
  value < 0 ? { ...numbered(value, '-001'), value: null } : numbered(value, `${value}`.padStart(3, '0'));

export function functionText({ fn, hex }: ProfileFrame): string {
  return hex === undefined ? fn.label + (fn.inlined ? ' (inlined)' : '') : `0x${hex}`;
}

export function sourceText({ file, line }: ProfileFrame, fullPaths: boolean): string | undefined {
  return file === undefined ? undefined : `${fullPaths ? file : basename(file)}:${line ?? 0}`;
}

function dsoCell({ binary, fn }: ProfileFrame, { sharedId, mergesProcesses }: KeyContext): Cell {
  if (!binary) return absent(UNKNOWN);
  // An address without a name means something only in its own process.
  return named(binary.generated && (sharedId || (mergesProcesses && fn.named)) ? ANY_JIT : binary.name);
}

function symbolCell(frame: ProfileFrame, context: KeyContext): Cell {
  const { fn, hex, binary, address } = frame;
  const inKernel = binary ? fn.kind === 'kernel' : address < 0;
  const level = LEVELS[context.modeOf(frame) ?? (inKernel ? CpuMode.kernel : CpuMode.user)] ?? '.';
  if (hex === undefined) {
    const value = functionText(frame);
    return { id: context.sharedId?.(fn) ?? `${fn.id}`, text: `[${level}] ${value}`, value, rank: value };
  }
  const digits = hex.padStart(16, '0');
  const text = `[${level}] ${hex === '0' ? '' : '0x'}${digits}`;
  return { id: `${dsoCell(frame, context).id} ${hex}`, text, value: `0x${hex}`, rank: LAST + digits };
}

function addressCell(frame: ProfileFrame, context: KeyContext): Cell {
  const cell = symbolCell(frame, context);
  if (!frame.fn.named || frame.offset === 0) return cell;
  const offset = `+0x${frame.offset.toString(16)}`;
  return { ...cell, id: cell.id + offset, text: cell.text + offset, value: `${cell.value}${offset}` };
}

function lineCell(frame: ProfileFrame, { fullPaths }: KeyContext): Cell {
  const { fn, binary, hex, offset } = frame;
  const source = sourceText(frame, fullPaths);
  // Files of one name in different folders stay apart.
  if (source !== undefined) return { ...named(source), id: `${frame.file}:${frame.line}` };
  if (!binary) return absent('??:0');
  return named(hex === undefined ? `${fn.label}+${offset}` : `${binary.name}[${hex}]`);
}

function fileCell({ file }: ProfileFrame, { fullPaths }: KeyContext): Cell {
  return file === undefined ? absent('') : { ...named(fullPaths ? file : basename(file)), id: file };
}

type FrameCell = (frame: ProfileFrame, context: KeyContext) => Cell;

function frameKey(title: string, cell: FrameCell, ...needs: (keyof ModelContents)[]): SortKey {
  return { title, needs, cell: (id, context) => cell(context.model.frame(id), context) };
}

function branchKey(end: 'from' | 'to', key: SortKey): SortKey {
  const ofRow: SortKey['ofRow'] = (row, { model: { samples, stacks } }) =>
    (end === 'to' ? samples.frame[row] : stacks.frame[stacks.parent[samples.stack[row] ?? ROOT] ?? ROOT]) ?? 0;
  return { ...key, needs: ['branches', ...(key.needs ?? [])], ofRow };
}

function columnKey(title: string, column: 'thread' | 'cpu' | 'detail', cell: SortKey['cell']): SortKey {
  return { title, cell, ofRow: (row, { model }) => model.samples[column][row] ?? 0 };
}

const lastNames = new WeakMap<ProfileModel, { count: number; byTid: Map<number, string> }>();

/** A thread stays one entry when it is renamed, under the last of its names. */
function taskKey(title: string, numberOf: (thread: ProfileThread) => number): SortKey {
  return columnKey(title, 'thread', (id, { model }) => {
    const { threads } = model;
    let names = lastNames.get(model);
    if (names?.count !== threads.length) {
      names = { count: threads.length, byTid: new Map(threads.map(({ tid, comm }) => [tid, comm])) };
      lastNames.set(model, names);
    }
    const thread = model.thread(id);
    const number = numberOf(thread);
    return numbered(number, `${String(number).padStart(7)}:${names.byTid.get(number) ?? thread.comm}`);
  });
}

function detailKey(title: string, name: string, ...needs: (keyof ModelContents)[]): SortKey {
  const cell: SortKey['cell'] = (id, { model }) => {
    const value = model.details[id]?.[name];
    if (typeof value === 'number') return numbered(value, value === 0 ? '-' : `${value}`);
    return value === undefined ? absent('N/A') : named(value);
  };
  return { ...columnKey(title, 'detail', cell), needs };
}

/** In the order in which a prefix is tried. */
export const SORT_KEYS = {
  pid: taskKey('    Pid:Command', ({ tid }) => tid),
  comm: columnKey('Command', 'thread', (id, { model }) => named(model.thread(id).comm)),
  dso: frameKey('Shared Object', dsoCell),
  symbol: frameKey('Symbol', symbolCell),
  parent: {
    title: 'Parent symbol',
    needs: ['stacks'],
    ofRow: (row, context) => context.parentOf(row),
    cell: (id, { model }) => (id < 0 ? absent('[other]') : named(model.frame(id).fn.label)),
  },
  cpu: columnKey('CPU', 'cpu', place),
  socket: columnKey('Socket', 'cpu', (cpu, { model }) => place(model.features.cpuTopology?.cpus[cpu]?.socket ?? -1)),
  srcline: frameKey('Source:Line', lineCell, 'addresses', 'sources'),
  srcfile: frameKey('Source File', fileCell, 'addresses', 'sources'),
  trace: detailKey('Trace output', 'trace', 'traces'),
  time: {
    title: 'Time',
    needs: ['timeline'],
    ofRow: (row, { model, timeQuantumNs }) => Math.floor((model.samples.time[row] ?? 0) / timeQuantumNs),
    cell(step, { timeQuantumNs }) {
      const seconds = (step * timeQuantumNs) / 1e9;
      return numbered(seconds, seconds.toFixed(timeQuantumNs % 1000 === 0 ? 6 : 9));
    },
  },
  tid: taskKey('    Tid:Command', ({ tid }) => tid),
  tgid: taskKey('   Tgid:Command', ({ pid }) => pid),
  wait: detailKey('Wait', 'wait'),
  dso_from: branchKey('from', frameKey('Source Shared Object', dsoCell)),
  dso_to: branchKey('to', frameKey('Target Shared Object', dsoCell)),
  symbol_from: branchKey('from', frameKey('Source Symbol', symbolCell)),
  symbol_to: branchKey('to', frameKey('Target Symbol', symbolCell)),
  mispredict: detailKey('Branch Mispredicted', 'mispredict', 'branches'),
  in_tx: detailKey('Branch in transaction', 'in_tx', 'branches'),
  abort: detailKey('Transaction abort', 'abort', 'branches'),
  cycles: detailKey('Basic Block Cycles', 'cycles', 'branches'),
  srcline_from: branchKey('from', frameKey('From Source:Line', lineCell, 'addresses', 'sources')),
  srcline_to: branchKey('to', frameKey('To Source:Line', lineCell, 'addresses', 'sources')),
  addr_from: branchKey('from', frameKey('Source Address', addressCell, 'addresses')),
  addr_to: branchKey('to', frameKey('Target Address', addressCell, 'addresses')),
} satisfies Record<string, SortKey>;

export type KeyName = keyof typeof SORT_KEYS;

export function sortKey(name: KeyName): SortKey {
  return SORT_KEYS[name];
}

export function compareCells(first: Cell | undefined, second: Cell | undefined): number {
  const a = first?.rank ?? 0;
  const b = second?.rank ?? 0;
  return a < b ? -1 : Number(a > b);
}
