import { EventType } from '../system/attr';
import { isModifiers } from './modifiers';
import { modifiersAfter, newSpec, type Resolution } from './resolution';
import type { EventNode } from './syntax';
import { applyCommonTerms } from './terms';
import { errorAt, numberOf, quote, slice, type Token } from './token';

/** HW_BREAKPOINT_R, _W and _X. */
const ACCESS = { r: 1, w: 2, x: 4 } as const;
const DATA_LENGTH = 4n;

/** x86 wants the size of a long for an instruction; arm64 wants the size of the instruction. */
const INSTRUCTION_LENGTH = process.arch === 'arm64' ? 4n : 8n;

function accessBits(access: Token): number {
  let bits = 0;
  for (let index = 0; index < access.text.length; index++) {
    const letter = slice(access, index, index + 1);
    const bit = (ACCESS as Partial<Record<string, number>>)[letter.text];
    if (!bit || bits & bit) {
      const problem = `${bit ? 'repeated' : 'unknown'} kind of access ${quote(letter)}`;
      throw errorAt(letter, 'ERR_EVENT_MODIFIER', problem, 'Write mem:ADDRESS[/LENGTH][:r|w|rw|x][:MODIFIERS].');
    }
    bits |= bit;
  }
  return bits;
}

/** `mem:ADDRESS[/LENGTH][:ACCESS]`, where `place` is the address with its length. */
export function resolveBreakpoint(node: EventNode, place: Token): Resolution {
  const slash = place.text.indexOf('/');
  const address = numberOf(slash < 0 ? place : slice(place, 0, slash));
  const length = slash < 0 ? 0n : numberOf(slice(place, slash + 1));
  const access = node.parts[2] && !isModifiers(node.parts[2].text) ? node.parts[2] : undefined;
  const bpType = access ? accessBits(access) : ACCESS.r | ACCESS.w;
  const spec = newSpec(node.whole.text, {
    type: EventType.breakpoint,
    config: 0n,
    bpType,
    config1: address,
    config2: length || (bpType === ACCESS.x ? INSTRUCTION_LENGTH : DATA_LENGTH),
  });
  // perf's name for the event stops at the first slash.
  spec.name = spec.name.replace(/\/.*/s, '');
  return { results: [[applyCommonTerms(spec, node.terms)]], modifiers: modifiersAfter(node, access ? 3 : 2) };
}
