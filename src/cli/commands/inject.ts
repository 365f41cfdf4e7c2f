import { invalidArgument } from '../../base/errors';
import { injectRecording } from '../../convert/inject';
import { INPUT_OPTIONS, withRecording } from '../input/recording-input';
import { isTerminal, say, untilReaderLeaves, warn } from '../io/output';
import { defineCommand } from '../options/command';
import { refuse } from '../options/refuse';
import { nameList } from '../options/sample-options';

const STANDARD_OUTPUT = 1;

function knownBuildIds(text: string | undefined): Record<string, string> | undefined {
  if (text === undefined) return undefined;
  // Skip the first item, which nameList sets to the whole text.
  const pairs = nameList([text])?.slice(1) ?? [];
  const entries = pairs.map((pair): [string, string] => {
    const [, buildId, path] = /^(\S+)\s+(.+)$/s.exec(pair.trim()) ?? [];
    if (buildId && path) return [path, buildId];
    throw invalidArgument(`--known-build-ids takes a build id and a path, not '${pair}'`);
  });
  return Object.fromEntries(entries);
}

export const command = defineCommand({
  summary: 'Copy a recording, adding build ids or changing its mode or compression',
  usage: ['inject [options]'],
  options: {
    ...INPUT_OPTIONS,
    input: { ...INPUT_OPTIONS.input, help: 'the recording (default: standard input)' },
    output: { short: 'o', value: 'file', complete: 'file', help: 'where to write (default: standard output)' },
    'build-ids': {
      short: 'b',
      help: 'add the build ids of the binaries that samples pass through',
      differs: 'The ids that the recording has are kept, and a file that has changed since gets none.',
    },
    'buildid-all': { help: 'add the build ids of all binaries that are mapped' },
    'known-build-ids': {
      value: 'pairs',
      help: "take these ids, as in 'ID PATH,ID PATH'; file://PATH reads what buildid-list prints",
    },
    'compression-level': {
      short: 'z',
      value: 'level',
      optionalValue: true,
      help: 'compress with zstd, from 1 to 22, or not at all with 0 (default: as the input)',
    },
    verbose: { short: 'v', help: 'list the build ids of the output on standard error' },
  },
  refused: {
    ...refuse('Readers take JavaScript names from the recording, and read a jitdump directly.', 'jit j'),
    ...refuse('Use `perf-node record --off-cpu`.', 'sched-stat s'),
    ...refuse(
      'Use -b or --buildid-all, or `perf-node record --buildid-mmap`.',
      'mmap2-buildids B',
      'mmap2-buildid-all',
    ),
    ...refuse(
      "No symbols are read; --known-build-ids takes the kernel's id.",
      'vmlinux k',
      'ignore-vmlinux',
      'kallsyms',
    ),
    ...refuse('Hardware traces are not decoded.', 'itrace', 'strip', 'vm-time-correlation'),
    ...refuse('Recordings of guests are not merged.', 'guest-data', 'guestmount'),
  },
  run(args) {
    const [input = '-', named = '-'] = [args.text('input'), args.text('output')];
    if (input === '-' && isTerminal(0)) throw invalidArgument('there is no recording to read', 'Name one with -i.');
    if (named === '-' && isTerminal(STANDARD_OUTPUT))
      throw invalidArgument('a recording is not for a terminal', 'Pipe it, or name a file with -o.');
    const sampled = args.flag('build-ids') ? 'sampled' : undefined;
    const options = {
      output: named === '-' ? STANDARD_OUTPUT : named,
      buildIds: args.flag('buildid-all') ? 'all' : sampled,
      knownBuildIds: knownBuildIds(args.text('known-build-ids')),
      compression: args.integer('compression-level', 0, 22) ?? args.flag('compression-level'),
    } as const;
    return withRecording({ text: () => input, flag: (name) => args.flag(name) }, async (recording) => {
      const { buildIds, warnings } = await untilReaderLeaves(injectRecording(recording, options));
      if (args.flag('verbose')) for (const { buildId, path } of buildIds) say(`${buildId} ${path}`);
      warnings.forEach(warn);
      return 0;
    });
  },
});
