import { readdirSync } from 'node:fs';
import type { Command } from './options/command';

const FOLDER = `${__dirname}/commands`;

/** Each file or folder in commands/ is a command. */
export function commandNames(): string[] {
  const entries = readdirSync(FOLDER).filter((entry) => /^[a-z-]+(\.js)?$/.test(entry));
  return entries.map((entry) => entry.replace(/\.js$/, '')).sort();
}

/** Loads one of `commandNames()`, and none of the others. */
export async function loadCommand(name: string): Promise<Command> {
  return ((await import(`${FOLDER}/${name}`)) as { command: Command }).command;
}

/** Every command by name. It loads them all. */
export async function allCommands(): Promise<[string, Command][]> {
  return Promise.all(commandNames().map(async (name): Promise<[string, Command]> => [name, await loadCommand(name)]));
}

/** The command and then its subcommands, each under its full name. */
export function withSubcommands(name: string, command: Command): [string, Command][] {
  const below = Object.entries(command.subcommands ?? {});
  return [[name, command], ...below.map(([word, subcommand]): [string, Command] => [`${name} ${word}`, subcommand])];
}
