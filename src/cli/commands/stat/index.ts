import { fstatSync } from 'node:fs';
import { invalidArgument } from '../../../base/errors';
import { defineCommand } from '../../options/command';
import { isTerminal } from '../../io/output';
import { measure, STAT_SETTINGS } from './measurement';
import { RECORD_OPTIONS, REFUSED_OPTIONS, REPORT_OPTIONS, STAT_OPTIONS, type StatArguments } from './options';

const STANDARD_OUTPUT = 1;

function recordingPlace(args: StatArguments): string | number {
  const named = args.text('output') ?? (fstatSync(STANDARD_OUTPUT).isFIFO() ? '-' : 'perf.data');
  if (named !== '-') return named;
  if (isTerminal(STANDARD_OUTPUT))
    throw invalidArgument('a file of counts is not for a terminal', 'Pipe or redirect it.');
  return STANDARD_OUTPUT;
}

const record = defineCommand({
  summary: 'Count as `stat` does, and keep the counts in a perf.data file',
  usage: ['stat record [options] [--] [command [arguments]]'],
  options: RECORD_OPTIONS,
  refused: REFUSED_OPTIONS,
  operands: 'command',
  settings: STAT_SETTINGS,
  run(args, settings) {
    if ((args.integer('repeat') ?? 1) !== 1) throw invalidArgument('stat record cannot be combined with -r');
    return measure(args, settings, recordingPlace(args));
  },
});

const report = defineCommand({
  summary: 'Print the counts that `stat record` kept',
  usage: ['stat report [options]'],
  options: REPORT_OPTIONS,
  settings: ['stat.big-num'],
  run: async (args, settings) => (await import('./report')).report(args, settings),
});

export const command = defineCommand({
  summary: 'Count events for a command, a process or whole CPUs',
  usage: [
    'stat [options] [--] <command> [arguments]',
    'stat [options] (-p <pids> | -t <tids> | -a | -C <cpus>) [command]',
  ],
  options: STAT_OPTIONS,
  refused: REFUSED_OPTIONS,
  operands: 'command',
  subcommands: { record, report },
  settings: STAT_SETTINGS,
  run: (args, settings) => measure(args, settings),
});
