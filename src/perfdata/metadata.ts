import { readAttr } from './attr';
import type { ByteReader } from './byte-reader';
import { EventTable, readIds } from './event-table';
import { Warnings } from './faults';
import { readBuildId } from './features/build-ids';
import { decodeFeature } from './features/decode';
import type { Features } from './features/types';
import type { PerfDataHeader } from './file-header';
import { FEATURE_BITS, FEATURE_NAMES, FeatureId, RecordType, SECTION_SIZE } from './format';
import { readEventUpdate } from './records/user';
import { checkSection, readSection, type Section, sectionOf, type Source } from './source';

const featureSection = (id: number): string => `${FEATURE_NAMES.get(id) ?? `number ${id}`} feature`;

/** What a recording says about itself, whether in its header or, as a pipe does, in records. */
export class Metadata {
  readonly events = new EventTable();
  readonly features: Features = {};
  readonly warnings = new Warnings();
  /** Each sound feature: where it is in a file, or its bytes from a pipe. */
  readonly stored = new Map<number, Section | Buffer>();
  /** How far records have been absorbed, by what their offsets count from, so that a second scan adds nothing. */
  private readonly absorbed = new Map<string, number>();

  constructor(readonly header: PerfDataHeader) {}

  /** Reads a file's features, whose table is at `offset`. A damaged one costs only itself. */
  async readFeatures(source: Source, offset: number): Promise<void> {
    const { featureIds, littleEndian } = this.header;
    const size = (await source.available(offset + featureIds.length * SECTION_SIZE)) - offset;
    const table = await readSection(source, { offset, size }, { section: '', field: 'table', offset }, littleEndian);
    for (const [index, id] of featureIds.entries()) {
      table.section = featureSection(id);
      table.position = Math.min(index * SECTION_SIZE, size);
      try {
        const declared = table.place('section');
        const section = sectionOf(table, 'section');
        await checkSection(source, section, declared);
        if (FEATURE_NAMES.has(id)) this.decode(id, await readSection(source, section, declared, littleEndian));
        this.stored.set(id, section);
      } catch (error) {
        this.warnings.tolerate(error);
      }
    }
    this.events.describe(this.features);
  }

  /** Takes in a feature that came as a record. */
  addFeature(id: number, reader: ByteReader): void {
    if (this.stored.has(id)) return;
    if (!this.header.featureIds.includes(id)) this.header.featureIds.push(id);
    reader.section = featureSection(id);
    const bytes = Buffer.from(reader.bytes.subarray(reader.position, reader.end));
    this.decode(id, reader);
    this.stored.set(id, bytes);
    this.events.describe(this.features);
  }

  /** Takes in whatever one of the recorder's own records adds. */
  absorb(type: number, misc: number, body: ByteReader): void {
    const { ATTR, FEATURE, BUILD_ID, EVENT_UPDATE } = RecordType;
    if (type !== ATTR && type !== FEATURE && type !== BUILD_ID && type !== EVENT_UPDATE) return;
    const offset = body.base + body.position;
    if (offset <= (this.absorbed.get(body.origin) ?? 0)) return;
    this.absorbed.set(body.origin, offset);

    if (type === ATTR && this.header.mode === 'pipe') {
      const place = body.place('attr');
      this.events.add(readAttr(body), readIds(body), place);
    } else if (type === FEATURE) {
      const id = body.number64('feature id', FEATURE_BITS);
      // An empty one, numbered one past the last that the recorder knew, ends the list.
      if (body.remaining > 0 || id === FeatureId.BRANCH_STACK || id === FeatureId.STAT) this.addFeature(id, body);
    } else if (type === BUILD_ID) {
      const entry = readBuildId(misc, body);
      (this.features.buildIds ??= []).push(entry);
    } else if (type === EVENT_UPDATE) {
      const { id, name, unit, scale } = readEventUpdate(body);
      const event = this.events.withId(id);
      if (!event) return;
      if (name !== undefined) Object.assign(event, { name, named: true });
      if (unit !== undefined) event.unit = unit;
      if (scale !== undefined) event.scale = scale;
    }
  }

  private decode(id: number, reader: ByteReader): void {
    Object.assign(this.features, decodeFeature(id, reader, { features: this.features, events: this.events.list }));
  }
}
