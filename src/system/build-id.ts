// Reads GNU build ids, as lower-case hex. Each function returns undefined if the id is missing or unreadable.
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { ElfHeaders, SectionType, SegmentType } from './elf';
import { readKernelFile, sysfsPath } from './files';
import { bytesSource, RegularFile } from './regular-file';

const NT_GNU_BUILD_ID = 3;
const NOTE_HEADER_SIZE = 12;
const LONGEST_ID = 64;
const NOTE_BLOCK_LIMIT = 32;

function findInNotes(notes: Buffer, word: (at: number) => number, alignment = 4): string | undefined {
  const align = (offset: number): number => Math.ceil(offset / alignment) * alignment;
  for (let at = 0; at + NOTE_HEADER_SIZE <= notes.length;) {
    const name = at + NOTE_HEADER_SIZE;
    const start = align(name + word(at));
    const size = word(at + 4);
    if (start + size > notes.length) break;
    const isId = word(at + 8) === NT_GNU_BUILD_ID && word(at) === 4;
    if (isId && notes.toString('latin1', name, name + 4) === 'GNU\0' && size > 0 && size <= LONGEST_ID) {
      return notes.toString('hex', start, start + size);
    }
    at = align(start + size);
  }
  return undefined;
}

export function elfBuildId(elf: ElfHeaders): string | undefined {
  const search = (blocks: { offset: number; size: number; alignment: number }[]): string | undefined => {
    for (const { offset, size, alignment } of blocks.slice(0, NOTE_BLOCK_LIMIT)) {
      const notes = elf.bytes(offset, size);
      const id = notes && findInNotes(notes, (at) => elf.word(notes, at), alignment === 8 ? 8 : 4);
      if (id) return id;
    }
    return undefined;
  };
  const segments = elf.segments().filter(({ type }) => type === SegmentType.note);
  // Fall back on sections: kernel modules have no segments, and a debug file's segments may point at no data.
  return (
    search(segments.map((segment) => ({ ...segment, size: segment.fileSize }))) ??
    search(elf.sections().filter(({ type }) => type === SectionType.note))
  );
}

/** Safe on any path: only a regular file is opened, and only its headers and notes are read. */
export function fileBuildId(path: string): string | undefined {
  const file = RegularFile.open(path);
  try {
    const elf = file && ElfHeaders.read(file);
    return elf && elfBuildId(elf);
  } finally {
    file?.close();
  }
}

/** A recording keeps at most 20 bytes of an id, and an old one pads a shorter id with zeros. */
export function sameBuildId(recorded: string, actual: string | undefined): boolean {
  const fitted = (id: string): string => id.slice(0, 40).padEnd(40, '0');
  return actual !== undefined && fitted(recorded) === fitted(actual);
}

function sysfsBuildId(relative: string): string | undefined {
  try {
    const notes = readFileSync(sysfsPath(relative));
    return findInNotes(notes, (at) => notes.readUInt32LE(at));
  } catch {
    return undefined;
  }
}

export function kernelBuildId(): string | undefined {
  return sysfsBuildId('kernel/notes');
}

/** The build id of a loaded kernel module. `name` is spelled as in /proc/modules. */
export function moduleBuildId(name: string): string | undefined {
  return /^[\w-]+$/.test(name)
    ? sysfsBuildId(`module/${name.replaceAll('-', '_')}/notes/.note.gnu.build-id`)
    : undefined;
}

/** The ELF image that the running kernel maps into every 64-bit process. */
export function vdsoImage(): Buffer | undefined {
  const [, start, end] = /^([\da-f]+)-([\da-f]+) .* \[vdso\]$/m.exec(readKernelFile('/proc/self/maps') ?? '') ?? [];
  if (!start || !end) return undefined;
  const image = Buffer.alloc(parseInt(end, 16) - parseInt(start, 16));
  let fd: number | undefined;
  try {
    fd = openSync('/proc/self/mem', 'r');
    return readSync(fd, image, 0, image.length, parseInt(start, 16)) === image.length ? image : undefined;
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function vdsoBuildId(): string | undefined {
  const image = vdsoImage();
  const elf = image && ElfHeaders.read(bytesSource(image));
  return elf && elfBuildId(elf);
}
