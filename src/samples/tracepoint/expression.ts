// The values and operators of the C that print formats are written in. Nothing is ever handed to `eval`.
import type { TracepointField } from '../../perfdata/tracing/types';
import { RawData } from './raw-data';

/** Undefined stands for what only the kernel knows, such as one of its variables, and spreads to whatever uses it. */
export type Value = bigint | string | Buffer | Value[] | undefined;

export interface Expression {
  evaluate: (data: RawData) => Value;
  /** The fields that the expression reads. Without any, it is a constant. */
  fields: readonly TracepointField[];
}

/** For evaluating constants. */
export const NO_DATA = new RawData(Buffer.alloc(0), true);

export function constant(value: Value): Expression {
  return { evaluate: () => value, fields: [] };
}

/** Works a constant out at once: a table of flags is often hundreds of operators. */
export function combine(operands: Expression[], apply: (values: Value[], data: RawData) => Value): Expression {
  const evaluate = (data: RawData): Value =>
    apply(
      operands.map((operand) => operand.evaluate(data)),
      data,
    );
  const fields = [...new Set(operands.flatMap((operand) => operand.fields))];
  return fields.length === 0 ? constant(evaluate(NO_DATA)) : { evaluate, fields };
}

/** Keeps the sign of whatever fits 64 bits either way. */
function wrap(value: bigint): bigint {
  return value < 0n ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value);
}

const same = (a: bigint, b: bigint): boolean => BigInt.asUintN(64, a - b) === 0n;

type Operator = (a: bigint, b: bigint) => bigint | boolean | undefined;

/** From the loosest binding to the tightest. */
const LEVELS: Record<string, Operator>[] = [
  { '||': (a, b) => a !== 0n || b !== 0n },
  { '&&': (a, b) => a !== 0n && b !== 0n },
  { '|': (a, b) => a | b },
  { '^': (a, b) => a ^ b },
  { '&': (a, b) => a & b },
  { '==': same, '!=': (a, b) => !same(a, b) },
  { '<': (a, b) => a < b, '>': (a, b) => a > b, '<=': (a, b) => a <= b, '>=': (a, b) => a >= b },
  { '<<': (a, b) => a << (b & 63n), '>>': (a, b) => a >> (b & 63n) },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': (a, b) => (b ? a / b : undefined), '%': (a, b) => (b ? a % b : undefined) },
];

export const BINARY_OPERATORS = new Map(
  LEVELS.flatMap((operators, level) =>
    Object.entries(operators).map(([token, operator]) => {
      const apply = ([a, b]: Value[]): Value => {
        const result = typeof a === 'bigint' && typeof b === 'bigint' ? operator(a, b) : undefined;
        return result === undefined ? undefined : wrap(BigInt(result));
      };
      return [token, { level, apply }] as const;
    }),
  ),
);

export const UNARY_OPERATORS = new Map<string, (value: bigint) => bigint>([
  ['-', (value) => wrap(-value)],
  ['+', (value) => value],
  ['~', (value) => wrap(~value)],
  ['!', (value) => BigInt(value === 0n)],
]);

/** An integer or pointer type by its words. Undefined for a typedef whose size the name does not tell. */
export function integerType(words: readonly string[], longSize: number): { size: number; signed: boolean } | undefined {
  if (words.includes('*')) return { size: longSize, signed: false };
  const [, sign, bits] = /^_*(u|s|uint|int)(8|16|32|64)(_t)?$/.exec(words.at(-1) ?? '') ?? [];
  if (bits) return { size: Number(bits) / 8, signed: !sign?.startsWith('u') };
  const signed = !words.includes('unsigned');
  const longs = words.filter((word) => word === 'long').length;
  if (longs > 0) return { size: longs > 1 ? 8 : longSize, signed };
  if (words.includes('char')) return { size: 1, signed };
  if (words.includes('short')) return { size: 2, signed };
  return words.includes('int') || !signed ? { size: 4, signed } : undefined;
}
