import { invalidArgument } from '../../base/errors';
import type { Arguments } from './arguments';
import type { RefusedOption } from './command';

/** Refuses several options for one reason. Each is its long name, with any letter after a space: 'verbose v'. */
export function refuse(reason: string, ...options: string[]): Record<string, RefusedOption> {
  const entries = options.map((option) => option.split(' '));
  return Object.fromEntries(entries.map(([name = '', short]) => [name, { short, reason }]));
}

/** Refuses the first of these options that was given, as it would have no effect on JSON. */
export function refuseWithJson<Name extends string>(
  args: Pick<Arguments<Name | 'json'>, 'flag'>,
  textOnly: readonly Name[],
): void {
  const misplaced = args.flag('json') && textOnly.find((option) => args.flag(option));
  if (misplaced) throw invalidArgument(`--${misplaced} shapes the text, and does not apply to --json`);
}
