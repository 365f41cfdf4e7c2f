import { release } from 'node:os';
import { PerfError } from '../base/errors';
import { nativeArea } from './addon';

/**
 * Owns BPF maps, programs and links, and closes them on `closeAll`, on garbage collection and when its worker ends.
 * Methods that return a number give -errno on failure.
 */
export interface BpfObjects {
  createMap(type: number, keySize: number, valueSize: number, entries: number, flags: number): number;
  /** Opens a map by its id, or by the path where it is pinned. */
  openMap(idOrPath: number | string): number;
  describeMap(map: number): { id: number; type: number; keySize: number; valueSize: number; isOurs: boolean };
  pin(map: number, path: string): number;
  /** Reads a value. For a per-CPU map, the result has one value for each possible CPU. */
  lookup(map: number, key: Uint8Array): Buffer | number;
  update(map: number, key: Uint8Array, value: Uint8Array): number;
  /** Loads a program for raw tracepoints. With `hook`, it runs at the entry or exit of another program's function. */
  load(code: Uint8Array, ...hook: [] | [when: 'entry' | 'exit', program: number, functionId: number]): number;
  openProgram(id: number): number;
  /** The BTF id of a program's first function; 0 if it has no BTF. */
  mainFunction(program: number): number;
  /** Omit `tracepoint` for a program that was loaded with a `hook`. */
  attach(program: number, tracepoint?: string): number;
  /** Runs a raw tracepoint's program once, interrupting whatever that CPU is doing. */
  runOn(program: number, cpu: number): number;
  closeAll(): void;
}

/** Loads libbpf on first use. */
export function createBpfObjects(): BpfObjects {
  // On an older kernel libbpf would raise the process's limit on locked memory.
  if (release().localeCompare('5.11', 'en', { numeric: true }) < 0)
    throw new PerfError('ERR_NOT_SUPPORTED', `counting through BPF needs Linux 5.11, and this is ${release()}`);
  const area = nativeArea('bpf') as { BpfObjects: new () => BpfObjects };
  try {
    return new area.BpfObjects();
  } catch (cause) {
    throw new PerfError('ERR_LIBRARY_MISSING', `counting through BPF needs libbpf 1: ${(cause as Error).message}`, {
      hint: 'Install libbpf1 (Debian, Ubuntu) or libbpf (Fedora).',
      cause,
    });
  }
}
