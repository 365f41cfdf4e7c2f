// Works out what the arguments of each call were, from its sample, the recorder's notes and the files that were mapped.
import { printable } from '../base/printable';
import type { ResolvedSample } from '../samples/sample';
import { toAddress } from '../symbols/address';
import { UserBinary } from '../symbols/user-binary';
import { type ArgumentText, asInt, isUsed, pathText } from './arguments';
import { Descriptors } from './descriptors';
import type { TraceNote } from './notes';
import type { Syscall } from './syscalls';
import type { SyscallArgument } from './types';

const PATH_MAX = 4096;

/** What was known of a call's arguments when it was entered. Each list has one element for each argument. */
export interface Entered {
  values: bigint[];
  descriptors: (string | undefined)[];
  paths: (Pick<TraceNote, 'text' | 'readAt'> | undefined)[];
}

/** A constant of a program or library cannot have changed, so it can be read from the file. */
function constantAt({ thread }: ResolvedSample, pointer: bigint): string | undefined {
  const address = toAddress(pointer);
  const mapping = thread.process.space.find(address);
  if (!(mapping?.binary instanceof UserBinary)) return undefined;
  const position = mapping.binary.positionOf(address, mapping);
  const section = mapping.binary.load()?.files.main.section('.rodata');
  const left = section && position >= section.offset ? section.offset + section.size - position : 0;
  const bytes = left > 0 ? mapping.binary.elf()?.read(position, Math.min(left, PATH_MAX)) : undefined;
  const end = bytes?.indexOf(0) ?? -1;
  return end < 0 ? undefined : bytes?.toString('utf8', 0, end);
}

/** Once a call has returned, the memory of its path may hold another. */
export function dropPathsReadAfter(time: number, entered: Entered): void {
  entered.paths = entered.paths.map((path) => (path && path.readAt <= time ? path : undefined));
}

export class CallArguments {
  /** Undefined unless the recording has every call that changes one. */
  descriptors: Descriptors | undefined;
  private readonly notedPaths = new Map<string, TraceNote>();

  constructor(private readonly text: ArgumentText) {}

  note(note: TraceNote): void {
    if (note.kind === 'path') this.notePath(note);
    else if (note.kind === 'fd') this.descriptors?.note(note);
    else if (note.kind === 'helpers' && note.index === 1) this.descriptors ??= new Descriptors();
  }

  /** `at` is where the sample has the six arguments. */
  enter(sample: ResolvedSample, { name, parameters }: Syscall, at: number): Entered {
    const { pid, tid, time, view } = sample;
    const entered: Entered = { values: [], descriptors: [], paths: [] };
    parameters.forEach(({ kind }, index) => {
      const value = (entered.values[index] = view.u64(at + 8 * index));
      if (kind === 'fd') entered.descriptors[index] = this.descriptors?.nameOf(pid, asInt(value));
      if (kind !== 'path') return;
      const key = `${tid} ${time} ${index}`;
      const noted = this.notedPaths.get(key);
      this.notedPaths.delete(key);
      const constant = noted?.readAt === 0 ? undefined : constantAt(sample, value);
      entered.paths[index] = constant === undefined ? noted : { text: constant, readAt: 0 };
    });
    this.descriptors?.closeBy(pid, name, entered.values);
    return entered;
  }

  leave({ pid, time }: ResolvedSample, { name }: Syscall, entered: Entered, result: number): void {
    dropPathsReadAfter(time, entered);
    this.descriptors?.closeBy(pid, name, entered.values);
    if (result >= 0) this.descriptors?.openBy(pid, name, entered.values, result, entered.paths.find(Boolean)?.text);
  }

  describe(call: Syscall, { values, descriptors, paths }: Entered): SyscallArgument[] {
    const described: SyscallArgument[] = [];
    call.parameters.forEach(({ name, kind }, index) => {
      if (!isUsed(call, index, values)) return;
      const value = values[index] ?? 0n;
      if (kind === 'path' && value) {
        const path = paths[index]?.text ?? null;
        described.push({ name, value, text: pathText(value, path), path });
      } else {
        const file = descriptors[index];
        described.push({ name, value, text: this.text.of(kind, value) + (file ? `<${printable(file)}>` : '') });
      }
    });
    return described;
  }

  /** A path may be read twice, and the earlier reading is the more likely to be in time. */
  private notePath(note: TraceNote): void {
    const key = `${note.task} ${note.time} ${note.index}`;
    if (note.readAt < (this.notedPaths.get(key)?.readAt ?? Infinity)) this.notedPaths.set(key, note);
  }
}
