import { joinAddress } from './address';
import { Binding, SymbolTable } from './symbol-table';

const NEWLINE = 10;
const SPACE = 32;
const DOLLAR = 36;
const LOWER_CASE = 0x20;
/** Text, weak, data and bss. */
const KEPT_TYPES = Array.from('twdb', (letter) => letter.charCodeAt(0));
/** "0 T x\n" is the shortest line that counts, but real ones are never this short. */
const TYPICAL_LINE = 32;

/** The kernel's list of its own symbols, as lines of "ADDRESS TYPE NAME" with "\t[MODULE]" after some. */
export class Kallsyms {
  /** A module's symbol is named "NAME\t[MODULE]". */
  readonly table: SymbolTable;

  constructor(private readonly text: Buffer) {
    let starts = new Float64Array(Math.ceil(text.length / TYPICAL_LINE) + 1);
    const names: number[] = [];
    let sorted = true;
    for (let at = 0; at < text.length; at++) {
      let high = 0;
      let low = 0;
      for (let byte = text[at] ?? 0; byte > SPACE; byte = text[++at] ?? 0) {
        high = (high << 4) | (low >>> 28);
        low = (low << 4) | ((byte & 15) + (byte >> 6) * 9);
      }
      // The addresses all read as 0 for a user from whom they are hidden.
      if ((high | low) !== 0 && text[at] === SPACE && isKept(text[at + 1] ?? 0, text[at + 3] ?? 0)) {
        if (names.length === starts.length) starts = Float64Array.from([...starts, ...starts]);
        const address = joinAddress(high, low);
        if (names.length > 0 && address < (starts[names.length - 1] ?? 0)) sorted = false;
        starts[names.length] = address;
        names.push(at + 3);
      }
      while (at < text.length && text[at] !== NEWLINE) at++;
    }
    this.table = this.tableOf(starts.subarray(0, names.length), names, sorted);
  }

  /** The address of a symbol of the kernel proper; undefined where it is absent or hidden. */
  addressOf(name: string): number | undefined {
    const at = this.text.indexOf(` ${name}\n`);
    const digits = at < 0 ? '' : this.text.toString('latin1', this.text.lastIndexOf(NEWLINE, at) + 1, at - 2);
    if (!/^[\da-f]{1,16}$/.test(digits)) return undefined;
    return joinAddress(parseInt(digits.slice(0, -8) || '0', 16), parseInt(digits.slice(-8), 16)) || undefined;
  }

  private tableOf(addresses: Float64Array, names: number[], sorted: boolean): SymbolTable {
    // Only the kernel's own symbols come in order.
    const order = sorted
      ? undefined
      : names.map((_, row) => row).sort((a, b) => (addresses[a] ?? 0) - (addresses[b] ?? 0));
    const starts = order ? Float64Array.from(order, (row) => addresses[row] ?? 0) : addresses;
    const bindings = new Uint8Array(starts.length).fill(Binding.global);
    return new SymbolTable({ starts, sizes: new Float64Array(starts.length), bindings }, (row) => {
      const start = names[order?.[row] ?? row] ?? 0;
      const end = this.text.indexOf(NEWLINE, start);
      return this.text.toString('utf8', start, end < 0 ? undefined : end);
    });
  }
}

/** "$x" and "$d" mark code and data on Arm; they name nothing. */
function isKept(type: number, initial: number): boolean {
  return KEPT_TYPES.includes(type | LOWER_CASE) && initial !== DOLLAR;
}
