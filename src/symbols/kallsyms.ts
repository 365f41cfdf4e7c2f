import { kallsymsArea, type KallsymsIndex } from '../native/kallsyms';
import { RegularFile } from '../system/regular-file';
import { readTextFile } from '../system/text-file';
import { SymbolTable } from './symbol-table';

export const RUNNING_KALLSYMS = '/proc/kallsyms';
const NEWLINE = 10;
const LARGEST_LIST_MIB = 256;

function withFirst<Result>(paths: readonly string[], use: (fd: number) => Result): Result | undefined {
  for (const path of paths) {
    const file = RegularFile.open(path, { fromKernel: path === RUNNING_KALLSYMS });
    if (!file) continue;
    try {
      return use(file.fd);
    } finally {
      file.close();
    }
  }
  return undefined;
}

/**
 * Reads a copy that the user names, and restores the kernel's spacing, which an editor or a terminal may have changed.
 */
export function readGivenKallsyms(path: string): Buffer {
  const lines = `${readTextFile(path, LARGEST_LIST_MIB)}\n`;
  return Buffer.from(
    lines
      .replace(/[^\S\n]+/g, ' ')
      .replace(/^ | $/gm, '')
      .replaceAll(' [', '\t['),
  );
}

/** The kernel's list of its own symbols, as lines of "ADDRESS TYPE NAME" with "\t[MODULE]" after some. */
export class Kallsyms {
  /** A module's symbol is named "NAME\t[MODULE]". */
  readonly table: SymbolTable;

  private constructor(private readonly index: KallsymsIndex) {
    const { text, starts, names } = index;
    const columns = { starts, sizes: new Uint32Array(0), bindings: new Uint8Array(0) };
    this.table = new SymbolTable(columns, (row) =>
      text.toString('utf8', names[row], text.indexOf(NEWLINE, names[row])),
    );
  }

  static ofText(text: Buffer): Kallsyms {
    return new Kallsyms(kallsymsArea().index(text));
  }

  /** From the first of `paths` that is a file. */
  static read(paths: readonly string[]): Kallsyms | undefined {
    return withFirst(paths, (fd) => new Kallsyms(kallsymsArea().read(fd)));
  }

  /** The same, on another thread. */
  static async readLater(paths: readonly string[]): Promise<Kallsyms | undefined> {
    const index = await withFirst(paths, (fd) => kallsymsArea().readLater(fd));
    return index && new Kallsyms(index);
  }

  /** The address of a symbol of the kernel proper; undefined where it is absent or hidden. */
  addressOf(name: string): number | undefined {
    const { text, starts, names } = this.index;
    // A match may be only the end of a longer name, so it must start where some row's name does.
    for (let at = -1; (at = text.indexOf(`${name}\n`, at + 1)) >= 0;) {
      const row = names.indexOf(at);
      if (row >= 0) return starts[row];
    }
    return undefined;
  }
}
