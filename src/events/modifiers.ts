import type { EventSpec } from './spec';
import { errorAt, quote, slice, type Token } from './token';

const LETTERS = 'ukhIGHpPSDWeb';
const MAX_PRECISION = 3;

export function isModifiers(text: string): boolean {
  return Array.from(text).every((letter) => LETTERS.includes(letter));
}

export function checkModifiers(modifiers: Token): void {
  for (let index = 0; index < modifiers.text.length; index++) {
    const token = slice(modifiers, index, index + 1);
    const letter = token.text;
    if (letter === 'R') {
      const hint = 'Sample the event with `record -W -e EVENT:p`: the third weight of a sample is that latency.';
      throw errorAt(token, 'ERR_EVENT_MODIFIER', 'retirement latency cannot be counted', hint);
    }
    if (!LETTERS.includes(letter)) {
      const otherCase = [letter.toLowerCase(), letter.toUpperCase()].find((other) => LETTERS.includes(other));
      const hint = otherCase ? `Did you mean '${otherCase}'?` : `The modifiers are ${Array.from(LETTERS).join(' ')}.`;
      throw errorAt(token, 'ERR_EVENT_MODIFIER', `unknown modifier ${quote(token)}`, hint);
    }
    if (letter !== 'p' && modifiers.text.indexOf(letter) < index) {
      throw errorAt(token, 'ERR_EVENT_MODIFIER', `the modifier ${quote(token)} is given twice`);
    }
  }
}

/** Applies u, k and h. The first of them excludes the levels not named, and a group's then add to its member's. */
function applyPrivilege(spec: EventSpec, letters: string): void {
  if (!/[ukh]/.test(letters)) return;
  const { attr } = spec;
  // As in perf, a member that allows all three levels counts as having named none.
  const isFirst = !attr.excludeUser && !attr.excludeKernel && !attr.excludeHv;
  const excludes = (letter: string, before = false) => !letters.includes(letter) && (isFirst || before);
  attr.excludeUser = excludes('u', attr.excludeUser);
  attr.excludeKernel = excludes('k', attr.excludeKernel);
  attr.excludeHv = excludes('h', attr.excludeHv);
  spec.explicitPrivilege = true;
}

/** As in perf, guests are excluded by default, included by any modifier on the event, and excluded by `u` or `p`. */
function applyVirtualization({ attr }: EventSpec, own: string, all: string): void {
  if (/[GH]/.test(all)) {
    attr.excludeGuest = !all.includes('G');
    attr.excludeHost = !all.includes('H');
  } else if (own !== '' || /[up]/.test(all)) {
    attr.excludeGuest = /[up]/.test(all);
  }
}

/** Applies an event's own modifiers and then its group's. Pinning applies to whole groups, so formGroups handles it. */
export function applyModifiers(spec: EventSpec, own: Token | undefined, group: Token | undefined): void {
  const last = group?.text ? group : own;
  if (!last?.text) return;
  const ownLetters = own?.text ?? '';
  const all = ownLetters + (group?.text ?? '');
  applyPrivilege(spec, ownLetters);
  applyPrivilege(spec, group?.text ?? '');
  applyVirtualization(spec, ownLetters, all);
  const precision = (spec.attr.preciseIp ?? 0) + all.split('p').length - 1;
  if (precision > MAX_PRECISION) {
    throw errorAt(last, 'ERR_EVENT_MODIFIER', 'the highest precision is ppp', 'P picks the highest that works.');
  }
  if (precision > 0) spec.attr.preciseIp = precision;
  if (all.includes('I')) spec.attr.excludeIdle = true;
  if (all.includes('P')) spec.preciseMax = true;
  if (all.includes('S')) spec.sampleRead = true;
  if (all.includes('b')) spec.bpfCounter = true;
}
