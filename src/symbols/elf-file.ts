import { openElfNames, type DwarfParts, type ElfNames, type SourcePlace, type SymbolColumns } from '../native/names';
import { elfBuildId } from '../system/build-id';
import { ElfHeaders, SectionType, type ElfSection } from '../system/elf';
import { RegularFile } from '../system/regular-file';
import { demangle } from './demangle';
import { completeDwarf } from './dwarf/split-units';
import { goSymbols } from './go-symbols';
import { SymbolTable } from './symbol-table';

/** Some names stay in the file until they are needed, and it may have been rewritten by then. */
const LOST_NAME = '[unknown]';

/** An open regular file that starts as an ELF file does. */
export class ElfFile {
  readonly buildId: string | undefined;
  private sections: ElfSection[] | undefined;

  private constructor(
    readonly file: RegularFile,
    readonly headers: ElfHeaders,
  ) {
    this.buildId = elfBuildId(headers);
  }

  /** The first of `paths` that is an ELF file which `accept` takes. */
  static find(paths: Iterable<string>, accept: (elf: ElfFile) => boolean): ElfFile | undefined {
    for (const path of paths) {
      const file = RegularFile.open(path);
      const headers = file && ElfHeaders.read(file);
      const elf = headers && new ElfFile(file, headers);
      if (elf && accept(elf)) return elf;
      file?.close();
    }
    return undefined;
  }

  section(name: string): ElfSection | undefined {
    return (this.sections ??= this.headers.sections()).find((section) => section.name === name);
  }

  has(name: string): boolean {
    return (this.section(name)?.type ?? SectionType.noBits) !== SectionType.noBits;
  }

  /** A section that holds a file's name, a NUL and more. */
  link(sectionName: '.gnu_debuglink' | '.gnu_debugaltlink'): { name: string; rest: Buffer } | undefined {
    const section = this.section(sectionName);
    const bytes = section && this.headers.bytes(section.offset, section.size);
    const end = bytes?.indexOf(0) ?? -1;
    return bytes && end > 0 ? { name: bytes.toString('utf8', 0, end), rest: bytes.subarray(end + 1) } : undefined;
  }

  /** The file that dwz moved a part of this one's DWARF to. `id` is what that file has as its `supplementId`. */
  get supplementLink(): { name: string; id: string } | undefined {
    const gnu = this.link('.gnu_debugaltlink');
    if (gnu) return { name: gnu.name, id: gnu.rest.toString('hex') };
    const standard = this.debugSup();
    return standard?.isSupplement === false ? standard : undefined;
  }

  get supplementId(): string | undefined {
    const standard = this.debugSup();
    return standard?.isSupplement ? standard.id : this.buildId;
  }

  /** DWARF 5, section 7.3.6: a version of two bytes, a flag, a name, and a checksum after its length. */
  private debugSup(): { isSupplement: boolean; name: string; id: string } | undefined {
    const section = this.section('.debug_sup');
    const bytes = section && this.headers.bytes(section.offset, section.size);
    const end = bytes?.indexOf(0, 3) ?? -1;
    if (!bytes || end < 0) return undefined;
    return { isSupplement: bytes[2] !== 0, name: bytes.toString('utf8', 3, end), id: bytes.toString('hex', end + 2) };
  }
}

/** The files that together describe one binary. */
export interface ElfFiles {
  main: ElfFile;
  debug?: ElfFile;
  /** What dwz moved out of the DWARF of several binaries. */
  supplement?: ElfFile;
  /** Folders that stand for the root of their machine, or ''. */
  roots?: readonly string[];
}

export const dwarfHolder = ({ main, debug }: ElfFiles): ElfFile | undefined =>
  [main, debug].find((elf) => elf?.has('.debug_info'));

/**
 * Part of a warning, if the DWARF needs a supplement that was not found. Most names of functions and files are then
 * missing.
 */
