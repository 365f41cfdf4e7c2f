import { printable } from '../base/printable';
import { BITS, CHOICES, type Names, OPEN_BITS } from './constants';
import type { Arch, Syscall } from './syscalls';

export const AT_FDCWD = -100;
const O_CREAT_OR_TMPFILE = 0x400040n;
const MAP_ANONYMOUS = 0x20n;
const UNREAD = '<not read in time>';

/** How many arguments each operation of futex has, where that is not all six. The rest are whatever registers held. */
const FUTEX_ARGUMENTS: Partial<Record<string, number>> = { WAIT: 4, WAKE: 3, UNLOCK_PI: 2 };

export const asInt = (value: bigint): number => Number(BigInt.asIntN(32, value));
const asUnsigned = (value: bigint): number => Number(BigInt.asUintN(32, value));
export const hex = (value: bigint | number): string => (value ? `0x${value.toString(16)}` : '0');
export const quoted = (text: string): string => `"${printable(text.replace(/["\\]/g, '\\$&'))}"`;

/** Whether the kernel looks at this argument, given the others. */
export function isUsed({ name, parameters }: Syscall, index: number, values: readonly bigint[]): boolean {
  if (parameters[index - 1]?.kind === 'open' && parameters[index]?.name === 'mode')
    return ((values[index - 1] ?? 0n) & O_CREAT_OR_TMPFILE) !== 0n;
  if (name === 'mmap') return index < 4 || ((values[3] ?? 0n) & MAP_ANONYMOUS) === 0n;
  if (name !== 'futex') return true;
  return index < (FUTEX_ARGUMENTS[CHOICES.futex.byValue.get(asInt(values[1] ?? 0n) & 0x7f) ?? ''] ?? 6);
}

export function pathText(address: bigint, path: string | null): string {
  if (path !== null) return quoted(path);
  return address ? `${hex(address)} ${UNREAD}` : '0';
}

/** Makes text of the arguments of system calls. */
export class ArgumentText {
  private readonly formats: Partial<Record<string, (value: bigint) => string>>;

  constructor(
    arch: Arch | undefined,
    private readonly showsPrefix: boolean,
  ) {
    const choice = (names: Names) => (value: bigint) => this.choice(names, asInt(value));
    const bits = (names: Names) => (value: bigint) => this.bits(names, asUnsigned(value)).join('|') || '0';
    const both = (names: Names, mask: number, rest: Names) => (value: bigint) =>
      [this.choice(names, asInt(value) & mask), ...this.bits(rest, (asInt(value) & ~mask) >>> 0)].join('|');
    this.formats = {
      ...Object.fromEntries(Object.entries(CHOICES).map(([kind, names]) => [kind, choice(names)])),
      ...Object.fromEntries(Object.entries(BITS).map(([kind, names]) => [kind, bits(names)])),
      int: (value) => String(asInt(value)),
      u: (value) => String(asUnsigned(value)),
      l: (value) => String(BigInt.asIntN(64, value)),
      o: (value) => (value ? `0${(asInt(value) & 0xffff).toString(8)}` : '0'),
      bits: (value) => hex(asUnsigned(value)),
      fd: (value) => (asInt(value) === AT_FDCWD ? this.spell('AT_FD', 'CWD') : String(asInt(value))),
      open: both(CHOICES.open, 3, OPEN_BITS[arch ?? 'x64']),
      futex: both(CHOICES.futex, 0x7f, BITS.futex),
      socket: both(CHOICES.socket, 0xf, BITS.socket),
      access: (value) => this.bits(BITS.access, asUnsigned(value)).reverse().join('|') || this.spell('_OK', 'F'),
      prot: (value) => (value ? bits(BITS.prot)(value) : this.spell('PROT_', 'NONE')),
      ioctl: (value) => CHOICES.ioctl.byValue.get(asUnsigned(value)) ?? hex(asUnsigned(value)),
    };
  }

  of(kind: string, value: bigint): string {
    return (this.formats[kind] ?? hex)(value);
  }

  private spell(affix: string, name: string): string {
    if (!this.showsPrefix) return name;
    return affix.startsWith('_') ? name + affix : affix + name;
  }

  private choice({ prefix, byValue }: Names, value: number): string {
    const name = byValue.get(value);
    return name === undefined ? String(value) : this.spell(prefix, name);
  }

  /** Bits that have no name come last, in hex. */
  private bits({ prefix, byValue }: Names, value: number): string[] {
    const names: string[] = [];
    for (const [mask, name] of byValue) {
      if ((value & mask) >>> 0 !== mask) continue;
      names.push(this.spell(prefix, name));
      value -= mask;
    }
    return value ? [...names, hex(value)] : names;
  }
}
