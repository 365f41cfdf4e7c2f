// The options of every command that names and selects the samples of a recording.
import { checkFolder } from '../../base/checks';
import type { Settings } from '../../config/settings';
import type { ResolveOptions } from '../../samples/resolver';
import type { SampleFilterOptions } from '../../samples/sample-filter';
import { parseCpuList } from '../../system/cpus';
import { filledLines, readTextFile } from '../../system/text-file';
import { warn } from '../io/output';
import type { Arguments } from './arguments';
import type { Option } from './command';

export const NAME_OPTIONS = {
  symfs: { value: 'folder', complete: 'folder', help: "look for the recorded machine's files below this folder" },
  kallsyms: { value: 'file', complete: 'file', help: "a copy of the recorded machine's /proc/kallsyms" },
  vmlinux: { short: 'k', value: 'file', complete: 'file', help: 'the recorded kernel, as an ELF file' },
  demangle: { help: 'make C++ and Rust names readable (default; --no-demangle to keep them)' },
  'demangle-kernel': {
    late: true,
    help: "the same for the kernel's names alone",
    differs: 'Without it, they are treated like all others.',
  },
  'source-maps': {
    help: 'give JavaScript locations as in the sources (default; --no-source-maps for the files that ran)',
  },
  'merge-tiers': {
    help: 'give all compiled forms of a JavaScript function one name (default; --no-merge-tiers to tell them apart)',
  },
} satisfies Record<string, Option>;

export const FILTER_OPTIONS = {
  comms: { short: 'c', value: 'names', help: 'only threads with these names; file://PATH reads names from a file' },
  pid: { value: 'pids', help: 'only these processes' },
  tid: { value: 'tids', help: 'only these threads' },
  cpu: { short: 'C', value: 'cpus', help: 'only these CPUs, as in 0-3,8' },
  dsos: { value: 'names', help: 'only samples taken in these binaries' },
  symbols: {
    short: 'S',
    value: 'names',
    help: 'only samples taken in these functions',
    differs: 'It takes names, not addresses.',
  },
  time: { value: 'ranges', help: 'only these times: START,STOP in seconds, or shares such as 10%/2 and 0%-10%' },
} satisfies Record<string, Option>;

const LARGEST_LIST_MIB = 16;

type Reader<Name extends string> = Pick<Arguments<Name>, 'text' | 'flag' | 'all' | 'integers'>;

export function resolveOptions(
  args: Reader<keyof typeof NAME_OPTIONS>,
  settings: Settings<'buildid.dir'>,
): ResolveOptions {
  const symfs = args.text('symfs');
  checkFolder('--symfs', symfs);
  return {
    symfs,
    kallsyms: args.text('kallsyms'),
    vmlinux: args.text('vmlinux'),
    demangle: args.flag('demangle'),
    demangleKernel: args.flag('demangle-kernel'),
    sourceMaps: args.flag('source-maps'),
    mergeTiers: args.flag('merge-tiers'),
    buildIdDirectory: settings.get('buildid.dir'),
  };
}

function readNames(item: string): string[] {
  if (!item.startsWith('file://')) return [item];
  const path = item.slice('file://'.length);
  const names = filledLines(readTextFile(path, LARGEST_LIST_MIB, warn));
  if (names.length === 0) warn(`${path} holds no names`);
  return names;
}

/** Splits names at commas. Each whole value is kept as a name too, because a C++ name may contain commas. */
export function nameList(values: readonly string[]): string[] | undefined {
  return values.length === 0
    ? undefined
    : [...values, ...values.flatMap((value) => value.split(',')).flatMap(readNames)];
}

export function filterOptions(args: Reader<keyof typeof FILTER_OPTIONS>): SampleFilterOptions {
  const cpus = args.text('cpu');
  return {
    comms: nameList(args.all('comms')),
    pids: args.integers('pid', -1),
    tids: args.integers('tid', -1),
    cpus: cpus === undefined ? undefined : parseCpuList(cpus),
    dsos: nameList(args.all('dsos')),
    symbols: nameList(args.all('symbols')),
    time: args.text('time'),
  };
}
