// Go's runtime needs the names of its functions, so they survive stripping. esbuild, for one, has no other symbols.
import type { ElfHeaders, ElfSection } from '../system/elf';
import { Binding, SymbolTable } from './symbol-table';

/** The magic numbers of Go 1.18, and of 1.20 and later. The two formats agree in all that is read here. */
const MAGICS = [0xfffffff0, 0xfffffff1];
/** The fields of the runtime's pcHeader, for 64-bit programs. */
const Header = { functionCount: 8, namesAt: 32, functionsAt: 64, size: 72 } as const;
/** Where the code starts in the text, and where its description is, which has the name's offset as its second word. */
const ROW_SIZE = 8;
const LONGEST_NAME = 1024;
/** How far .text may extend beyond the last function. */
const PADDING = 64;

/** Undefined unless the file is a Go program whose table is sound. It holds up to a million functions. */
export function goSymbols(elf: {
  headers: ElfHeaders;
  section(name: string): ElfSection | undefined;
}): SymbolTable | undefined {
  const { headers } = elf;
  const [table, text] = [elf.section('.gopclntab') ?? elf.section('.data.rel.ro.gopclntab'), elf.section('.text')];
  if (!table || !text || !headers.wide) return undefined;
  const read = (at: number, size: number): Buffer | undefined =>
    at + size <= table.size ? headers.bytes(table.offset + at, size) : undefined;
  const header = read(0, Header.size);
  if (!header || !headers.littleEndian || !MAGICS.includes(header.readUInt32LE(0))) return undefined;
  const field = (at: number): number => Number(header.readBigUInt64LE(at));
  const [count, functionsAt] = [field(Header.functionCount), field(Header.functionsAt)];
  // The end of the last function follows the rows.
  const rows = read(functionsAt, count * ROW_SIZE + 4);
  if (!rows) return undefined;
  const offsetOf = (row: number): number => rows.readUInt32LE(row * ROW_SIZE);
  // With C code linked in, Go's own starts at some other place in the text.
  if (Math.abs(text.size - offsetOf(count)) > PADDING) return undefined;

  const starts = Float64Array.from({ length: count }, (_, row) => text.address + offsetOf(row));
  const sizes = starts.map((_, row) => offsetOf(row + 1) - offsetOf(row));
  if (sizes.some((size) => size < 0)) return undefined;
  const bindings = new Uint8Array(count).fill(Binding.global);
  return new SymbolTable({ starts, sizes: Uint32Array.from(sizes), bindings }, (row) => {
    const description = read(functionsAt + rows.readUInt32LE(row * ROW_SIZE + 4), 8);
    const at = field(Header.namesAt) + (description?.readUInt32LE(4) ?? table.size);
    const [name = ''] =
      read(at, Math.min(LONGEST_NAME, table.size - at))
        ?.toString()
        .split('\0', 1) ?? [];
    return name || `go_function_${row}`;
  });
}
