// The functions that the kernel offers to print formats, in include/trace/stages/.
import { hex } from '../../base/numbers';
import type { Value } from './expression';
import type { RawData } from './raw-data';

type Helper = (values: Value[], data: RawData) => Value;

/** The rows of `{ number, "name" }`, less those whose number is an enumerator that the kernel left unexpanded. */
function* rowsOf(table: Value[]): Generator<[bigint, string]> {
  for (const row of table) {
    const [number, name] = Array.isArray(row) ? row : [];
    if (typeof number === 'bigint' && typeof name === 'string') yield [BigInt.asUintN(64, number), name];
  }
}

function printFlags([value, separator, ...table]: Value[]): Value {
  if (typeof value !== 'bigint' || typeof separator !== 'string') return undefined;
  const names: string[] = [];
  let rest = BigInt.asUintN(64, value);
  for (const [mask, name] of rowsOf(table)) {
    if (mask === 0n || (rest & mask) !== mask) continue;
    names.push(name);
    rest &= ~mask;
  }
  return (rest === 0n ? names : [...names, hex(rest)]).join(separator);
}

function printSymbolic([value, ...table]: Value[]): Value {
  if (typeof value !== 'bigint') return undefined;
  const wanted = BigInt.asUintN(64, value);
  for (const [number, name] of rowsOf(table)) if (number === wanted) return name;
  return hex(wanted);
}

export function hexBytes(bytes: Buffer, separator: string): string {
  return bytes.toString('hex').replace(/..(?!$)/g, `$&${separator}`);
}

function printHex(separator: string): Helper {
  return ([bytes, length]) =>
    Buffer.isBuffer(bytes) && typeof length === 'bigint'
      ? hexBytes(bytes.subarray(0, Number(length)), separator)
      : undefined;
}

function printArray([bytes, count, size]: Value[], data: RawData): Value {
  if (!Buffer.isBuffer(bytes) || typeof count !== 'bigint' || typeof size !== 'bigint') return undefined;
  return `{${data.elements(bytes, Number(size), false).slice(0, Number(count)).map(hex).join(',')}}`;
}

/** Words of 32 bits, the highest first. */
function printBitmask([bytes]: Value[], data: RawData): Value {
  if (!Buffer.isBuffer(bytes) || !data.littleEndian) return undefined;
  const words = data.elements(bytes, 4, false).reverse();
  return words.map((word) => word.toString(16).padStart(8, '0')).join(',');
}

const first: Helper = ([value]) => value;

/** Those that start with __get take the bare name of a field, and have a __get_rel twin. */
export const HELPERS = new Map<string, Helper>([
  ['__get_str', first],
  ['__get_dynamic_array', first],
  ['__get_sockaddr', first],
  ['__get_dynamic_array_len', ([bytes]) => (Buffer.isBuffer(bytes) ? BigInt(bytes.length) : undefined)],
  ['__get_bitmask', printBitmask],
  ['__get_cpumask', printBitmask],
  ['__print_flags', printFlags],
  ['__print_flags_u64', printFlags],
  ['__print_symbolic', printSymbolic],
  ['__print_symbolic_u64', printSymbolic],
  ['__print_hex', printHex(' ')],
  ['__print_hex_str', printHex('')],
  ['__print_array', printArray],
  ['__builtin_expect', first],
]);
