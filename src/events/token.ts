import { PerfError } from '../base/errors';
import { clipped, printable } from '../base/printable';

/** A piece of event text and its position, so that an error can point at it. */
export interface Token {
  text: string;
  source: string;
  at: number;
}

type UprobeProblem = 'AMBIGUOUS' | 'INDIRECT' | 'INLINED' | 'INSTRUCTION';
export type EventErrorCode =
  `ERR_EVENT_${'SYNTAX' | 'UNKNOWN' | 'MODIFIER' | 'TERM' | 'PMU' | 'FILTER' | 'LIMIT' | UprobeProblem}`;

/** How many characters an error shows before the bad token, and from its start on. */
const SHOWN_BEFORE = 40;
const SHOWN_AFTER = 60;

export function slice({ text, source, at }: Token, start: number, end?: number): Token {
  return { text: text.slice(start, end), source, at: at + start };
}

export function quote({ text }: { text: string }): string {
  return `'${printable(text.length > SHOWN_AFTER ? `${clipped(text, SHOWN_AFTER)}...` : text)}'`;
}

/** An error whose message gives the problem, then the event text with a pointer under the token. */
export function errorAt(token: Token, code: EventErrorCode, problem: string, hint?: string): PerfError {
  const { source, at } = token;
  const start = Math.max(0, at - SHOWN_BEFORE);
  const before = (start > 0 ? '...' : '') + printable(source.slice(start, at));
  const rest = printable(source.slice(at, at + SHOWN_AFTER)) + (at + SHOWN_AFTER < source.length ? '...' : '');
  const pointer = '^'.padEnd(Math.min(token.text.length, SHOWN_AFTER), '~');
  return new PerfError(code, `${problem}\n  ${before}${rest}\n  ${' '.repeat(before.length)}${pointer}`, { hint });
}

export const isNumber = (text: string): boolean => /^(\d+|0x[\da-f]+)$/i.test(text);

/** A decimal or 0x number of at most `bits` bits. */
export function numberOf(token: Token, bits = 64): bigint {
  if (!isNumber(token.text)) throw errorAt(token, 'ERR_EVENT_SYNTAX', `expected a number, not ${quote(token)}`);
  const value = BigInt(token.text);
  const limit = (1n << BigInt(bits)) - 1n;
  if (value > limit) throw errorAt(token, 'ERR_EVENT_TERM', `${quote(token)} is too large: the most is ${limit}`);
  return value;
}
