import { fstatSync, statSync } from 'node:fs';
import { PerfError } from '../../base/errors';
import type { OpenOptions, Recording } from '../../perfdata/recording';
import { Errno } from '../../system/errno';
import type { Arguments } from '../options/arguments';
import type { Option } from '../options/command';
import { hint, warn } from '../io/output';

const DEFAULT_INPUT = 'perf.data';
/** `perf-node check` lists the rest. */
const MAX_WARNINGS_SHOWN = 10;

/** The options of every command that reads a recording. */
export const INPUT_OPTIONS = {
  input: {
    short: 'i',
    value: 'file',
    complete: 'file',
    help: `the recording, or - for standard input (default: standard input if it is a pipe, else ${DEFAULT_INPUT})`,
  },
  force: { short: 'f', help: 'read the file even if another user owns it' },
} satisfies Record<string, Option>;

type InputArguments = Pick<Arguments<keyof typeof INPUT_OPTIONS>, 'text' | 'flag'>;

/** A path, or 0 for standard input. */
export function inputOf(args: InputArguments): string | 0 {
  const name = args.text('input') ?? (fstatSync(0).isFIFO() ? '-' : DEFAULT_INPUT);
  return name === '-' ? 0 : name;
}

/** A recording names files that we then open, so one that another user could have planted needs -f. */
function checkOwner(path: string): void {
  let stats;
  try {
    stats = statSync(path);
  } catch {
    // Opening the file will report the problem.
    return;
  }
  if (stats.uid === 0 || stats.uid === process.geteuid?.() || stats.isFIFO()) return;
  throw new PerfError('ERR_FOREIGN_FILE', `${path} belongs to user ${stats.uid}, who is neither you nor root`, {
    hint: 'Add -f to read it anyway.',
  });
}

async function open(args: InputArguments, options: OpenOptions): Promise<Recording> {
  const input = inputOf(args);
  if (input !== 0 && !args.flag('force')) checkOwner(input);
  try {
    return await (await import('../../perfdata/recording')).Recording.open(input, options);
  } catch (error) {
    if (!(error instanceof PerfError) || error.errno !== Errno.ENOENT || args.text('input') !== undefined) throw error;
    const advice = 'Make a recording with `perf-node record`, or name one with -i.';
    throw new PerfError(error.code, error.message, { errno: error.errno, hint: advice });
  }
}

/** Opens the recording that -i and -f name, runs `use`, prints the recording's warnings and closes it. */
export async function withRecording<Result>(
  args: InputArguments,
  use: (recording: Recording) => Result | Promise<Result>,
  options: OpenOptions = {},
): Promise<Result> {
  const recording = await open(args, options);
  try {
    return await use(recording);
  } finally {
    await recording.close();
    const { warnings, source } = recording;
    for (const { message } of warnings.slice(0, MAX_WARNINGS_SHOWN)) warn(`${source.name}: ${message}`);
    if (warnings.length > MAX_WARNINGS_SHOWN) warn(`${source.name} has more faults; \`perf-node check\` lists them`);
    const advice = warnings.find((warning) => warning.hint)?.hint;
    if (advice) hint(advice);
  }
}
