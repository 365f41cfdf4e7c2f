import { PerfError } from '../base/errors';
import type { Settings } from '../config/settings';
import type { ConfigKey } from '../config/variables';
import type { Arguments } from './options/arguments';
import type { Command } from './options/command';
import { isTerminal, warn } from './io/output';

/** With one of these, standard error is to stay silent or holds results. */
const WANT_NO_REMARKS = ['quiet', 'field-separator', 'json-output'];

/** The variables that perf's command of this name acts on and ours does not, each with the reason. */
function inertSettingsOf(name: string, command: Command): [ConfigKey, string][] {
  // perf too starts a pager only on a terminal.
  const unpaged = command.paged || !isTerminal(1) ? {} : { [`pager.${name}`]: `${name} never uses the pager` };
  return Object.entries({ ...command.inertSettings, ...unpaged }) as [ConfigKey, string][];
}

/** perf reads the same files, so such a variable cannot be refused as an option would be. */
export function warnOfInertSettings(name: string, command: Command, args: Arguments, settings: Settings): void {
  if (WANT_NO_REMARKS.some((option) => args.flag(option))) return;
  for (const [key, reason] of inertSettingsOf(name, command)) {
    try {
      if (settings.get(key)) warn(`the config variable ${key} has no effect: ${reason}`);
    } catch (error) {
      // A broken file stops only those who need something of it.
      if (!(error instanceof PerfError)) throw error;
    }
  }
}
