import { invalidArgument } from '../../../base/errors';
import { chooseAllocators, kmemEvents } from '../../../kmem/events';
import { readKmem } from '../../../kmem/stat';
import { RECORD_SETTINGS } from '../../../record/plan';
import { INPUT_OPTIONS, withRecording } from '../../input/recording-input';
import { printOrStop, warn } from '../../io/output';
import { Arguments } from '../../options/arguments';
import { defineCommand, type Option } from '../../options/command';
import { refuse } from '../../options/refuse';
import { NAME_OPTIONS } from '../../options/sample-options';
import { OPTIONS as RECORD_OPTIONS, REFUSED as RECORD_REFUSED } from '../record/table';
import { LocalNumbers } from '../stat/numbers';
import { pageLines } from './page-text';
import { slabLines } from './slab-text';
import { tablesOf } from './tables';

const ALLOCATOR_OPTIONS = {
  slab: { help: 'the slab allocator (the default, unless kmem.default is page)' },
  page: {
    help: 'the page allocator',
    differs: 'Movable and reclaimable pages are not swapped, and the callers are found on Linux 6.10 and later too.',
  },
} satisfies Record<string, Option>;

const STAT_OPTIONS = {
  ...INPUT_OPTIONS,
  ...ALLOCATOR_OPTIONS,
  caller: { help: 'add a table of the places that allocate' },
  alloc: { help: 'add a table of the objects or pages' },
  sort: {
    short: 's',
    value: 'keys',
    help: 'sort the table named before it by callsite, bytes or hit; slabs also by ptr, pingpong or frag, and pages by page, order, migtype or gfp',
  },
  line: { short: 'l', value: 'count', help: 'show only this many rows of the table named before it' },
  'raw-ip': { help: 'show callsites as addresses', differs: 'It applies to pages too.' },
  live: { help: 'with --page, show only the pages that are still allocated at the end' },
  time: { value: 'start,stop', help: 'only this span of time, in seconds' },
  kallsyms: NAME_OPTIONS.kallsyms,
  vmlinux: NAME_OPTIONS.vmlinux,
} satisfies Record<string, Option>;

const STAT_REFUSED = refuse('Warnings are always shown, and --raw-ip shows addresses.', 'verbose v');

const record = defineCommand({
  summary: "Record the kernel's allocations and frees, on all CPUs unless -p, -t or -C is given",
  usage: ['kmem record [--slab] [--page] [options of record] [--] [command [arguments]]'],
  options: { ...ALLOCATOR_OPTIONS, ...RECORD_OPTIONS },
  refused: RECORD_REFUSED,
  operands: 'command',
  settings: [...RECORD_SETTINGS, 'kmem.default'],
  async run(args, settings) {
    const allocators = chooseAllocators({ slab: args.flag('slab'), page: args.flag('page') }, settings);
    const implied: (keyof typeof RECORD_OPTIONS)[] = [];
    if (!args.flag('pid') && !args.flag('tid')) implied.push('all-cpus');
    if (allocators.page) implied.push('g');
    // `kmem stat` uses only the kernel's frames. Naming JavaScript copies a stack for each allocation, and floods the rings.
    if (!args.flag('g') && !args.flag('call-graph')) implied.push('no-js');
    const occurrences = [
      { name: 'event', negated: false, value: kmemEvents(allocators) },
      ...implied.map((name) => ({ name, negated: false })),
      ...args.occurrences,
    ];
    const { command: plain } = await import('../record');
    return plain.run(new Arguments(occurrences, args.operands, args.words) as never, settings);
  },
});

const stat = defineCommand({
  summary: 'Add up the allocations that `kmem record` recorded',
  usage: ['kmem stat [options]'],
  options: STAT_OPTIONS,
  refused: STAT_REFUSED,
  settings: ['kmem.default'],
  paged: () => true,
  run(args, settings) {
    const allocators = chooseAllocators({ slab: args.flag('slab'), page: args.flag('page') }, settings);
    const tables = tablesOf(args.occurrences, allocators.slab ? 'slab' : 'page');
    const [live = false, rawIp = false] = [args.flag('live'), args.flag('raw-ip')];
    const options = { live, time: args.text('time'), kallsyms: args.text('kallsyms'), vmlinux: args.text('vmlinux') };
    return withRecording(args, async (recording) => {
      const { slab, page, warnings } = await readKmem(recording, { ...allocators, ...options }, settings);
      warnings.forEach(warn);
      const numbers = new LocalNumbers(true);
      if (slab) printOrStop(`${slabLines(slab, tables.slab, numbers, rawIp).join('\n')}\n`);
      if (page) printOrStop(`${pageLines(page, tables.page, numbers, { live, rawIp }).join('\n')}\n`);
      return 0;
    });
  },
});

export const command = defineCommand({
  summary: "Record and add up the kernel's memory allocations",
  usage: ['kmem [options] (record | stat)'],
  options: STAT_OPTIONS,
  refused: STAT_REFUSED,
  operands: 'command',
  subcommands: { record, stat },
  run() {
    throw invalidArgument('kmem needs record or stat', 'See `perf-node kmem --help`.');
  },
});
