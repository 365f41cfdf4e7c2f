import type { DebugInfo } from '../native/debug-info';
import { readKernelFile } from '../system/files';

export interface TargetSymbol {
  /** Still mangled. */
  name: string;
  address: number;
  /** 0 where unknown. */
  size: number;
  /** The address of an `indirect` function is that of the code which picks an implementation. A `label` has no type. */
  kind: 'function' | 'indirect' | 'label' | 'data';
  isLocal: boolean;
}

/** By ELF's STT_ values. */
const KINDS: Partial<Record<number, TargetSymbol['kind']>> = { 0: 'label', 1: 'data', 2: 'function', 10: 'indirect' };

export function elfSymbols(native: DebugInfo, part: string): TargetSymbol[] {
  const { names, rows } = native.symbols(part);
  return names.split('\0').flatMap((name, at) => {
    const [address = 0, size = 0, info = 0] = rows.subarray(3 * at, 3 * at + 3);
    const kind = KINDS[info & 15];
    // "$x" and "$d" mark code and data on Arm.
    return kind && name !== '' && !name.startsWith('$') ? { name, address, size, kind, isLocal: info >> 4 === 0 } : [];
  });
}

/** The running kernel's functions. Probes name them, so their addresses, which may be hidden, are only row numbers. */
export function kernelSymbols(part: string): TargetSymbol[] {
  const rows = readKernelFile('/proc/kallsyms')?.matchAll(/^\w+ ([tTwW]) (\S+)/gm) ?? [];
  return Array.from(rows).flatMap(([, type, name = ''], row) =>
    name.includes(part) ? { name, address: row, size: 0, kind: 'function' as const, isLocal: type === 't' } : [],
  );
}
