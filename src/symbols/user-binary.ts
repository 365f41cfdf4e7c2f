import type { SourcePlace } from '../native/names';
import { SegmentType, type ElfSegment } from '../system/elf';
import type { RegularFile } from '../system/regular-file';
import { Binary, type Mapping } from './binary';
import type { ElfImage } from './elf-file';
import type { MappedFile } from './file-finder';
import type { NamedSymbol } from './symbol-table';

const PAGE_SIZES = [0x1000, 0x4000, 0x10000];

/**
 * A debug file has its segments' addresses but not their file offsets. A mapping that spans a whole code segment gives
 * its offset.
 */
function segmentsFromMapping(segments: ElfSegment[], { start, end, offset }: MappedFile): ElfSegment[] {
  for (const segment of segments.filter(({ executable }) => executable)) {
    for (const page of PAGE_SIZES) {
      const lead = segment.address % page;
      if (Math.ceil((lead + segment.memorySize) / page) * page !== end - start) continue;
      return [{ ...segment, offset: offset + lead, fileSize: segment.memorySize }];
    }
  }
  return [];
}

/** A program, a library or the vdso. Nothing is opened until it is needed. */
export class UserBinary extends Binary {
  private image: ElfImage | null | undefined;
  private segments: ElfSegment[] = [];
  /** The first executable segment, which holds nearly all the addresses that are asked about. */
  private code: ElfSegment | undefined;
  private hasCode = false;

  constructor(
    /** Its latest mapping, whose process is the likeliest to be still alive. */
    public mapped: MappedFile,
    /** Gives the files, or why there are none. */
    private readonly find: (mapped: MappedFile) => ElfImage | string,
  ) {
    super(mapped.path, 'user', mapped.buildId);
  }

  /** Undefined until something has needed it. */
  get loadedImage(): ElfImage | undefined {
    return this.image ?? undefined;
  }

  override linkAddress(position: number): number | undefined {
    const { code } = this;
    if (code && position >= code.offset && position - code.offset <= code.fileSize)
      return position - code.offset + code.address;
    this.load();
    let found: ElfSegment | undefined;
    for (const segment of this.segments) {
      const within = position - segment.offset;
      // A return address may lie just past the end of the code.
      if (within >= 0 && within <= segment.fileSize && !found?.executable) found = segment;
    }
    return found && position - found.offset + found.address;
  }

  override bias(mapping: Mapping): number {
    this.load();
    // lld and mold pack segments closely, so a mapping of code also holds the end of the segment before it.
    const end = mapping.offset + mapping.end - mapping.start;
    const overlapping = this.segments.filter(
      ({ offset, fileSize }) => offset < end && offset + fileSize > mapping.offset,
    );
    const segment = overlapping.find(({ executable }) => executable) ?? overlapping[0];
    return super.bias(mapping) + (segment ? segment.offset - segment.address : 0);
  }

  override elf(): RegularFile | undefined {
    const main = this.load()?.files.main;
    return this.hasCode ? main?.file : undefined;
  }

  override debugElf(): RegularFile | undefined {
    const files = this.load()?.files;
    return (this.hasCode ? files?.debug : files?.main)?.file;
  }

  override author(): number {
    return this.load()?.author ?? super.author();
  }

  override symbolAt(linkAddress: number): NamedSymbol | undefined {
    const symbols = this.load()?.symbols();
    if (symbols?.size === 0) this.problem = 'the file is stripped or damaged';
    return symbols?.find(linkAddress);
  }

  override sourcesAt(linkAddresses: Float64Array): SourcePlace[][] {
    return this.load()?.sourcesAt(linkAddresses) ?? [];
  }

  override readSymbols(): Promise<void> | undefined {
    return this.load()?.readSymbols();
  }

  override readSources(linkAddresses: Float64Array): Promise<void> | undefined {
    return this.load()?.readSources(linkAddresses);
  }

  override close(): void {
    this.image?.close();
    this.image = null;
  }

  protected override sourceProblem(): string | undefined {
    return this.image?.sourceProblem;
  }

  /** Closes the files, so that the next use looks for them again. */
  forget(): void {
    this.close();
    this.image = this.problem = this.code = undefined;
  }

  load(): ElfImage | undefined {
    if (this.image !== undefined) return this.image ?? undefined;
    const found = this.find(this.mapped);
    if (typeof found === 'string') {
      [this.image, this.problem] = [null, found];
      return undefined;
    }
    const { main } = found.files;
    const loaded = main.headers.segments().filter(({ type }) => type === SegmentType.load);
    this.hasCode = main.has('.text') || !main.section('.text');
    this.segments = this.hasCode ? loaded : segmentsFromMapping(loaded, this.mapped);
    this.code = this.segments.find(({ executable }) => executable);
    return (this.image = found);
  }
}
