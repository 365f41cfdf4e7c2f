import { At, C_LANGUAGES } from '../symbols/dwarf/constants';
import type { Die } from '../symbols/dwarf/die';
import { type Architecture, FLOAT_ARGUMENT_REGISTERS } from './architecture';
import { fetched, type Place, plus } from './dwarf/expression';
import { passedParameters } from './dwarf/scope';
import { shapeOf } from './dwarf/types';

const SLOT = 8;
const NORMAL_CONVENTION = 1;

/**
 * Where the calling convention puts a parameter. Undefined if that is a floating-point register, or depends on how a
 * structure is passed.
 */
export function passedPlace(outer: Die, parameter: Die, architecture: Architecture): Place | undefined {
  const isScalar = (typed: Die): boolean => {
    const { kind, size } = shapeOf(typed.type);
    return !['aggregate', 'array', 'other'].includes(kind) && size <= SLOT;
  };
  if (
    !C_LANGUAGES.includes(outer.unit.number(At.language) ?? 0) ||
    (outer.number(At.callingConvention) ?? NORMAL_CONVENTION) !== NORMAL_CONVENTION ||
    (architecture.resultShiftsArguments && !isScalar(outer))
  ) {
    return undefined;
  }
  let [integers, floats, slots] = [0, 0, 0];
  for (const one of passedParameters(outer)) {
    if (!isScalar(one)) return undefined;
    const isFloat = shapeOf(one.type).kind === 'float';
    const register = isFloat ? undefined : architecture.argumentRegisters[integers++];
    const onStack = isFloat ? floats++ >= FLOAT_ARGUMENT_REGISTERS : register === undefined;
    const offset = architecture.stackArgumentOffset + SLOT * (onStack ? slots++ : 0);
    if (one !== parameter) continue;
    if (onStack) return { kind: 'memory', address: plus(fetched('%sp'), BigInt(offset)) };
    return register === undefined ? undefined : { kind: 'value', value: fetched(`%${register}`) };
  }
  return undefined;
}
