// Turns DWARF expressions into what the kernel can fetch: a register, and loads at constant offsets from it.
import type { Operation } from '../../native/debug-info';
import { Op } from '../../symbols/dwarf/constants';
import type { Architecture } from '../architecture';

/** `base` plus `offset`. The base is a fetch argument, the file's load address, or absent for a constant. */
export interface Value {
  base: { fetch: string } | 'file' | undefined;
  offset: bigint;
}

export type Place =
  { kind: 'value'; value: Value } | { kind: 'memory'; address: Value } | { kind: 'pieces'; pieces: Piece[] };

/** A part of an object, from bit `shift` of the result of `operations`. If those are empty, it was optimised out. */
export interface Piece {
  size: number;
  shift: number;
  operations: Operation[];
}

/** Thrown for a location that the kernel cannot fetch. Its message completes "it is ...". */
export class Unmappable extends Error {}

export interface Context {
  architecture: Architecture;
  /** Registers still hold what the caller put there. */
  atEntry: boolean;
  frameBase(): Value;
  frameAddress(): Value;
  /** The fetch argument that reads from an address. */
  load(address: Value): string;
}

export const constant = (offset: bigint): Value => ({ base: undefined, offset });
export const fetched = (fetch: string): Value => ({ base: { fetch }, offset: 0n });
export const plus = ({ base, offset }: Value, more: bigint): Value => ({ base, offset: offset + more });

/** The fetch argument for a value. Undefined if it needs an addition, which A_SUM explains. */
export function valueFetch({ base, offset }: Value): string | undefined {
  if (!base) return `\\${BigInt.asIntN(64, offset)}`;
  return base !== 'file' && offset === 0n ? base.fetch : undefined;
}

export const A_SUM = 'the sum of a number and a register or an address, and the kernel cannot add';
const COMPUTED = 'computed by an expression that the kernel cannot evaluate';
const within = (code: number, first: number): boolean => code >= first && code < first + 32;

function register(number: number, { architecture }: Context): Value {
  const name = architecture.registers[number];
  if (name !== undefined) return fetched(`%${name}`);
  throw new Unmappable(`in register ${architecture.otherRegister(number)}, which the kernel does not let probes read`);
}

function combine(code: number, right: Value | undefined, left: Value | undefined): Value {
  if (left && right && !right.base) return plus(left, code === Op.plus ? right.offset : -right.offset);
  if (left && right && !left.base && code === Op.plus) return plus(right, left.offset);
  throw new Unmappable(COMPUTED);
}

function literalOf({ code, first }: Operation): bigint | undefined {
  if (within(code, Op.lit0)) return BigInt(code - Op.lit0);
  return code >= Op.firstConstant && code <= Op.lastConstant ? first : undefined;
}

function step(operation: Operation, stack: Value[], context: Context): Value {
  const { code, first, second } = operation;
  const literal = literalOf(operation);
  if (literal !== undefined) return constant(literal);
  if (within(code, Op.breg0)) return plus(register(code - Op.breg0, context), first);
  switch (code) {
    case Op.addr:
      return { base: 'file', offset: first };
    case Op.bregx:
      return plus(register(Number(first), context), second);
    case Op.fbreg:
      return plus(context.frameBase(), first);
    case Op.callFrameCfa:
      return context.frameAddress();
    case Op.plusConstant:
      return combine(Op.plus, constant(first), stack.pop());
    case Op.plus:
    case Op.minus:
      return combine(code, stack.pop(), stack.pop());
    case Op.deref:
      return fetched(context.load(combine(Op.plus, constant(0n), stack.pop())));
    case Op.entryValue:
      if (context.atEntry && first >= 0) return register(Number(first), context);
      throw new Unmappable('known only as what a register held when the function was entered');
    default:
      throw new Unmappable(COMPUTED);
  }
}

/** LLVM describes a member of a structure in a register as that register, shifted and then cut to size. */
function pieceOf(size: number, operations: Operation[]): Piece {
  const whole = { size, shift: 0, operations };
  const last = operations.at(-1);
  if (last?.code !== Op.stackValue) return whole;
  const end = operations.findLastIndex(
    ({ code, first }) => code !== Op.stackValue && (code !== Op.convert || first < size),
  );
  const [source, amount, shift, ...more] = operations.slice(0, end + 1);
  if (!source || !within(source.code, Op.breg0) || more.length > 0) return whole;
  if (!amount) return { ...whole, operations: [source, last] };
  const bits = literalOf(amount);
  const fits = shift?.code === Op.shiftRight && bits !== undefined && bits >= 0 && Number(bits) + 8 * size <= 64;
  return fits && source.first === 0n ? { size, shift: Number(bits), operations: [source, last] } : whole;
}

function split(operations: Operation[]): Place {
  const pieces = [];
  let from = 0;
  for (const [at, { code, first }] of operations.entries()) {
    if (code !== Op.piece) continue;
    pieces.push(pieceOf(Number(first), operations.slice(from, at)));
    from = at + 1;
  }
  return { kind: 'pieces', pieces };
}

/** Evaluates a DWARF location expression. Throws Unmappable if the kernel cannot fetch it. */
export function evaluate(operations: Operation[], context: Context): Place {
  const uses = (...codes: number[]): boolean => operations.some(({ code }) => codes.includes(code));
  if (uses(Op.piece)) return split(operations);
  if (uses(Op.formTlsAddress, Op.gnuTlsAddress)) throw new Unmappable('thread-local, which probes cannot read');
  const last = operations.at(-1);
  if (last && operations.length === 1) {
    const { code, first, second } = last;
    if (within(code, Op.reg0)) return { kind: 'value', value: register(code - Op.reg0, context) };
    if (code === Op.regx) return { kind: 'value', value: register(Number(first), context) };
    if (code === Op.implicitValue && second > 0 && second <= 8) return { kind: 'value', value: constant(first) };
  }
  const isValue = last?.code === Op.stackValue;
  const stack: Value[] = [];
  for (const operation of isValue ? operations.slice(0, -1) : operations) stack.push(step(operation, stack, context));
  const top = stack.pop();
  if (!top) throw new Unmappable(COMPUTED);
  return isValue ? { kind: 'value', value: top } : { kind: 'memory', address: top };
}

/** Evaluates a frame base or frame address: the value of a register, or the address that the expression computes. */
export function evaluateBase(operations: Operation[] | undefined, context: Context): Value {
  const place = operations && evaluate(operations, context);
  if (!place || place.kind === 'pieces')
    throw new Unmappable('on the stack, in a frame that the file does not describe');
  return place.kind === 'value' ? place.value : place.address;
}
