import { PerfError } from '../base/errors';
import type { Settings } from '../config/settings';
import type { ConfigKey } from '../config/variables';
import type { Arguments } from './options/arguments';
import type { Command } from './options/command';
import { isTerminal, warn } from './io/output';

/** With one of these options, standard error must stay silent or carries the results. */
const WANT_NO_REMARKS = ['quiet', 'field-separator', 'json-output'];

/** The config variables that perf's command of this name uses and ours ignores, each with the reason. */
function inertSettingsOf(name: string, command: Command): [ConfigKey, string][] {
  // Only on a terminal does the setting matter, because perf starts no pager elsewhere either.
  const unpaged = command.paged || !isTerminal(1) ? {} : { [`pager.${name}`]: `${name} never uses the pager` };
  return Object.entries({ ...command.inertSettings, ...unpaged }) as [ConfigKey, string][];
}

/** Warns and does not fail, because perf reads the same files and may need the variable. */
export function warnOfInertSettings(name: string, command: Command, args: Arguments, settings: Settings): void {
  if (WANT_NO_REMARKS.some((option) => args.flag(option))) return;
  for (const [key, reason] of inertSettingsOf(name, command)) {
    try {
      if (settings.get(key)) warn(`the config variable ${key} has no effect: ${reason}`);
    } catch (error) {
      // A broken config file fails only the commands that need a value from it.
      if (!(error instanceof PerfError)) throw error;
    }
  }
}
