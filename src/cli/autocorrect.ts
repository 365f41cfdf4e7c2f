import { setTimeout as sleep } from 'node:timers/promises';
import { LONGEST_MS } from '../base/checks';
import { PerfError } from '../base/errors';
import { editDistance, nearest } from '../base/nearest';
import type { Settings } from '../config/settings';
import { warn } from './io/output';

/** perf's commands. A user who types one means it, so it is never corrected to one of ours. */
const PERF_COMMANDS =
  `annotate archive bench buildid-cache buildid-list c2c daemon data diff evlist ftrace inject iostat
  kallsyms kmem kvm kwork list lock mem probe record report sched script stat test timechart top trace`.split(/\s+/);

function closest(typed: string, names: readonly string[]): string[] {
  if (PERF_COMMANDS.includes(typed)) return [];
  const begun = typed.length < 3 ? [] : names.filter((name) => name.startsWith(typed));
  if (begun.length > 0) return begun;
  const best = nearest(typed, names);
  const distance = (name: string): number => editDistance(typed.toLowerCase(), name);
  return best === undefined ? [] : names.filter((name) => distance(name) === distance(best));
}

export function unknownCommand(typed: string, names: readonly string[]): PerfError {
  const guesses = closest(typed, names);
  const what = PERF_COMMANDS.includes(typed)
    ? 'a perf command that perf-node does not have'
    : 'not a perf-node command';
  return new PerfError('ERR_UNKNOWN_COMMAND', `'${typed}' is ${what}`, {
    hint: guesses.length > 0 ? `Did you mean ${guesses.join(' or ')}?` : 'See `perf-node help`.',
  });
}

/** The one command that was probably meant, if help.autocorrect allows running it. */
export async function correctCommand(typed: string, names: readonly string[], settings: Settings): Promise<string> {
  const [meant, ...others] = closest(typed, names);
  const tenths = meant === undefined || others.length > 0 ? 0 : (settings.get('help.autocorrect') ?? 0);
  if (meant === undefined || tenths === 0) throw unknownCommand(typed, names);
  warn(`there is no command '${typed}'; running '${meant}'${tenths > 0 ? ` in ${tenths / 10} s` : ''}`);
  if (tenths > 0) await sleep(Math.min(tenths * 100, LONGEST_MS));
  return meant;
}
