import { type DebugInfo, openDebugInfo, scanSymbols, type SymbolRows } from '../native/debug-info';
import { Dwarf } from '../symbols/dwarf/die';
import { dwarfHolder, type ElfFiles, missingSupplement, readDwarf } from '../symbols/elf-file';

export interface CodeSymbol {
  /** Still mangled. */
  name: string;
  address: number;
  /** 0 where unknown. */
  size: number;
  /** The address of an `indirect` function is that of the code which picks an implementation. A `label` has no type. */
  kind: 'function' | 'indirect' | 'label' | 'data';
  isLocal: boolean;
}

/** By ELF's STT_ values. */
const KINDS: Partial<Record<number, CodeSymbol['kind']>> = { 0: 'label', 1: 'data', 2: 'function', 10: 'indirect' };

function scan({ main, debug }: ElfFiles, part: string): SymbolRows | undefined {
  const elf = main.has('.symtab') ? main : debug;
  if (part === '' || !elf?.has('.symtab') || !elf.headers.wide || !elf.headers.littleEndian) return undefined;
  const [table, names] = [elf.section('.symtab'), elf.section('.strtab')];
  return table && names && scanSymbols(elf.file.fd, table, names, part);
}

/** The symbols whose name contains `part`. */
export function elfSymbols(files: ElfFiles, native: DebugInfo, part: string): CodeSymbol[] {
  const { names, rows } = scan(files, part) ?? native.symbols(part);
  const symbols: CodeSymbol[] = [];
  names.split('\0').forEach((name, at) => {
    const info = rows[3 * at + 2] ?? 0;
    const kind = KINDS[info & 15];
    // "$x" and "$d" mark code and data on Arm.
    if (!kind || name === '' || name.startsWith('$')) return;
    symbols.push({ name, address: rows[3 * at] ?? 0, size: rows[3 * at + 1] ?? 0, kind, isLocal: info >> 4 === 0 });
  });
  return symbols;
}

export interface OpenSymbols {
  /** The caller must close it. */
  native: DebugInfo;
  dwarf: Dwarf | undefined;
  /** A clause that says why some or all of the DWARF that is there cannot be used. */
  dwarfProblem: string | undefined;
}

/** DWARF whose dwz supplement is missing is ignored, because most of its names are in the supplement. */
export function openSymbols(files: ElfFiles): OpenSymbols {
  const { main, debug, supplement } = files;
  const missing = missingSupplement(files);
  const hasDwarf = dwarfHolder(files) !== undefined && missing === undefined;
  const native = openDebugInfo(main.file.fd, debug?.file.fd ?? -1, supplement?.file.fd ?? -1, hasDwarf);
  return { native, dwarf: hasDwarf ? new Dwarf(native) : undefined, dwarfProblem: missing ?? readDwarf(files, native) };
}
