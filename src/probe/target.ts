import { realpathSync } from 'node:fs';
import { release } from 'node:os';
import { checkFolder } from '../base/checks';
import { invalidArgument, ioError, PerfError } from '../base/errors';
import type { DebugInfo, Instructions } from '../native/debug-info';
import { NO_CACHE } from '../symbols/cache-layout';
import type { Dwarf } from '../symbols/dwarf/die';
import { ElfFile, type ElfImage } from '../symbols/elf-file';
import { FileFinder } from '../symbols/file-finder';
import { vmlinuxPaths } from '../symbols/kernel';
import { elfSymbols, openSymbols, type CodeSymbol } from '../uprobe/code-symbols';
import { instructionsIn } from '../uprobe/instructions';
import { kernelBuildId } from '../system/build-id';
import { type ElfSegment, ElfType, SegmentType } from '../system/elf';
import { readKernelFile } from '../system/files';
import { shortageErrorOr } from '../system/shortage';
import { type Architecture, ARCHITECTURES, OWN_ARCHITECTURE } from './architecture';
import { type GotSlot, gotSlots } from './got';
import type { ProbeOptions } from './types';

function openElf(given: string): ElfFile {
  let path;
  try {
    // Do not resolve links under /proc/PID/root: they are in another mount namespace, which their text omits.
    path = given.startsWith('/proc/') && given.includes('/root/') ? given : realpathSync(given);
  } catch (error) {
    throw ioError(`open ${given}`, error);
  }
  const elf = ElfFile.find([path], () => true);
  if (elf) return elf;
  throw shortageErrorOr(
    `open ${given}`,
    new PerfError('ERR_WRONG_FILE', `${given} is not a readable ELF file`, {
      hint: 'Probes go in machine code: a program, a shared library or a .node addon.',
    }),
  );
}

function architectureOf({ headers, file }: ElfFile): Architecture {
  const architecture = headers.wide && headers.littleEndian ? ARCHITECTURES.get(headers.machine) : undefined;
  if (!architecture) throw new PerfError('ERR_WRONG_FILE', `${file.path} is for neither x86-64 nor arm64`);
  if (headers.type === ElfType.executable || headers.type === ElfType.shared) return architecture;
  throw new PerfError('ERR_WRONG_FILE', `${file.path} is neither a program nor a shared library`);
}

/** A debug file decides where the kernel writes a breakpoint, so refuse one that belongs to an untrusted user. */
function checkOwners({ files: { main, debug, supplement } }: ElfImage): void {
  const ownerOf = ({ file }: ElfFile): number => file.owner;
  const trusted = [0, process.geteuid?.(), ownerOf(main)];
  const foreign = [debug, supplement].find((elf) => elf && !trusted.includes(ownerOf(elf)));
  if (!foreign) return;
  throw new PerfError('ERR_WRONG_FILE', `the debug file ${foreign.file.path} belongs to another user`, {
    hint: `It must belong to you, to root or to the owner of ${main.file.path}.`,
  });
}

/** The running kernel's functions. kprobes go by name and addresses may be hidden, so `address` is a row number. */
function kernelSymbols(part: string): CodeSymbol[] {
  const rows = readKernelFile('/proc/kallsyms')?.matchAll(/^\w+ ([tTwW]) (\S+)/gm) ?? [];
  return Array.from(rows).flatMap(([, type, name = ''], row) =>
    name.includes(part) ? { name, address: row, size: 0, kind: 'function' as const, isLocal: type === 't' } : [],
  );
}

/** The thing being probed: an ELF file, or the running kernel, of which we may have only the symbol list. */
export class ProbeTarget {
  readonly architecture: Architecture = OWN_ARCHITECTURE;
  readonly dwarf: Dwarf | undefined;
  private readonly dwarfProblem: string | undefined;
  private readonly native: DebugInfo | undefined;
  private readonly segments: ElfSegment[] = [];
  private readonly found = new Map<string, CodeSymbol[]>();
  private slots: GotSlot[] | undefined;

  private constructor(
    readonly isKernel: boolean,
    private readonly image: ElfImage | undefined,
  ) {
    if (!image) return;
    const { main } = image.files;
    this.architecture = architectureOf(main);
    checkOwners(image);
    this.segments = main.headers.segments().filter(({ type }) => type === SegmentType.load);
    ({ native: this.native, dwarf: this.dwarf, dwarfProblem: this.dwarfProblem } = openSymbols(image.files));
  }

