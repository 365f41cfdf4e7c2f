// A library reaches the variables that it exports or imports through its global offset table (GOT). The live variable
// may be in another file: a program that uses a library's variable gets its own copy, and the library's goes unused.
import type { ElfFile } from '../symbols/elf-file';

export interface GotSlot {
  /** The address of the slot itself. */
  address: number;
  name: string;
  /** Where this file defines the symbol, if it does. */
  definedAt: number | undefined;
}

/** The size of an Elf64_Rela, which is also that of an Elf64_Sym. */
const ROW_SIZE = 24;
const LARGEST_TABLE = 256 << 20;
/** R_X86_64_GLOB_DAT and R_AARCH64_GLOB_DAT. */
const GLOBAL_DATA = [6, 1025];

function contents(elf: ElfFile, name: string): Buffer {
  const section = elf.has(name) ? elf.section(name) : undefined;
  const fits = section && section.offset >= 0 && section.size >= 0 && section.size <= LARGEST_TABLE;
  return (fits ? elf.file.read(section.offset, section.size) : undefined) ?? Buffer.alloc(0);
}

/** The slots that the dynamic linker fills in by name. */
export function gotSlots(elf: ElfFile): GotSlot[] {
  const relocations = contents(elf, '.rela.dyn');
  const symbols = contents(elf, '.dynsym');
  const names = contents(elf, '.dynstr');
  const slots: GotSlot[] = [];
  for (let at = 0; at + ROW_SIZE <= relocations.length; at += ROW_SIZE) {
    const symbol = ROW_SIZE * relocations.readUInt32LE(at + 12);
    if (!GLOBAL_DATA.includes(relocations.readUInt32LE(at + 8)) || symbol + ROW_SIZE > symbols.length) continue;
    const name = symbols.readUInt32LE(symbol);
    slots.push({
      address: Number(relocations.readBigInt64LE(at)),
      name: names.toString('utf8', name, names.indexOf(0, name)),
      definedAt: symbols.readUInt16LE(symbol + 6) === 0 ? undefined : Number(symbols.readBigInt64LE(symbol + 8)),
    });
  }
  return slots;
}
