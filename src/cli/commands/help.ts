import { invalidArgument, PerfError } from '../../base/errors';
import type { Settings } from '../../config/settings';
import { unknownCommand } from '../autocorrect';
import { allCommands, commandNames, loadCommand, withSubcommands } from '../catalog';
import type { Arguments } from '../options/arguments';
import { defineCommand } from '../options/command';
import { commandHelp, overview } from '../options/help-text';
import type { ManualFormat } from '../io/manual-viewer';
import { isTerminal, print, warn } from '../io/output';
import type { Manual } from '../text/manual-page';

const FORMATS: readonly string[] = ['man', 'web', 'info'];
const SETTINGS = ['help.format', 'man.viewer', 'man.<tool>.cmd', 'man.<tool>.path'] as const;

async function manualFor(name: string, words: readonly string[]): Promise<Manual> {
  if (!commandNames().includes(name)) throw unknownCommand(name, commandNames());
  const found = new Map(withSubcommands(name, await loadCommand(name))).get(words.join(' '));
  if (!found) throw invalidArgument(`${name} has no subcommand '${words.slice(1).join(' ')}'`);
  return { page: ['perf-node', ...words].join('-'), name, command: found };
}

/** The viewer format, or undefined for plain text. A pipe gets plain text whatever the config says. */
function formatOf(
  { occurrences }: Arguments,
  settings: Settings<'help.format' | 'man.viewer'>,
): ManualFormat | undefined {
  const asked = occurrences.findLast(({ name }) => FORMATS.includes(name));
  if (asked) return asked.negated ? undefined : (asked.name as ManualFormat);
  if (!isTerminal(1)) return undefined;
  const format = settings.get('help.format') ?? (settings.get('man.viewer') === undefined ? undefined : 'man');
  return format === 'html' ? 'web' : format;
}

export const command = defineCommand({
  summary: 'List the commands, or show the options of one',
  usage: ['help [-m | -w | -i] [<command> [<subcommand>]]'],
  operands: 'words',
  completeWords: commandNames,
  options: {
    all: { short: 'a', help: 'List every command, as is done anyway' },
    names: { help: 'Print just the names of the commands, on one line' },
    man: {
      short: 'm',
      help: "Show a command's help as a manual page; --no-man gives plain text whatever is configured",
      differs: 'The default is plain text, unless help.format or man.viewer is set and the output is a terminal.',
    },
    web: { short: 'w', help: 'Show it in a web browser: $BROWSER, or else that of xdg-open' },
    info: { short: 'i', help: 'Show it in info' },
  },
  settings: SETTINGS,
  paged: (args) => !args.flag('names'),
  async run(args, settings) {
    const [name] = args.operands;
    if (args.flag('names') || name === undefined) {
      print(args.flag('names') ? `${commandNames().join(' ')}\n` : overview(await allCommands()));
      return 0;
    }
    const manual = await manualFor(name, args.operands);
    try {
      const format = formatOf(args, settings);
      const status = format && (await (await import('../io/manual-viewer')).viewManual(format, manual));
      if (status !== undefined) return status;
    } catch (error) {
      // Fall back on plain text: a broken config file or a read-only home must not block the help.
      if (!(error instanceof PerfError)) throw error;
      warn(error.message);
    }
    print(commandHelp(name, manual.command));
    return 0;
  },
});
