import type { RefusedOption } from './command';

/** Refuses several options for one reason. Each is its long name, with any letter after a space: 'verbose v'. */
export function refuse(reason: string, ...options: string[]): Record<string, RefusedOption> {
  const entries = options.map((option) => option.split(' '));
  return Object.fromEntries(entries.map(([name = '', short]) => [name, { short, reason }]));
}
