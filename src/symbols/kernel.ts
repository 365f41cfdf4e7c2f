import { release } from 'node:os';
import { PerfError } from '../base/errors';
import type { SourcePlace } from '../native/names';
import { kernelBuildId, sameBuildId } from '../system/build-id';
import { SegmentType } from '../system/elf';
import { shortageErrorOr } from '../system/shortage';
import { Binary } from './binary';
import { cachedPaths, KERNEL_NAME } from './cache-layout';
import { demangle } from './demangle';
import { ElfFile, type ElfImage } from './elf-file';
import type { FileFinder } from './file-finder';
import { Kallsyms, readGivenKallsyms, RUNNING_KALLSYMS } from './kallsyms';
import type { NamedSymbol } from './symbol-table';

/** What a recording says of its kernel. */
export interface RecordedKernel {
  buildId?: string;
  release?: string;
  /** The run-time address of one symbol, which tells how far the kernel was moved at boot. */
  anchor?: { name: string; address: number };
}

interface Listing {
  kallsyms: Kallsyms;
  /** Add it to an address of the list to get the address in the recorded boot. */
  shift: number;
}

/**
 * A limit on a symbol's size. Without it, the last symbol of the kernel or of a module would reach to the next module.
 */
const LONGEST_FUNCTION = 1 << 20;

export function isRunningKernel(recorded: RecordedKernel): boolean {
  return recorded.buildId ? sameBuildId(recorded.buildId, kernelBuildId()) : recorded.release === release();
}

/** Where distributions install a kernel as an ELF file, those with debug information first. */
export function vmlinuxPaths(version: string): string[] {
  const paths = [
    `/boot/vmlinux-${version}`,
    `/lib/modules/${version}/vmlinux`,
    `/lib/modules/${version}/build/vmlinux`,
  ];
  return [...paths.map((path) => `/usr/lib/debug${path}`), ...paths];
}

/** The kernel proper. Its link addresses are those of the recorded boot. */
export class Kernel extends Binary {
  /** For the kernel proper, and for its modules. */
  private readonly listings: (Listing | null | undefined)[] = [];
  private image: ElfImage | null | undefined;
  private linkedAnchor: number | undefined;
  private readonly givenList: Buffer | undefined;
  /** The same two lists, where they were read on another thread, with the build id that they were read for. */
  private readonly early: ({ buildId: string | undefined; kallsyms: Kallsyms | undefined } | undefined)[] = [];
  private readonly symbols = new Map<NamedSymbol, NamedSymbol & { module?: string }>();

  constructor(
    readonly recorded: RecordedKernel,
    private readonly finder: FileFinder,
  ) {
    super(KERNEL_NAME, 'kernel');
    const { kallsyms, vmlinux } = finder.options;
    this.givenList = kallsyms === undefined ? undefined : readGivenKallsyms(kallsyms);
    if (vmlinux === undefined) return;
    const elf = ElfFile.find([vmlinux], ({ buildId }) => !recorded.buildId || sameBuildId(recorded.buildId, buildId));
    if (!elf)
      throw shortageErrorOr(
        `open ${vmlinux}`,
        new PerfError('ERR_WRONG_FILE', `${vmlinux} is not the ELF file of the recorded kernel`),
      );
    this.image = finder.complete(elf);
  }

  /** Reads kallsyms on another thread, so that the first look-up need not. */
  readList(forModules: boolean): Promise<void> | undefined {
    const [which, { buildId }] = [Number(forModules), this.recorded];
    const early = this.early[which];
    if (this.givenList || this.listings[which] !== undefined || (early && early.buildId === buildId)) return undefined;
    const read = (this.early[which] = { buildId, kallsyms: undefined as Kallsyms | undefined });
    return Kallsyms.readLater(this.listPaths(forModules).flat()).then((kallsyms) => void (read.kallsyms = kallsyms));
  }

  /** Takes over the list of the kernel proper. That of the modules is read again, since modules come and go. */
  inheritList({ early: [list] }: Kernel): void {
    if (list?.kallsyms) this.early[0] = list;
  }

  override readSymbols(): Promise<void> | undefined {
    if (this.finder.options.vmlinux !== undefined) return this.vmlinux()?.readSymbols();
    return this.readList(false) ?? (this.list(false) ? undefined : this.vmlinux()?.readSymbols());
  }

  override symbolAt(address: number): NamedSymbol | undefined {
    const listed = this.finder.options.vmlinux === undefined && this.list(false);
    if (listed) return this.listedAt(address, undefined);
    const image = this.vmlinux();
    const shift = image ? this.shiftOf(image) : 0;
    return this.moved(image?.symbols().find(address - shift), shift);
  }

  /** From kallsyms, in `module` (as in "[ext4]") or else in the kernel proper. */
  listedAt(address: number, module: string | undefined): NamedSymbol | undefined {
    const listing = this.list(module !== undefined);
    // Modules land elsewhere at each boot.
    if (!listing || (module && listing.shift !== 0)) return undefined;
    const symbol = this.moved(listing.kallsyms.table.find(address - listing.shift), listing.shift);
    return symbol && symbol.module === module && address - symbol.start < LONGEST_FUNCTION ? symbol : undefined;
  }

  protected override sourceProblem(): string | undefined {
    return this.image?.sourceProblem;
  }

  override sourcesAt(addresses: Float64Array): SourcePlace[][] {
    const image = this.vmlinux();
    return image?.sourcesAt(this.unshifted(image, addresses)) ?? [];
  }

  override readSources(addresses: Float64Array): Promise<void> | undefined {
    const image = this.vmlinux();
    return image?.readSources(this.unshifted(image, addresses));
  }