export function missingSupplement(files: ElfFiles): string | undefined {
  const link = files.supplement ? undefined : dwarfHolder(files)?.supplementLink;
  return link && `its dwz supplement ${link.name} was not found, or is of another build`;
}

/** Reads all the DWARF of these files into `native`. Gives a clause that says what is missing, if anything is. */
export function readDwarf(files: ElfFiles, native: DwarfParts, author?: number): string | undefined {
  const holder = dwarfHolder(files)?.file;
  return holder && completeDwarf(native, { holder, roots: files.roots ?? [''], author: author ?? holder.owner });
}

/** Symbols and sources from a set of files, which it owns. Each table is read on first use. */
export class ElfImage {
  /** Why lines or inlined functions are missing though there is DWARF, once they have been asked for. */
  sourceProblem: string | undefined;
  private hasReadDwarf = false;
  private knownToLackSupplement: boolean | undefined;
  private names: ElfNames | undefined;
  private table: SymbolTable | undefined;
  private reading: Promise<void> | null | undefined;
  private sourcesFailed = false;
  private owners = 1;

  constructor(
    readonly files: ElfFiles,
    private readonly demangles: boolean,
    /** The user who could have written them. */
    readonly author: number,
  ) {}

  symbols(): SymbolTable {
    return (this.table ??= this.tableOf(this.open().symbols()));
  }

  /** Reads the symbols on another thread, after which `symbols` costs nothing. It tries once. */
  readSymbols(): Promise<void> | undefined {
    if (this.table || this.reading === null) return undefined;
    return (this.reading ??= this.open()
      .symbolsLater()
      .then(() => void (this.table ??= this.tableOf(this.open().takeSymbols())))
      .finally(() => (this.reading = null)));
  }

  /** The same for what `sourcesAt` needs. */
  readSources(addresses: Float64Array): Promise<void> | undefined {
    if (this.lacksSupplement || this.sourcesFailed) return undefined;
    return this.open()
      .indexLater(addresses)
      ?.catch(() => void (this.sourcesFailed = true));
  }

  hasFilesOf({ files }: ElfImage): boolean {
    const same = (mine?: ElfFile, theirs?: ElfFile) =>
      mine?.file.path === theirs?.file.path && mine?.buildId === theirs?.buildId;
    return (['main', 'debug', 'supplement'] as const).every((role) => same(this.files[role], files[role]));
  }

  sourcesAt(addresses: Float64Array): SourcePlace[][] {
    if (!this.hasReadDwarf)
      this.sourceProblem = missingSupplement(this.files) ?? readDwarf(this.files, this.open(), this.author);
    this.hasReadDwarf = true;
    if (this.lacksSupplement) return [];
    const found = this.open().sources(addresses);
    for (const places of found) for (const place of places) place.name &&= this.display(place.name);
    return found;
  }

  /** Adds an owner. The files stay open until every owner has called `close`. */
  share(): this {
    this.owners++;
    return this;
  }

  close(): void {
    if (--this.owners > 0) return;
    this.names?.close();
    for (const elf of [this.files.main, this.files.debug, this.files.supplement]) elf?.file.close();
  }

  private get lacksSupplement(): boolean {
    return (this.knownToLackSupplement ??= missingSupplement(this.files) !== undefined);
  }

  private tableOf(columns: SymbolColumns): SymbolTable {
    const { main, debug } = this.files;
    const ofGo = debug || main.has('.symtab') ? undefined : goSymbols(main);
    return (
      ofGo ?? new SymbolTable(columns, (row) => this.display(this.open().symbolName(row, this.demangles) || LOST_NAME))
    );
  }

  private open(): ElfNames {
    const { main, debug, supplement } = this.files;
    return (this.names ??= openElfNames(main.file.fd, debug?.file.fd ?? -1, supplement?.file.fd ?? -1));
  }

  private display(name: string): string {
    return this.demangles ? demangle(name) : name;
  }
}
