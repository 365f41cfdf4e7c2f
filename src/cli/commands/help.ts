import { invalidArgument } from '../../base/errors';
import { unknownCommand } from '../autocorrect';
import { allCommands, commandNames, loadCommand, withSubcommands } from '../catalog';
import { defineCommand } from '../options/command';
import { commandHelp, overview } from '../options/help-text';
import { print } from '../io/output';

const ONE_FORM = { reason: 'Help is plain text, and the same is in docs/commands of the package.' };

async function helpFor(words: readonly string[]): Promise<string> {
  const [name] = words;
  if (name === undefined) return overview(await allCommands());
  if (!commandNames().includes(name)) throw unknownCommand(name, commandNames());
  const found = new Map(withSubcommands(name, await loadCommand(name))).get(words.join(' '));
  if (!found) throw invalidArgument(`${name} has no subcommand '${words.slice(1).join(' ')}'`);
  return commandHelp(name, found);
}

export const command = defineCommand({
  summary: 'List the commands, or show the options of one',
  usage: ['help [<command> [<subcommand>]]'],
  operands: 'words',
  completeWords: commandNames,
  options: {
    all: { short: 'a', help: 'List every command, as is done anyway' },
    names: { help: 'Print just the names of the commands, on one line' },
  },
  refused: { man: { short: 'm', ...ONE_FORM }, web: { short: 'w', ...ONE_FORM }, info: { short: 'i', ...ONE_FORM } },
  inertSettings: { 'help.format': 'help is plain text', 'man.viewer': 'help is plain text' },
  paged: (args) => !args.flag('names'),
  async run(args) {
    print(args.flag('names') ? `${commandNames().join(' ')}\n` : await helpFor(args.operands));
    return 0;
  },
});
