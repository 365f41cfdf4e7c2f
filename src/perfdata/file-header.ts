import { PerfError } from '../base/errors';
import { MAX_ATTR_SIZE, MIN_ATTR_SIZE, readAttr } from './attr';
import { ByteReader } from './byte-reader';
import { type EventTable, MAX_IDS, readIds } from './event-table';
import { damaged, type Place, unfinished, type Warnings } from './faults';
import {
  FEATURE_BITS,
  FeatureId,
  FILE_HEADER_SIZE,
  MAGIC,
  OLD_MAGIC,
  PIPE_HEADER_SIZE,
  RECORD_HEADER_SIZE,
  SECTION_SIZE,
  UNFINISHED_FEATURE,
} from './format';
import { checkSection, readSection, type Section, sectionOf, type Source } from './source';

/** Before Linux 2.6.33 the header ended where the feature bitmap now starts. */
const HEADER_SIZE_WITHOUT_FEATURES = 72;
const SWAPPED_MAGIC = '2ELIFREP';
const inHeader = (field: string, offset: number): Place => ({ section: 'file header', field, offset });

export interface PerfDataHeader {
  /** A pipe has its events and features among its records, and no sections. */
  mode: 'file' | 'pipe';
  littleEndian: boolean;
  /** 1 for the old PERFFILE magic, else 2. */
  version: 1 | 2;
  /** Where the records are, as the header states it. Both are 0 for a pipe. */
  dataOffset: number;
  dataSize: number;
  /** The numbers of the features that it has or was meant to have, known to this reader or not. */
  featureIds: number[];
}

/** Reads what the two modes have in common. */
export async function readMagic(source: Source): Promise<PerfDataHeader> {
  const size = await source.available(PIPE_HEADER_SIZE);
  const { bytes } = await readSection(source, { offset: 0, size }, inHeader('magic', 0), true);
  const magic = bytes.toString('latin1', 0, MAGIC.length);
  if (![MAGIC, SWAPPED_MAGIC, OLD_MAGIC].includes(magic)) {
    const found = size === 0 ? 'it is empty' : `its magic at offset 0x0 is ${JSON.stringify(magic)}, not "${MAGIC}"`;
    throw new PerfError('ERR_NOT_PERF_DATA', `${source.name} is not a perf.data file: ${found}`);
  }
  // With the old magic, only the header size shows the byte order.
  const littleEndian = magic === OLD_MAGIC ? bytes[MAGIC.length] !== 0 : magic === MAGIC;
  const reader = new ByteReader(bytes, littleEndian, 'file header');
  reader.take(MAGIC.length, 'magic');
  const mode = reader.u64('header size') === BigInt(PIPE_HEADER_SIZE) ? 'pipe' : 'file';
  return { mode, littleEndian, version: magic === OLD_MAGIC ? 1 : 2, dataOffset: 0, dataSize: 0, featureIds: [] };
}

/** The bitmap is an array of the recorder's `long`, whose size a big-endian file does not state. */
function readFeatureIds(reader: ByteReader): number[] {
  const bitmap = reader.slice(FEATURE_BITS / 8, 'feature bitmap');
  const idsIfLongIs = (size: number): number[] =>
    Array.from({ length: FEATURE_BITS }, (_, id) => id).filter(
      (id) => (bitmap.readUInt8((id >> 3) ^ (size - 1)) >> (id & 7)) & 1,
    );
  if (reader.littleEndian) return idsIfLongIs(1);
  const narrow = idsIfLongIs(4);
  const wide = idsIfLongIs(8);
  return narrow.includes(FeatureId.HOSTNAME) && !wide.includes(FeatureId.HOSTNAME) ? narrow : wide;
}

async function readEvents(source: Source, table: ByteReader, entrySize: number, events: EventTable): Promise<void> {
  table.section = 'attr section';
  // Id lists could all point at the same bytes, so they share one allowance.
  let allowance = Math.min(source.size ?? 0, MAX_IDS * 8);
  while (table.remaining > 0) {
    const place = table.place('attr');
    const stored = readAttr(table.part(entrySize - SECTION_SIZE, 'attr'));
    const declared = table.place('id list');
    const section = sectionOf(table, 'id list');
    if (section.size > allowance) {
      throw damaged(declared, `is ${section.size} bytes, but at most ${allowance} more bytes of ids are allowed`);
    }
    allowance -= section.size;
    events.add(stored, readIds(await readSection(source, section, declared, table.littleEndian)), place);
  }
}

