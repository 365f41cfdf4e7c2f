import { At, Encoding, Tag } from '../../symbols/dwarf/constants';
import { type Die, LONGEST_CHAIN } from '../../symbols/dwarf/die';
import { qualifiedName } from './functions';

const QUALIFIERS = new Map<number, string>([
  [Tag.const, 'const'],
  [Tag.volatile, 'volatile'],
  [Tag.restrict, 'restrict'],
  [Tag.atomic, '_Atomic'],
]);
const KEYWORDS = new Map<number, string>([
  [Tag.structure, 'struct'],
  [Tag.union, 'union'],
  [Tag.enumeration, 'enum'],
  [Tag.class, 'class'],
]);
const SIGILS = new Map<number, string>([
  [Tag.pointer, '*'],
  [Tag.reference, '&'],
  [Tag.rvalueReference, '&&'],
]);
const AGGREGATES: readonly number[] = [Tag.structure, Tag.union, Tag.class];
const POINTER_SIZE = 8;
/** The most DIEs to visit when spelling one type or searching for one member. */
const MOST_STEPS = 4096;

/** A type as probes see it, without typedefs and qualifiers. */
export type Shape =
  | { kind: 'integer'; size: number; signed: boolean; character: boolean }
  | { kind: 'float' | 'other'; size: number }
  | { kind: 'pointer' | 'reference'; size: number; target: Die | undefined }
  | { kind: 'array'; size: number; element: Shape; length: number | undefined }
  | { kind: 'aggregate'; size: number; die: Die }
  | { kind: 'void'; size: 0 };

function lengthsOf(array: Die): (number | undefined)[] {
  return array.children
    .filter(({ tag }) => tag === Tag.subrange)
    .map((range) => {
      const last = range.number(At.upperBound);
      return range.number(At.count) ?? (last === undefined ? undefined : last + 1);
    });
}

export function shapeOf(type: Die | undefined, depth = 0): Shape {
  if (!type || depth > LONGEST_CHAIN) return { kind: 'void', size: 0 };
  const { tag } = type;
  const size = type.number(At.byteSize) ?? 0;
  const aliased = tag === Tag.typedef || QUALIFIERS.has(tag) || (tag === Tag.enumeration && type.type);
  if (aliased) return shapeOf(type.type, depth + 1);
  if (SIGILS.has(tag)) {
    return { kind: tag === Tag.pointer ? 'pointer' : 'reference', size: POINTER_SIZE, target: type.type };
  }
  if (AGGREGATES.includes(tag)) return { kind: 'aggregate', size, die: type };
  if (tag === Tag.array) {
    return lengthsOf(type).reduceRight<Shape>(
      (element, length) => ({ kind: 'array', size: element.size * (length ?? 0), element, length }),
      shapeOf(type.type, depth + 1),
    );
  }
  const encoding = type.number(At.encoding);
  if ((tag !== Tag.base && tag !== Tag.enumeration) || encoding === Encoding.complex) return { kind: 'other', size };
  if (encoding === Encoding.float) return { kind: 'float', size };
  const signed = encoding === Encoding.signed || encoding === Encoding.signedChar;
  const character =
    size === 1 && [Encoding.signedChar, Encoding.unsignedChar, Encoding.utf].some((e) => e === encoding);
  return { kind: 'integer', size, signed, character };
}

/** As a C programmer would write it in a cast: `const char*`, `short[4]`, `int (*)(int)`. */
export function typeName(whole: Die | undefined): string {
  let steps = 0;
  const attach = (base: string, rest: string): string => base + (/^[(\w]/.test(rest) ? ' ' : '') + rest;
  const wrap = (rest: string): string => (/^[*&\w]/.test(rest) ? `(${rest})` : rest);

  function spell(type: Die | undefined, rest: string): string {
    if (!type || ++steps > MOST_STEPS / 16) return attach(type ? '...' : 'void', rest);
    const { tag } = type;
    const sigil = tag === Tag.memberPointer ? `${type.reference(At.containingType)?.name ?? ''}::*` : SIGILS.get(tag);
    if (sigil) return spell(type.type, sigil + rest);
    const qualifier = QUALIFIERS.get(tag);
    if (qualifier && SIGILS.has(type.type?.tag ?? 0)) return spell(type.type, ` ${qualifier}${rest}`);
    if (qualifier) {
      // GCC qualifies both an array and its elements.
      const inner = spell(type.type, rest);
      return inner.startsWith(`${qualifier} `) ? inner : `${qualifier} ${inner}`;
    }
    if (tag === Tag.array) {
      return spell(type.type, wrap(rest) + lengthsOf(type).reduce((all, length) => `${all}[${length ?? ''}]`, ''));
    }
    if (tag === Tag.functionType) {
      const list = type.children.map((one) => (one.tag === Tag.moreParameters ? '...' : spell(one.type, '')));
      return spell(type.type, `${wrap(rest)}(${list.join(', ')})`);
    }
    const name = type.name === undefined ? '{...}' : tag === Tag.base ? type.name : scopedName(type);
    return attach([KEYWORDS.get(tag), name].filter(Boolean).join(' '), rest);
  }
  return spell(whole, '');
}

/** A type that is defined inside a function is not qualified. */
function scopedName(type: Die): string {
  return type.ancestors.some(({ tag }) => tag === Tag.function) ? (type.name ?? '') : qualifiedName(type);
}

/** Finds a type's definition, which may be in another unit if this DIE is only a declaration. */
export function definitionOf(type: Die): Die | undefined {
  const defined = (die: Die): boolean => die.own(At.declaration) !== true;
  if (defined(type)) return type;
  const name = qualifiedName(type);
  const namesakes = type.name ? type.dwarf.find(AGGREGATES, type.name) : [];
  return namesakes.find((other) => other.name === type.name && defined(other) && qualifiedName(other) === name);
}

export interface Member {
  name: string;
  type: Die | undefined;
  /** From the start of the outermost aggregate. Undefined in a virtual base, whose offset is known only at run time. */
  bitOffset: number | undefined;
  /** Set only for a bit field. */
  bitSize: number | undefined;
}

function bitOffsetOf(member: Die): number | undefined {
  const location = member.attribute(At.memberLocation) ?? 0n;
  if (typeof location !== 'bigint') return undefined;
  const fromTop = member.number(At.bitOffset);
  if (fromTop === undefined) return member.number(At.dataBitOffset) ?? 8 * Number(location);
  // Before DWARF 4 a bit field is counted from the most significant bit of its container.
  const container = member.number(At.byteSize) ?? shapeOf(member.type).size;
  return 8 * (Number(location) + container) - fromTop - (member.number(At.bitSize) ?? 0);
}

/** Its own members, then those of its anonymous members and its bases. */
export function membersOf(aggregate: Die): Member[] {
  const members: Member[] = [];
  const holders: { die: Die; start: number | undefined }[] = [{ die: aggregate, start: 0 }];
  for (const { die, start } of holders) {
    for (const child of definitionOf(die)?.children ?? []) {
      if ((child.tag !== Tag.member && child.tag !== Tag.inheritance) || child.own(At.declaration)) continue;
      const offset = bitOffsetOf(child);
      const bitOffset = start === undefined || offset === undefined ? undefined : start + offset;
      const { name, type } = child;
      const inner = name === undefined ? shapeOf(type) : undefined;
      if (name !== undefined) members.push({ name, type, bitOffset, bitSize: child.number(At.bitSize) });
      if (inner?.kind === 'aggregate' && holders.length < MOST_STEPS)
        holders.push({ die: inner.die, start: bitOffset });
    }
  }
  return members;
}
