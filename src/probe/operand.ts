// Follows `.`, `->` and `[n]` from a variable.
import { PerfError } from '../base/errors';
import { nearest } from '../base/nearest';
import type { Operation } from '../native/debug-info';
import { constant, fetched, type Place, plus, type Value } from './dwarf/expression';
import { definitionOf, membersOf, type Shape, shapeOf, typeName } from './dwarf/types';
import type { Step } from './syntax/argument';

/** The operations on a site that following a path needs. `piece` and `unsupported` throw. */
export interface Access {
  load(address: Value): string;
  /** The place of one piece of a variable. */
  piece(operations: Operation[]): Place;
  unsupported(reason: string): never;
}

export interface Operand {
  /** The part of the user's expression that has been followed so far. */
  text: string;
  shape: Shape;
  place: Place;
  /** Where it starts within `place`. */
  bitOffset: number;
  /** Set only for a bit field. */
  bitSize?: number;
}

const REGISTER_BITS = 64;

export const typeError = (message: string, hint?: string): PerfError =>
  new PerfError('ERR_PROBE_TYPE', message, { hint });

type ResolvedPlace = { bitOffset: number } & Exclude<Place, { kind: 'pieces' }>;

/** Picks the piece that holds the operand, and moves whole bytes of its offset into its address. */
export function resolvePlace(operand: Operand, access: Access): ResolvedPlace {
  let { place, bitOffset } = operand;
  if (place.kind === 'pieces') {
    const pieces = [...place.pieces];
    while (pieces[0] && bitOffset >= 8 * pieces[0].size) bitOffset -= 8 * (pieces.shift()?.size ?? 0);
    const [piece] = pieces;
    if (piece && bitOffset + (operand.bitSize ?? 8 * operand.shape.size) > 8 * piece.size) {
      access.unsupported('split over several places');
    }
    place = access.piece(piece?.operations ?? []);
    bitOffset += piece?.shift ?? 0;
  }
  if (place.kind === 'pieces') return access.unsupported('split over several places');
  if (place.kind === 'memory') {
    const bytes = Math.floor(bitOffset / 8);
    return { kind: 'memory', address: plus(place.address, BigInt(bytes)), bitOffset: bitOffset - 8 * bytes };
  }
  if (bitOffset < 0 || bitOffset >= REGISTER_BITS) access.unsupported('outside the register that holds its variable');
  if (place.value.base) return { ...place, bitOffset };
  return { kind: 'value', value: constant(place.value.offset >> BigInt(bitOffset)), bitOffset: 0 };
}

function pointee(operand: Operand, access: Access): Operand {
  const resolved = resolvePlace(operand, access);
  const address = resolved.kind === 'memory' ? fetched(access.load(resolved.address)) : resolved.value;
  const shape = shapeOf('target' in operand.shape ? operand.shape.target : undefined);
  return { text: operand.text, shape, place: { kind: 'memory', address }, bitOffset: 0 };
}

/** Follows a C++ reference to the object that it refers to. */
const throughReference = (operand: Operand, access: Access): Operand =>
  operand.shape.kind === 'reference' ? pointee(operand, access) : operand;

export function element(operand: Operand, index: number, access: Access): Operand {
  const { shape, text } = operand;
  if (shape.kind !== 'array' && shape.kind !== 'pointer')
    throw typeError(`'${text}' is neither an array nor a pointer`);
  // An array of no or one element at the end of a structure is often longer than it says.
  if (shape.kind === 'array' && (index < 0 || ((shape.length ?? 0) > 1 && index >= (shape.length ?? 0)))) {
    throw typeError(`'${text}' has no element ${index}${shape.length ? `: it has ${shape.length}` : ''}`);
  }
  const first = shape.kind === 'array' ? { ...operand, shape: shape.element } : pointee(operand, access);
  const size = first.shape.kind === 'aggregate' ? shapeOf(definitionOf(first.shape.die)).size : first.shape.size;
  if (size === 0 && index !== 0) throw typeError(`the size of the elements of '${text}' is not known`);
  return { ...first, text: `${text}[${index}]`, bitOffset: first.bitOffset + 8 * size * index };
}

function member(operand: Operand, sign: '.' | '->', name: string, access: Access): Operand {
  const { text } = operand;
  const indirect = operand.shape.kind === 'pointer' || operand.shape.kind === 'array';
  const whole = indirect ? element(operand, 0, access) : operand;
  if (whole.shape.kind !== 'aggregate') throw typeError(`'${text}' is neither a structure nor a pointer to one`);
  if (indirect !== (sign === '->')) {
    throw typeError(`'${text}' is ${indirect ? '' : 'not '}a pointer`, `Write ${text}${indirect ? '->' : '.'}${name}.`);
  }
  const { die } = whole.shape;
  const members = membersOf(die);
  const found = members.find((one) => one.name === name);
  if (!found) {
    if (!definitionOf(die)) throw typeError(`the debug information does not define ${typeName(die)}`);
    const close = nearest(name, members.map((one) => one.name)); // prettier-ignore
    throw typeError(`${typeName(die)} has no member '${name}'`, close && `Did you mean '${close}'?`);
  }
  const bitOffset = whole.bitOffset + (found.bitOffset ?? access.unsupported('in a virtual base class'));
  return {
    text: text + sign + name,
    shape: shapeOf(found.type),
    place: whole.place,
    bitOffset,
    bitSize: found.bitSize,
  };
}

export function follow(variable: Operand, steps: readonly Step[], access: Access): Operand {
  return steps.reduce(
    (operand, step) => {
      const next =
        step.kind === 'index' ? element(operand, step.index, access) : member(operand, step.kind, step.member, access);
      return throughReference(next, access);
    },
    // A bare reference to a structure is recorded as its address, which is all that `$params` can record of it.
    steps.length === 0 && variable.shape.kind === 'reference' && shapeOf(variable.shape.target).kind === 'aggregate'
      ? variable
      : throughReference(variable, access),
  );
}
