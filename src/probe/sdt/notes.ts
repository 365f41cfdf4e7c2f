// The notes that <sys/sdt.h> leaves in a binary: one for each place of a statically defined tracepoint.
import type { ElfFile } from '../../symbols/elf-file';
import { SegmentType } from '../../system/elf';

export interface SdtNote {
  provider: string;
  name: string;
  address: number;
  /** The file offset of the semaphore, which the kernel increments. The program skips the tracepoint while it is 0. */
  semaphoreOffset: number | undefined;
  /** As the assembler had them, such as '-4@%edi'. */
  operands: string[];
}

const NT_STAPSDT = 3;
const HEADER_BYTES = 12;
const ADDRESSES_BYTES = 24;

const aligned = (size: number): number => 4 * Math.ceil(size / 4);

/** A note holds the addresses of the place, of .stapsdt.base and of the semaphore, and then three strings. */
function parseNote(elf: ElfFile, note: Buffer): SdtNote | undefined {
  const [provider, name, operands = ''] = note.toString('utf8', ADDRESSES_BYTES).split('\0');
  if (!provider || !name) return undefined;
  const [place = 0, base = 0, semaphore = 0] = [0, 8, 16].map((at) => Number(note.readBigUInt64LE(at)));
  // Tools such as prelink move sections without updating the notes. .stapsdt.base shows by how much.
  const shift = (elf.section('.stapsdt.base')?.address ?? base) - base;
  const counter = semaphore + shift;
  const holder = (semaphore === 0 ? [] : elf.headers.segments()).find(
    ({ type, address, fileSize }) => type === SegmentType.load && counter >= address && counter < address + fileSize,
  );
  if (semaphore !== 0 && !holder) return undefined;
  return {
    provider,
    name,
    address: place + shift,
    semaphoreOffset: holder && counter - holder.address + holder.offset,
    // arm64 has a blank within an operand, as in 8@[sp, 16].
    operands: operands.replaceAll(', ', ',').split(' ').filter(Boolean),
  };
}

/** Reads the SDT notes of a 64-bit little-endian file, and skips damaged ones. */
export function sdtNotes(elf: ElfFile): SdtNote[] {
  const { headers } = elf;
  const section = headers.wide && headers.littleEndian ? elf.section('.note.stapsdt') : undefined;
  const bytes = (section && headers.bytes(section.offset, section.size)) ?? Buffer.alloc(0);
  const notes: SdtNote[] = [];
  for (let at = 0; at + HEADER_BYTES <= bytes.length;) {
    const [ownerSize = 0, size = 0, type] = [0, 4, 8].map((field) => bytes.readUInt32LE(at + field));
    const owner = bytes.toString('latin1', at + HEADER_BYTES, at + HEADER_BYTES + ownerSize);
    const start = at + HEADER_BYTES + aligned(ownerSize);
    const isMarker = type === NT_STAPSDT && owner === 'stapsdt\0' && start + size <= bytes.length;
    const note = isMarker ? parseNote(elf, bytes.subarray(start, start + size)) : undefined;
    if (note) notes.push(note);
    at = start + aligned(size);
  }
  return notes;
}
