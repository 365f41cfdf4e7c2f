import { invalidArgument } from '../../../base/errors';
import { printable } from '../../../base/printable';
import { ask, pingText, signalText } from '../../../daemon/client';
import type { DaemonOptions } from '../../../daemon/configuration';
import { print } from '../../io/output';
import type { Arguments } from '../../options/arguments';
import { defineCommand, type Option } from '../../options/command';

const OPTIONS = {
  config: {
    value: 'file',
    complete: 'file',
    help: 'the config file to read',
    differs: "Without it, the system's and the user's files are both read.",
  },
  base: { value: 'folder', complete: 'folder', help: "the daemon's folder, in place of daemon.base" },
  verbose: { short: 'v', help: 'in the listing, add the files and the age of each session' },
  'field-separator': {
    short: 'x',
    value: 'character',
    optionalValue: true,
    help: 'list as CSV, with commas or this character',
  },
} satisfies Record<string, Option>;

const SESSION_OPTIONS = { ...OPTIONS, session: { value: 'name', help: 'only this session' } };
const settings = ['daemon.base'] as const;

function placeOf(args: Pick<Arguments<'config' | 'base'>, 'text'>): DaemonOptions {
  return { config: true, configFile: args.text('config'), base: args.text('base') };
}

/** The answer may come from perf's daemon, which does not escape what the config holds. */
function show(answer: string): void {
  print(answer.replace(/[^\t\n]+/g, printable));
}

const start = defineCommand({
  summary: 'Start the daemon and its sessions',
  usage: ['daemon start [options]'],
  options: { ...OPTIONS, foreground: { short: 'f', help: 'stay in the foreground, and print the log' } },
  settings: [...settings, 'session-<name>.run'],
  async run(args) {
    const { runInForeground, startInBackground } = await import('./start');
    return (args.flag('foreground') ? runInForeground : startInBackground)(placeOf(args));
  },
});

const stop = defineCommand({
  summary: 'Stop the daemon, and wait until each session has finished its file',
  usage: ['daemon stop [options]'],
  options: OPTIONS,
  settings,
  run: (args) => ask({ kind: 'stop' }, placeOf(args)).then(() => 0),
});

const signal = defineCommand({
  summary: 'Send SIGUSR2 to the sessions, so that they write a file',
  usage: ['daemon signal [options]'],
  options: SESSION_OPTIONS,
  settings,
  async run(args) {
    show(await signalText({ ...placeOf(args), session: args.text('session') }));
    return 0;
  },
});

const ping = defineCommand({
  summary: 'Check that the sessions answer; the status is 1 if one does not',
  usage: ['daemon ping [options]'],
  options: SESSION_OPTIONS,
  settings,
  async run(args) {
    const answer = await pingText({ ...placeOf(args), session: args.text('session') });
    show(answer);
    return /^FAIL/m.test(answer) ? 1 : 0;
  },
});

export const command = defineCommand({
  summary: 'Run the recording sessions of a config file in the background, or list them',
  usage: ['daemon [options]', 'daemon (start | stop | signal | ping) [options]'],
  options: OPTIONS,
  operands: 'command',
  subcommands: { start, stop, signal, ping },
  settings,
  async run(args) {
    const [word] = args.operands;
    if (word !== undefined) throw invalidArgument(`daemon has start, stop, signal and ping, but no '${word}'`);
    const separator = args.flag('field-separator') ? (args.text('field-separator') ?? ',') : '';
    if (!/^[\t -~]?$/.test(separator)) throw invalidArgument(`-x takes one ASCII character, not '${separator}'`);
    show(await ask({ kind: 'list', verbose: args.flag('verbose') ?? false, separator }, placeOf(args)));
    return 0;
  },
});