/** Completes `header` for a file that is not a pipe, and adds its events to `events`. */
export async function readFileHeader(
  source: Source,
  header: PerfDataHeader,
  events: EventTable,
  warnings: Warnings,
): Promise<void> {
  const { littleEndian } = header;
  const start = { offset: 0, size: await source.available(FILE_HEADER_SIZE) };
  const reader = await readSection(source, start, inHeader('header', 0), littleEndian);
  reader.take(MAGIC.length, 'magic');
  const size = reader.number64('header size', source.size);
  if (size < FILE_HEADER_SIZE && size !== HEADER_SIZE_WITHOUT_FEATURES) {
    const allowed = `${PIPE_HEADER_SIZE}, ${HEADER_SIZE_WITHOUT_FEATURES} or at least ${FILE_HEADER_SIZE}`;
    throw reader.fault('header size', 8, `is ${size}, but it must be ${allowed}`);
  }
  const entrySize = reader.number64('attr entry size', MAX_ATTR_SIZE + SECTION_SIZE);
  if (entrySize < MIN_ATTR_SIZE + SECTION_SIZE) {
    throw reader.fault(
      'attr entry size',
      16,
      `is ${entrySize}, but the least allowed is ${MIN_ATTR_SIZE + SECTION_SIZE}`,
    );
  }
  const declared = reader.place('attr section');
  const attrs = sectionOf(reader, 'attr section');
  if (attrs.size === 0 || attrs.size % entrySize !== 0) {
    throw reader.fault('attr section size', 32, `is ${attrs.size}, but it must be a positive multiple of ${entrySize}`);
  }
  header.dataOffset = reader.number64('data offset', source.size);
  if (header.dataOffset < size) {
    throw reader.fault('data offset', 40, `is ${header.dataOffset}, but the header itself takes ${size} bytes`);
  }
  header.dataSize = reader.number64('data size');
  // Nothing needs the old table of event names, but a wrong place for it is still a sign of damage.
  const unused = reader.part(SECTION_SIZE, 'event types section');
  try {
    await checkSection(source, sectionOf(unused, 'event types section'), unused.place('event types section', 0));
  } catch (error) {
    warnings.tolerate(error);
  }
  if (size >= FILE_HEADER_SIZE) header.featureIds = readFeatureIds(reader);
  await readEvents(source, await readSection(source, attrs, declared, littleEndian), entrySize, events);
}

/** Whether records go on at `offset`, where the data is said to end and the table of features to start. */
async function recordsContinue(source: Source, header: PerfDataHeader, offset: number): Promise<boolean> {
  const size = (await source.available(offset + RECORD_HEADER_SIZE)) - offset;
  if (size < RECORD_HEADER_SIZE) return size > 0 && header.dataSize === 0;
  const reader = await readSection(source, { offset, size }, inHeader('data size', 48), header.littleEndian);
  if (header.featureIds.length > 0 && reader.u64('feature offset') <= (source.size ?? 0)) return false;
  reader.position = 0;
  const type = reader.u32('type');
  reader.u16('misc');
  return type > 0 && type <= 0xffff && reader.u16('size') >= RECORD_HEADER_SIZE;
}

/** Where the records really are. Unless `hasFeatures`, no table of features follows them. */
export async function locateData(
  source: Source,
  header: PerfDataHeader,
  warnings: Warnings,
): Promise<Section & { hasFeatures: boolean }> {
  const { dataOffset: offset, dataSize: size, featureIds } = header;
  const present = (source.size ?? 0) - offset;
  const warn = (problem: string, place = inHeader('data size', 48)): void => {
    warnings.add(unfinished(place, `${problem}; every whole record is read`));
  };
  if (size > present) warn(`is ${size}, but only ${present} bytes follow: the file was cut short`);
  else if (present === 0) warn('is 0, but a finished recording has records or features: the recorder did not finish');
  else if (await recordsContinue(source, header, offset + size)) {
    warn(`is ${size}, but ${present} bytes of records follow: the recorder did not finish`);
  } else {
    if (featureIds.includes(UNFINISHED_FEATURE)) {
      const place = inHeader('feature bitmap', HEADER_SIZE_WITHOUT_FEATURES);
      warn(`has bit ${UNFINISHED_FEATURE}, but a finished file does not: the recorder did not finish`, place);
    } else if (featureIds.length === 0 && present > size && header.version === 2) {
      warn(`is ${size} and there are no features, but ${present} bytes follow: the recorder did not finish`);
    }
    return { offset, size, hasFeatures: true };
  }
  return { offset, size: present, hasFeatures: false };
}
