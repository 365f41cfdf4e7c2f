import type { ByteReader } from '../byte-reader';
import { Misc, RECORD_HEADER_SIZE } from '../format';
import type { BuildIdEntry } from './types';

export const MAX_BUILD_ID_SIZE = 20;

/** The first `size` bytes of a build id field, in hex. `at` is where the size was read. */
export function buildIdText(reader: ByteReader, field: Buffer, size: number, at: number): string {
  if (size <= MAX_BUILD_ID_SIZE) return field.toString('hex', 0, size);
  throw reader.fault('build id size', at, `is ${size}, but the most allowed is ${MAX_BUILD_ID_SIZE}`);
}

/** The body of a BUILD_ID record. Without a size, a shorter id is padded with zeros. */
export function readBuildId(misc: number, body: ByteReader): BuildIdEntry {
  const pid = body.i32('pid');
  const field = body.slice(MAX_BUILD_ID_SIZE, 'build id');
  const at = body.position;
  const size = body.u8('build id size');
  body.take(3, 'padding');
  const buildId = buildIdText(body, field, misc & Misc.buildIdSize ? size : MAX_BUILD_ID_SIZE, at);
  return { buildId, path: body.text(body.remaining, 'path'), pid, cpuMode: misc & Misc.cpuModeMask };
}

/** The feature is a run of such records. */
export function readBuildIds(reader: ByteReader): BuildIdEntry[] {
  const entries: BuildIdEntry[] = [];
  while (reader.remaining > 0) {
    reader.u32('entry type');
    const misc = reader.u16('entry misc');
    const size = reader.u16('entry size');
    if (size < RECORD_HEADER_SIZE) {
      throw reader.fault(
        'entry size',
        reader.position - 2,
        `is ${size}, but the least allowed is ${RECORD_HEADER_SIZE}`,
      );
    }
    entries.push(readBuildId(misc, reader.part(size - RECORD_HEADER_SIZE, 'entry')));
  }
  return entries;
}
