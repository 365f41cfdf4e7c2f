import { invalidArgument } from '../../base/errors';
import type { Arguments } from './arguments';
import type { RefusedOption } from './command';

/** Refuses several options for one reason. Each is its long name, with any letter after a space: 'verbose v'. */
export function refuse(reason: string, ...options: string[]): Record<string, RefusedOption> {
  const entries = options.map((option) => option.split(' '));
  return Object.fromEntries(entries.map(([name = '', short]) => [name, { short, reason }]));
}

/** Like `refuse`, for options that perf added after 6.1. None of them has a letter. */
export function refuseLate(reason: string, ...names: string[]): Record<string, RefusedOption> {
  return Object.fromEntries(names.map((name) => [name, { reason, late: true }]));
}

export const NO_ADDR2LINE = refuseLate('lines are read by libdw, within the process', 'addr2line');

/** Refuses the first of these options that was given, as it would have no effect on JSON. */
export function refuseWithJson<Name extends string>(
  args: Pick<Arguments<Name | 'json'>, 'flag'>,
  textOnly: readonly Name[],
): void {
  const misplaced = args.flag('json') && textOnly.find((option) => args.flag(option));
  if (misplaced) throw invalidArgument(`--${misplaced} shapes the text, and does not apply to --json`);
}