  /** Opens the target, calls `use`, and closes it. */
  static with<Result>(options: ProbeOptions, use: (target: ProbeTarget) => Result): Result {
    const { executable, vmlinux, symfs, sourceDirectory } = options;
    checkFolder('the source directory', sourceDirectory);
    if (executable !== undefined && vmlinux !== undefined) {
      throw invalidArgument('probes go in an executable or in the kernel, not in both');
    }
    // Skip the build-id cache. It trusts the id that a file claims, which is not safe enough for patching code.
    const finder = new FileFinder({ symfs, buildIdDirectory: NO_CACHE });
    const path = executable ?? vmlinux;
    const running = path === undefined ? kernelBuildId() : undefined;
    const installed = running === undefined ? undefined : finder.identified(running, vmlinuxPaths(release()));
    const image = path === undefined ? installed : finder.complete(openElf(path));
    let target: ProbeTarget | undefined;
    try {
      target = new ProbeTarget(executable === undefined, image);
      if (target.dwarfProblem)
        options.onWarning?.(`inlined calls and variables may be missed in ${target.name}: ${target.dwarfProblem}`);
      return use(target);
    } finally {
      target?.native?.close();
      image?.close();
    }
  }

  get file(): ElfFile | undefined {
    return this.image?.files.main;
  }

  /** The user who chose the paths in its debug information. */
  get author(): number {
    return this.image?.author ?? 0;
  }

  get name(): string {
    return this.file?.file.path ?? 'the running kernel';
  }

  /** The symbols whose name contains `part`. */
  symbols(part: string): CodeSymbol[] {
    let symbols = this.found.get(part);
    symbols ??= this.image && this.native ? elfSymbols(this.image.files, this.native, part) : kernelSymbols(part);
    this.found.set(part, symbols);
    return symbols;
  }

  functions(part: string): CodeSymbol[] {
    return this.symbols(part).filter(({ kind, address }) => kind !== 'data' && (!this.file || this.isCode(address)));
  }

  get gotSlots(): GotSlot[] {
    return (this.slots ??= this.file?.headers.type === ElfType.shared && !this.isKernel ? gotSlots(this.file) : []);
  }

  /** Whether the address is in executable code. DWARF keeps functions that the linker discarded, at address 0 or 1. */
  isCode(address: number): boolean {
    return (address < 0 || address > 1) && this.codeSegment(address) !== undefined;
  }

  fileOffset(address: number): number {
    const segment = this.codeSegment(address);
    if (segment && this.hasCode) return address - segment.address + segment.offset;
    throw new PerfError('ERR_WRONG_FILE', `${this.name} holds debug information but no code`, {
      hint: 'Give the binary itself. Its debug file is found by build id or debug link.',
    });
  }

  addressAt(fileOffset: number): number | undefined {
    const segment = this.segments.find(
      (one) => one.executable && fileOffset >= one.offset && fileOffset < one.offset + one.fileSize,
    );
    return segment && fileOffset - segment.offset + segment.address;
  }

  functionAt(address: number): CodeSymbol | undefined {
    return this.functions('').find((one) => address >= one.address && address < one.address + (one.size || 1));
  }

  /** Undefined if the file does not contain the code. */
  instructions(address: number, size: number): Instructions | undefined {
    if (!this.hasCode || !this.file || !this.isCode(address)) return undefined;
    return instructionsIn(this.file, this.fileOffset(address), size);
  }

  noDebugInfo(what: string): PerfError {
    if (this.dwarfProblem)
      return new PerfError(
        'ERR_PROBE_NO_DEBUG_INFO',
        `cannot read the debug information of ${this.name} for ${what}: ${this.dwarfProblem}`,
      );
    return new PerfError('ERR_PROBE_NO_DEBUG_INFO', `${this.name} has no debug information for ${what}`, {
      hint: this.isKernel
        ? "Install the kernel's debug package, or give its vmlinux with -k."
        : 'Build it with -g, or install its debug package.',
    });
  }

  get hasCode(): boolean {
    return this.file !== undefined && (this.file.has('.text') || !this.file.section('.text'));
  }

  private codeSegment(address: number): ElfSegment | undefined {
    return this.segments.find(
      (one) => one.executable && address >= one.address && address < one.address + one.memorySize,
    );
  }
}
