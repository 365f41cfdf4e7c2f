import type { Settings } from '../../config/settings';
import type { ConfigKey } from '../../config/variables';
import type { Arguments } from './arguments';

export interface Option {
  short?: string;
  /** The placeholder in help, as in `--event <events>`. An option without one is a flag. */
  value?: string;
  /** The value may be left out, so it must be attached: `--opt=v` or `-ov`. */
  optionalValue?: boolean;
  /** The value when no word follows the option, or the next is an option itself. */
  bareValue?: string;
  /** Offered by its short form only; the key of the table just names it. */
  shortOnly?: boolean;
  /** What shell completion offers for the value. */
  complete?: 'file' | 'folder' | 'event' | 'pid' | readonly string[];
  help: string;
  /** How it departs from perf's option of this name, for the reference page. Without it, the page says "same". */
  differs?: string;
  /** The option was added after others with the same prefix. An ambiguous abbreviation still means the older option. */
  late?: boolean;
}

/** An option of perf's that is recognised only to be refused by name. */
export interface RefusedOption {
  short?: string;
  /** Why, or what to use instead. */
  reason: string;
  late?: Option['late'];
}

/** One table drives parsing, `--help`, shell completion and the reference page. */
export interface Command<Name extends string = string, Key extends ConfigKey = ConfigKey> {
  /** One line, for the list of commands. */
  summary: string;
  /** Each form, without the leading "perf-node". */
  usage: readonly string[];
  /** Keyed by long name. */
  options: Record<Name, Option>;
  refused?: Record<string, RefusedOption>;
  /** What follows the options. A 'command' is a workload: options end at its first word. Others may mix with options. */
  operands?: 'command' | 'file' | 'words';
  /** What shell completion offers for 'words'. */
  completeWords?(): Promise<readonly string[]> | readonly string[];
  /** As in `stat record`. Each has a table of its own, and `usage` that starts with both names. */
  subcommands?: Record<string, Command>;
  /** The config variables that it acts on. It can read no others, and `config --describe` reports these. */
  settings?: readonly Key[];
  /** The variables that only perf's command acts on, each with the reason. Setting one gives a warning. */
  inertSettings?: Partial<Record<ConfigKey, string>>;
  /** Defined if the command can use the pager on a terminal. Returns whether this run should. */
  paged?(args: Arguments<Name>): boolean;
  /** Returns the exit status. */
  run(args: Arguments<Name>, settings: Settings<Key>): number | Promise<number>;
}

/** Each entry of commands/ exports the result as `command`, and is named after it. */
export function defineCommand<Name extends string, Key extends ConfigKey = never>(
  command: Command<Name, Key>,
): Command<Name, Key> {
  return command;
}
