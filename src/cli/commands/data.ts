import { statSync } from 'node:fs';
import { invalidArgument, PerfError } from '../../base/errors';
import { writeJson } from '../../convert/json';
import { INPUT_OPTIONS, withRecording } from '../input/recording-input';
import { say, untilReaderLeaves, warn } from '../io/output';
import { defineCommand } from '../options/command';
import { refuse } from '../options/refuse';
import { NAME_OPTIONS, resolveOptions } from '../options/sample-options';

const STANDARD_OUTPUT = 1;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    // Creating the file will report the problem.
    return false;
  }
}

const convert = defineCommand({
  summary: "Write a recording's samples as JSON",
  usage: ['data convert --to-json <file> [options]'],
  options: {
    ...INPUT_OPTIONS,
    force: { short: 'f', help: 'replace the output, and read a recording that another user owns' },
    'to-json': {
      value: 'file',
      complete: 'file',
      help: 'where to write, or - for standard output',
      differs: 'Each sample also has its event and period, and stacks are unwound and have inlined JavaScript.',
    },
    ...NAME_OPTIONS,
  },
  refused: {
    ...refuse('Only JSON is written, and perf has this for CTF alone.', 'all', 'tod'),
    ...refuse('Use --to-json, or `perf-node export`.', 'to-ctf'),
    ...refuse('Warnings are always shown.', 'verbose v'),
  },
  settings: ['convert.queue-size', 'buildid.dir'],
  run(args, settings) {
    const path = args.text('to-json');
    if (!path) throw invalidArgument('data convert needs --to-json <file>');
    if (path !== '-' && !args.flag('force') && isFile(path))
      throw new PerfError('ERR_IO', `${path} exists`, { hint: 'Add -f to replace it.' });
    const options = { ...resolveOptions(args, settings), output: path === '-' ? STANDARD_OUTPUT : path };
    return withRecording(args, async (recording) => {
      const { samples, bytes, warnings } = await untilReaderLeaves(writeJson(recording, options, settings));
      warnings.forEach(warn);
      say(`[ perf data convert: Converted '${recording.source.name}' into JSON data '${path}' ]`);
      say(`[ perf data convert: Converted and wrote ${(bytes / 2 ** 20).toFixed(3)} MB (${samples} samples) ]`);
      return 0;
    });
  },
});

export const command = defineCommand({
  summary: 'Convert a recording to JSON',
  usage: convert.usage,
  options: {},
  operands: 'words',
  completeWords: () => ['convert'],
  subcommands: { convert },
  run() {
    throw invalidArgument('data has one subcommand, convert', 'See `perf-node data convert --help`.');
  },
});
