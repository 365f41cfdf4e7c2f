// printf's conversions with the kernel's extensions of %p, from Documentation/core-api/printk-formats.rst.
import { SocketAddress } from 'node:net';
import type { Value } from './expression';
import { hexBytes } from './helpers';
import { textUpToNul } from './raw-data';

export interface Conversion {
  flags: string;
  /** '*' where an argument gives it. */
  width: string;
  precision: string | undefined;
  length: string;
  /** A letter, or 'p' and the letters of its extension. */
  type: string;
}

/** What the conversions need to know of the recorded kernel. */
export interface KernelFacts {
  longSize: number;
  littleEndian: boolean;
  symbolAt(address: bigint): { name: string; offset: number } | undefined;
  /** The constant string at an address. */
  stringAt(address: bigint): string | undefined;
}

const CONVERSION = /%([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?(hh|ll|[hlLzZtj]?)(p[a-zA-Z\d]*|[diuxXocs%])/g;
const WIDTH_LIMIT = 1024;
const LENGTH_BITS: Record<string, number> = { hh: 8, h: 16, '': 32, ll: 64, L: 64, j: 64 };
const RADIX: Record<string, number> = { x: 16, X: 16, o: 8 };
const AF_INET = 2;
const AF_INET6 = 10;

/** A format string as its plain pieces and its conversions, in order. */
export function splitFormat(format: string): (string | Conversion)[] {
  const pieces: (string | Conversion)[] = [];
  let at = 0;
  for (const match of format.matchAll(CONVERSION)) {
    const [whole, flags = '', width = '', precision, length = '', type = ''] = match;
    pieces.push(format.slice(at, match.index), type === '%' ? '%' : { flags, width, precision, length, type });
    at = match.index + whole.length;
  }
  return [...pieces, format.slice(at)];
}

function ipv6(bytes: Buffer, compact: boolean): string {
  const full = bytes.toString('hex', 0, 16).replace(/....(?!$)/g, '$&:');
  return compact ? new SocketAddress({ address: full, family: 'ipv6' }).address : full;
}

function socketAddress(bytes: Buffer, type: string, littleEndian: boolean): string | undefined {
  const family = bytes.length < 8 ? 0 : bytes[littleEndian ? 'readUInt16LE' : 'readUInt16BE'](0);
  const port = family !== 0 && type.includes('p', 1) ? `:${bytes.readUInt16BE(2)}` : '';
  if (family === AF_INET) return bytes.subarray(4, 8).join('.') + port;
  if (family !== AF_INET6 || bytes.length < 24) return undefined;
  const address = ipv6(bytes.subarray(8), type.includes('c'));
  return port ? `[${address}]${port}` : address;
}

function pointedAt(bytes: Buffer, type: string, width: number, kernel: KernelFacts): string | undefined {
  if (/^p[Ii]S/.test(type)) return socketAddress(bytes, type, kernel.littleEndian);
  if (type === 'pI4' && bytes.length >= 4) return bytes.subarray(0, 4).join('.');
  if (type.startsWith('pI6') && bytes.length >= 16) return ipv6(bytes, type === 'pI6c');
  if (type === 'pM' || type === 'pm') return hexBytes(bytes.subarray(0, 6), type === 'pM' ? ':' : '');
  if (type === 'ph') return hexBytes(bytes.subarray(0, width || 1), ' ');
  if (type !== 'pU' && type !== 'pUb') return undefined;
  return bytes.toString('hex', 0, 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function pointer(value: bigint, type: string, kernel: KernelFacts): string {
  const address = BigInt.asUintN(kernel.longSize * 8, value);
  const symbol = /^p[SsFfB]/.test(type) ? kernel.symbolAt(address) : undefined;
  if (symbol) return /^p[sf]/.test(type) ? symbol.name : `${symbol.name}+0x${symbol.offset.toString(16)}`;
  return address === 0n && type === 'p' ? '(nil)' : `0x${address.toString(16)}`;
}

function integer(
  value: bigint,
  { flags, length, type }: Conversion,
  width: number,
  precision: number | undefined,
  longSize: number,
): string {
  const signed = type === 'd' || type === 'i';
  const number = BigInt[signed ? 'asIntN' : 'asUintN'](LENGTH_BITS[length] ?? longSize * 8, value);
  const digits = (number < 0n ? -number : number).toString(RADIX[type] ?? 10).padStart(precision ?? 0, '0');
  let prefix = number < 0n ? '-' : signed ? (/\+/.exec(flags) ?? / /.exec(flags) ?? [''])[0] : '';
  if (flags.includes('#') && number !== 0n && type in RADIX) prefix = type === 'o' ? '0' : '0x';
  const zeros = flags.includes('0') && !flags.includes('-') && precision === undefined;
  const text = prefix + digits.padStart(zeros ? width - prefix.length : 0, '0');
  return type === 'X' ? text.toUpperCase() : text;
}

function string(value: Value, kernel: KernelFacts): string | undefined {
  if (typeof value !== 'bigint')
    return Buffer.isBuffer(value) ? textUpToNul(value) : typeof value === 'string' ? value : undefined;
  const address = BigInt.asUintN(kernel.longSize * 8, value);
  return address === 0n ? '(null)' : (kernel.stringAt(address) ?? address.toString(16));
}

/** Undefined where the value is unknown or does not suit. `next` gives the arguments in turn. */
export function convert(conversion: Conversion, next: () => Value, kernel: KernelFacts): string | undefined {
  const { flags, type } = conversion;
  const size = (text: string): number => Math.max(0, Number(text === '*' ? next() : text) || 0);
  const width = Math.min(size(conversion.width), WIDTH_LIMIT);
  const precision = conversion.precision === undefined ? undefined : size(conversion.precision);
  const value = next();
  let text: string | undefined;
  if (type === 's') text = string(value, kernel)?.slice(0, precision);
  else if (Buffer.isBuffer(value)) return pointedAt(value, type, width, kernel);
  else if (typeof value !== 'bigint') return undefined;
  else if (type.startsWith('p')) text = pointer(value, type, kernel);
  else if (type === 'c') text = String.fromCharCode(Number(value & 0xffn));
  else text = integer(value, conversion, width, precision && Math.min(precision, WIDTH_LIMIT), kernel.longSize);
  return flags.includes('-') ? text?.padEnd(width) : text?.padStart(width);
}
