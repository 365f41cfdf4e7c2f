// Start-up time counts here: what only some command lines need is imported where it is used.
import { PerfError } from '../base/errors';
import { readSettings, type Settings } from '../config/settings';
import { Arguments } from './options/arguments';
import { commandNames, loadCommand } from './catalog';
import type { Command } from './options/command';
import type { Invocation } from './options/global-options';
import { warnOfInertSettings } from './inert-settings';
import { isTerminal, OutputClosed, say, warn } from './io/output';
import { parseOptions } from './options/parse-options';

/** perf's status for a command line that it cannot parse. */
const USAGE_STATUS = 129;

function statusOf({ code }: PerfError): number {
  // As a shell reports a workload that it cannot start.
  if (code === 'ERR_COMMAND_NOT_FOUND') return 127;
  if (code === 'ERR_COMMAND_NOT_EXECUTABLE') return 126;
  return /^ERR_(INVALID_ARGUMENT|UNSUPPORTED_OPTION|EVENT_)/.test(code) ? USAGE_STATUS : 1;
}

interface Parsed {
  title: string;
  command: Command;
  args: Arguments | 'help';
}

/** As in perf, a subcommand may be cut to three letters and may follow options. After `--` it is a workload. */
function parseCommandLine(title: string, command: Command, words: readonly string[]): Parsed {
  const subcommandAt = (at: number): Parsed | undefined => {
    const word = words[at] ?? '';
    if (word.length < 3 || words[at - 1] === '--') return undefined;
    const [name, subcommand] = Object.entries(command.subcommands ?? {}).find(([full]) => full.startsWith(word)) ?? [];
    if (!subcommand) return undefined;
    const fullTitle = `${title} ${String(name)}`;
    const own = parseOptions(fullTitle, subcommand, words.toSpliced(at, 1));
    const args = own === 'help' ? own : new Arguments(own.occurrences, own.operands, words);
    return { title: fullTitle, command: subcommand, args };
  };
  const leading = subcommandAt(0);
  if (leading) return leading;
  const args = parseOptions(title, command, words);
  const hasWorkload = args !== 'help' && command.operands === 'command';
  return (hasWorkload ? subcommandAt(words.length - args.operands.length) : undefined) ?? { title, command, args };
}

function declaredSettings({ title, command }: Parsed, { buildIdDir }: Invocation, all: Settings): Settings {
  return {
    get(key) {
      if (!command.settings?.includes(key)) throw new Error(`${title} reads ${key}, which its settings do not list`);
      return key === 'buildid.dir' && buildIdDir !== undefined ? (buildIdDir as never) : all.get(key);
    },
  };
}

type Commands = Readonly<Partial<Record<string, Command>>>;

async function findCommand(word: string, loaded: Commands, settings: Settings): Promise<[string, Command]> {
  const known = Object.hasOwn(loaded, word) && loaded[word];
  if (known) return [word, known];
  const names = commandNames();
  const name = names.includes(word)
    ? word
    : await (await import('./autocorrect')).correctCommand(word, names, settings);
  return [name, await loadCommand(name)];
}

async function dispatch(line: readonly string[], loaded: Commands): Promise<number> {
  const [first = '-', ...rest] = line;
  const invocation: Invocation = first.startsWith('-')
    ? (await import('./options/global-options')).readGlobalOptions(line)
    : { name: first, words: rest };
  const settings = readSettings({ config: true }, warn);
  const [name, found] = await findCommand(invocation.name, loaded, settings);

  const parsed = parseCommandLine(name, found, invocation.words);
  const { title, command, args } = parsed;
  if (args === 'help') {
    // As in perf, -h never opens a viewer.
    const form = invocation.words.includes('--help') ? [] : ['--no-man'];
    return dispatch([...line.slice(0, -invocation.words.length - 1), 'help', ...form, ...title.split(' ')], loaded);
  }
  warnOfInertSettings(name, command, args, settings);
  const run = async (): Promise<number> => command.run(args, declaredSettings(parsed, invocation, settings));
  if (!command.paged?.(args) || invocation.paginate === false || !isTerminal(1)) return run();
  const { pagerWanted, withPager } = await import('./io/pager');
  return (invocation.paginate ?? pagerWanted(name, settings)) ? withPager(run) : run();
}

/** Runs one command line and returns its exit status. A command in `loaded` is not looked for in commands/. */
export async function main(words: readonly string[], loaded: Commands = {}): Promise<number> {
  try {
    return await dispatch(words, loaded);
  } catch (error) {
    if (error instanceof OutputClosed) return error.status;
    if (!(error instanceof PerfError)) throw error;
    say(`perf-node: ${error.message}${error.hint ? `\n${error.hint}` : ''}`);
    return statusOf(error);
  }
}
