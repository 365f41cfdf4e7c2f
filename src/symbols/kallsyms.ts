import { closeSync, openSync, readSync } from 'node:fs';
import { indexKallsyms } from '../native/kallsyms';
import { joinAddress } from './address';
import { SymbolTable } from './symbol-table';

export const KALLSYMS_SIZE_LIMIT = 1 << 28;
const TYPICAL_SIZE = 1 << 24;
const NEWLINE = 10;

/** The kernel gives it a page at a time, for each of which readFileSync would allocate. */
export function readRunningKallsyms(): Buffer | undefined {
  let fd: number | undefined;
  try {
    fd = openSync('/proc/kallsyms', 'r');
    let text = Buffer.allocUnsafe(TYPICAL_SIZE);
    let size = 0;
    for (let got; (got = readSync(fd, text, size, text.length - size, null)) > 0;) {
      if ((size += got) === text.length && size < KALLSYMS_SIZE_LIMIT) text = Buffer.concat([text], size * 2);
    }
    return text.subarray(0, size);
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The kernel's list of its own symbols, as lines of "ADDRESS TYPE NAME" with "\t[MODULE]" after some. */
export class Kallsyms {
  /** A module's symbol is named "NAME\t[MODULE]". */
  readonly table: SymbolTable;

  constructor(private readonly text: Buffer) {
    const { starts, names } = indexKallsyms(text);
    const columns = { starts, sizes: new Float64Array(0), bindings: new Uint8Array(0) };
    this.table = new SymbolTable(columns, (row) => {
      const end = text.indexOf(NEWLINE, names[row]);
      return text.toString('utf8', names[row], end < 0 ? undefined : end);
    });
  }

  /** The address of a symbol of the kernel proper; undefined where it is absent or hidden. */
  addressOf(name: string): number | undefined {
    const at = this.text.indexOf(` ${name}\n`);
    const digits = at < 0 ? '' : this.text.toString('latin1', this.text.lastIndexOf(NEWLINE, at) + 1, at - 2);
    if (!/^[\da-f]{1,16}$/.test(digits)) return undefined;
    return joinAddress(parseInt(digits.slice(0, -8) || '0', 16), parseInt(digits.slice(-8), 16)) || undefined;
  }
}
