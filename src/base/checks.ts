// Checks of options, from the library's caller or the command line.
import { existsSync } from 'node:fs';
import { invalidArgument } from './errors';

/** The longest delay that setTimeout accepts. */
export const LONGEST_MS = 2 ** 31 - 1;

/** Returns `value` if it is undefined or a whole number in range, and throws otherwise. */
export function checkWhole<Value extends number | undefined>(
  what: string,
  value: Value,
  min: number,
  max = Number.MAX_SAFE_INTEGER,
): Value {
  if (value === undefined || (Number.isInteger(value) && value >= min && value <= max)) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `from ${min} up` : `from ${min} to ${max}`;
  throw invalidArgument(`${what} must be a whole number ${range}, not ${String(value)}`);
}

export function oneOf<T extends string>(what: string, value: string, choices: readonly T[]): T {
  const found = choices.find((choice) => choice === value);
  if (found === undefined) throw invalidArgument(`${what} is one of ${choices.join(', ')}; not '${value}'`);
  return found;
}

/** Checks an optional folder to search. Without the check, a mistyped folder would only show up as missing files. */
export function checkFolder(name: string, path: string | undefined): void {
  if (path === undefined || (path !== '' && existsSync(`${path}/.`))) return;
  throw invalidArgument(`${name} takes a folder, and ${path} is not one`);
}