  /** Its vmlinux, and how far the recorded boot lay above the addresses in that. */
  linkedFile(): { elf: ElfFile; shift: number } | undefined {
    const image = this.vmlinux();
    return image ? { elf: image.files.main, shift: this.shiftOf(image) } : undefined;
  }

  override author(): number {
    return this.vmlinux()?.author ?? super.author();
  }

  override close(): void {
    this.image?.close();
    this.image = null;
  }

  private moved(symbol: NamedSymbol | undefined, shift: number): (NamedSymbol & { module?: string }) | undefined {
    if (!symbol) return undefined;
    let moved = this.symbols.get(symbol);
    if (moved) return moved;
    const fields = symbol.name.split('\t');
    const listed = fields[0] ?? '';
    const { options } = this.finder;
    const name = (options.demangleKernel ?? options.demangle) === false ? listed : demangle(listed);
    const ownSize = Math.min(symbol.ownSize ?? 0, LONGEST_FUNCTION);
    moved = {
      name,
      start: symbol.start + shift,
      end: symbol.end + shift,
      sized: symbol.sized,
      ownSize,
      module: fields[1],
    };
    this.symbols.set(symbol, moved);
    return moved;
  }

  private list(forModules: boolean): Listing | null {
    const known = this.listings[Number(forModules)];
    return known === undefined ? (this.listings[Number(forModules)] = this.findListing(forModules)) : known;
  }

  get isRunning(): boolean {
    return this.finder.options.symfs === undefined && isRunningKernel(this.recorded);
  }

  /** The places of each copy of kallsyms, the best first. */
  private listPaths(forModules: boolean): string[][] {
    const { buildId } = this.recorded;
    const running = this.isRunning ? [RUNNING_KALLSYMS] : [];
    const cached = buildId ? cachedPaths(this.finder.cacheDirectory, buildId, ['kallsyms']) : [];
    // The cached copy is quicker to read, but knows only the modules of the day it was made.
    return forModules ? [running, cached] : [cached, running];
  }

  private findListing(forModules: boolean): Listing | null {
    const { givenList, recorded } = this;
    const early = this.early[Number(forModules)];
    const { anchor } = recorded;
    const sources = [
      () => givenList && Kallsyms.ofText(givenList),
      () => (early?.buildId === recorded.buildId ? early?.kallsyms : undefined),
      ...this.listPaths(forModules).map((paths) => () => Kallsyms.read(paths)),
    ];
    for (const source of sources) {
      const kallsyms = source();
      if (!kallsyms?.table.size) continue;
      const listed = anchor && kallsyms.addressOf(anchor.name);
      return { kallsyms, shift: anchor && listed ? anchor.address - listed : 0 };
    }
    if (this.vmlinux()) return null;
    this.problem = this.isRunning
      ? 'kernel addresses are hidden from this user (kernel.kptr_restrict)'
      : 'another kernel was recorded; give its symbols with --kallsyms or --vmlinux';
    return null;
  }

  private vmlinux(): ElfImage | null {
    if (this.image !== undefined) return this.image;
    const { buildId, release: version = '' } = this.recorded;
    return (this.image = (buildId && this.finder.identified(buildId, vmlinuxPaths(version))) || null);
  }

  private unshifted(image: ElfImage, addresses: Float64Array): Float64Array {
    const shift = this.shiftOf(image);
    return addresses.map((address) => address - shift);
  }

  private shiftOf({ files: { main } }: ElfImage): number {
    const { anchor } = this.recorded;
    this.linkedAnchor ??= (
      anchor?.name === '_stext'
        ? main.section('.text')
        : main.headers.segments().find(({ type }) => type === SegmentType.load)
    )?.address;
    return anchor && this.linkedAnchor !== undefined ? anchor.address - this.linkedAnchor : 0;
  }
}

/** A loadable module. Its names come from kallsyms, or else from the .text of its file. */
export class KernelModule extends Binary {
  private image: ElfImage | null | undefined;
  private readonly symbols = new Map<NamedSymbol, NamedSymbol>();

  constructor(
    path: string,
    buildId: string | undefined,
    private readonly start: number,
    private readonly kernel: Kernel,
    private readonly finder: FileFinder,
  ) {
    super(path, 'kernel', buildId);
  }

  /** As kallsyms has it: "[ext4]". */
  override get shortName(): string {
    const name = super.shortName;
    return name.startsWith('[') ? name : `[${name.replace(/\.ko(\.\w+)?$/, '').replaceAll('-', '_')}]`;
  }

  override symbolAt(address: number): NamedSymbol | undefined {
    const listed = this.kernel.listedAt(address, this.shortName);
    if (listed || !this.buildId) return listed;
    if (this.image === undefined) this.image = this.finder.identified(this.buildId, [this.name]) ?? null;
    const symbol = this.image?.symbols().find(address - this.start);
    if (symbol && !this.symbols.has(symbol)) {
      this.symbols.set(symbol, { ...symbol, start: symbol.start + this.start, end: symbol.end + this.start });
    }
    return symbol && this.symbols.get(symbol);
  }

  override readSymbols(): Promise<void> | undefined {
    return this.kernel.readList(true);
  }

  override close(): void {
    this.image?.close();
    this.image = null;
  }
}

/** One function that the kernel made and announced, such as a BPF program. */
export class KernelFunction extends Binary {
  constructor(private readonly symbol: NamedSymbol) {
    super(symbol.name, 'kernel');
  }

  override symbolAt(): NamedSymbol {
    return this.symbol;
  }
}
