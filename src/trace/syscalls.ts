import { SYSCALL_TABLE } from './syscall-table';

export type Arch = 'x64' | 'arm64';

export interface Parameter {
  name: string;
  /** How it is shown. */
  kind: string;
}

export interface Syscall {
  name: string;
  number: number;
  parameters: Parameter[];
}

const UNDESCRIBED = [0, 1, 2, 3, 4, 5].map((index) => ({ name: `arg${index}`, kind: 'x' }));

export const OPENING_CALLS = new Set(['open', 'openat', 'openat2', 'creat']);

export const takesPath = ({ parameters }: Syscall): boolean => parameters.some(({ kind }) => kind === 'path');

export const unknownSyscall = (number: number): Syscall => ({
  name: `syscall_${number}`,
  number,
  parameters: UNDESCRIBED,
});

/** Takes Node's name for the architecture, or uname's. */
export function archNamed(name: string): Arch | undefined {
  if (name === 'x64' || name === 'x86_64') return 'x64';
  return name === 'arm64' || name === 'aarch64' ? 'arm64' : undefined;
}

/** In the order of their numbers. None for another architecture. */
export function syscallsOf(arch: Arch | undefined): Syscall[] {
  if (!arch) return [];
  const calls = SYSCALL_TABLE.split('\n').flatMap((line) => {
    const [name = '', x64, arm64, ...words] = line.split(' ');
    const number = Number(arch === 'x64' ? x64 : arm64);
    const parameters = words.map((word) => {
      const [parameter = '', kind = 'int'] = word.split(':');
      return { name: parameter, kind };
    });
    // arm64 has the last two the other way round.
    if (name === 'clone' && arch === 'arm64') parameters.push(...parameters.splice(3, 1));
    return Number.isNaN(number) ? [] : { name, number, parameters: words[0] === '?' ? UNDESCRIBED : parameters };
  });
  return calls.sort((a, b) => a.number - b.number);
}
