import { invalidArgument, PerfError } from '../../base/errors';

const LONGEST_TEXT = 4096;

export function syntaxError(text: string, problem: string, hint?: string): PerfError {
  return new PerfError('ERR_PROBE_SYNTAX', `cannot understand '${text}': ${problem}`, { hint });
}

/** Validates user text. Private-use characters are refused too, because `mask` uses them as placeholders. */
export function checkText(text: unknown, what: string): string {
  if (typeof text !== 'string' || text.trim() === '') throw invalidArgument(`${what} must be a string with some text`);
  if (text.length > LONGEST_TEXT) throw invalidArgument(`${what} may have at most ${LONGEST_TEXT} characters`);
  if (/[\p{Cc}\p{Co}]/u.test(text.replaceAll('\t', ' '))) throw syntaxError(text, 'it holds a control character');
  return text.trim();
}

const HIDDEN = 0xe000;
const hide = (character: string): string => String.fromCharCode(HIDDEN + character.charCodeAt(0));

/** Hides from a parser the characters that a backslash escapes, and the `::` of C++. */
export function mask(text: string): string {
  return text.replace(/\\([ -~])/g, (_, character: string) => hide(character)).replaceAll('::', hide(':').repeat(2));
}

export function unmask<Text extends string | undefined>(text: Text): Text {
  return text?.replace(/[\ue000-\ue07f]/g, (hidden) => String.fromCharCode(hidden.charCodeAt(0) - HIDDEN)) as Text;
}

/** The kernel's limits, from trace_probe.h. */
export const LONGEST_EVENT_NAME = 63;
export const LONGEST_ARGUMENT_NAME = 32;
export const MOST_ARGUMENTS = 128;

export function checkName(text: string, name: string, what: string, longest: number): string {
  if (/^[A-Za-z_]\w*$/.test(name) && name.length <= longest) return name;
  const rule = `up to ${longest} letters, digits and underscores, and no digit first`;
  throw syntaxError(text, `'${name}' cannot name ${what}`, `A name has ${rule}.`);
}
