// Which files the process of a core had mapped, and where.
import { elfBuildId } from '../system/build-id';
import { ElfHeaders, type ElfSegment, SegmentType } from '../system/elf';
import { Auxiliary, type CoreFile, NoteType, wordAt } from './core-file';

export interface CoreMapping {
  start: number;
  end: number;
  offset: number;
  path: string;
  buildId?: string;
}

/** A program or library whose headers are in the core. */
interface Image {
  start: number;
  bias: number;
  segments: ElfSegment[];
}

const PAGE = 4096;
const MOST_LIBRARIES = 65536;
const LARGEST_LOADER_DATA = 1 << 20;
/** struct link_map, whose first fields glibc and musl share. */
const Link = { bias: 0, name: 8, dynamic: 16, next: 24, previous: 32, size: 40 } as const;

export function buildIdAt(core: CoreFile, address: number): string | undefined {
  const elf = ElfHeaders.read(core.memoryFrom(address));
  return elf && elfBuildId(elf);
}

/** NT_FILE: a count, the page size, three words for each mapping, and then their paths. */
function fromFileNote(core: CoreFile): CoreMapping[] {
  const note = core.note(NoteType.files);
  const count = wordAt(note, 0);
  const pathsAt = 16 + 24 * count;
  if (!note || count <= 0 || pathsAt > note.length) return [];
  const mappings = note
    .toString('utf8', pathsAt)
    .split('\0', count)
    .map((path, row) => {
      const [start = 0, end = 0, page = 0] = [16, 24, 32].map((at) => wordAt(note, at + 24 * row));
      return { start, end, offset: page * wordAt(note, 8), path };
    });
  // A core holds the first page of each mapped file, which has the build id.
  const ids = new Map<string, string | undefined>();
  for (const { start, offset, path } of mappings) {
    if (offset === 0 && !ids.get(path)) ids.set(path, buildIdAt(core, start));
  }
  return mappings.map((mapping) => ({ ...mapping, buildId: ids.get(mapping.path) }));
}

function findImages(core: CoreFile): Image[] {
  const images: Image[] = [];
  let previousEnd = 0;
  for (const { address } of core.segments) {
    const segments = ElfHeaders.read(core.memoryFrom(address))?.segments() ?? [];
    const loaded = segments.filter(({ type }) => type === SegmentType.load);
    const [first, last] = [loaded[0], loaded.at(-1)];
    // Where segments share a page of the file, its headers show up again inside the image.
    if (!first || !last || address < previousEnd) continue;
    const bias = address - (first.address - first.offset);
    images.push({ start: address, bias, segments });
    previousEnd = bias + last.address + last.memorySize;
  }
  return images;
}

/**
 * The dynamic loader's own entry in its list of libraries, which lies in its data and points at its dynamic section.
 * The usual way there, through the program's DT_DEBUG, fails where that section is damaged or was not dumped.
 */
function loaderEntry(core: CoreFile, { bias, segments }: Image): number {
  const dynamic = segments.find(({ type }) => type === SegmentType.dynamic);
  const data = segments.findLast(({ type }) => type === SegmentType.load);
  if (!dynamic || !data) return 0;
  const end = bias + data.address + Math.min(data.memorySize, LARGEST_LOADER_DATA);
  for (let address = Math.floor((bias + data.address) / PAGE) * PAGE; address < end; address += PAGE) {
    const bytes = core.read(address, PAGE + Link.size);
    for (let at = 0; at < PAGE; at += 8) {
      if (wordAt(bytes, at) === bias && wordAt(bytes, at + Link.dynamic) === bias + dynamic.address)
        return address + at;
    }
  }
  return 0;
}

function libraryPathsByBias(core: CoreFile, loader: Image | undefined): Map<number, string> {
  const paths = new Map<number, string>();
  const first = loader ? loaderEntry(core, loader) : 0;
  for (const direction of [Link.next, Link.previous]) {
    for (let address = first, count = 0; address !== 0 && count < MOST_LIBRARIES; count++) {
      const entry = core.read(address, Link.size);
      paths.set(wordAt(entry, Link.bias), core.text(wordAt(entry, Link.name)));
      address = wordAt(entry, direction);
    }
  }
  return paths;
}

function fromSegments(core: CoreFile): CoreMapping[] {
  const images = findImages(core);
  const loader = images.find(({ start }) => start === core.auxiliary(Auxiliary.loaderBase));
  const paths = libraryPathsByBias(core, loader);
  const programStart = core.segmentAt(core.auxiliary(Auxiliary.programHeaders))?.address;
  return images.flatMap(({ start, bias, segments }) => {
    const named = start === programStart ? core.text(core.auxiliary(Auxiliary.executableName)) : paths.get(bias);
    const file = { path: named || `[module at ${start.toString(16)}]`, buildId: buildIdAt(core, start) };
    return segments
      .filter(({ type }) => type === SegmentType.load)
      .map(({ address, offset, fileSize }) => ({
        start: bias + address,
        end: bias + address + fileSize,
        offset,
        ...file,
      }));
  });
}

/** By the kernel's list where the core has one, and otherwise by the ELF headers in its memory. */
export function mappedFiles(core: CoreFile): CoreMapping[] {
  const listed = fromFileNote(core);
  return listed.length > 0 ? listed : fromSegments(core);
}
