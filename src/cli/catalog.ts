import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from './command';

const FOLDER = join(__dirname, 'commands');

/** Each file or folder in commands/ is a command. */
export function commandNames(): string[] {
  const entries = readdirSync(FOLDER).filter((entry) => /^[a-z-]+(\.js)?$/.test(entry));
  return entries.map((entry) => entry.replace(/\.js$/, '')).sort();
}

/** Loads one of `commandNames()`, and none of the others. */
export async function loadCommand(name: string): Promise<Command> {
  return ((await import(join(FOLDER, name))) as { command: Command }).command;
}
