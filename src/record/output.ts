import { closeSync, renameSync } from 'node:fs';
import { ioError } from '../base/errors';
import type { DrainOutput, DrainTotals } from '../native/ring';
import { RecordType } from '../perfdata/format';
import { ByteWriter } from '../perfdata/write/byte-writer';
import { encodeFeatures, type WritableFeatures, writeBuildId } from '../perfdata/write/features';
import { GrowingFile } from '../perfdata/write/growing-file';
import { attrsOfOneSize, type EncodedFeatures } from '../perfdata/write/layout';
import { encodePipeHead } from '../perfdata/write/pipe';
import { encodeAttr } from '../system/attr';
import { createFile, isStream, openStream } from './destination';
import type { MappedBinary } from './extension';
import { buildIdEntry } from './header';

/** One file or stream, from its header to its last feature. The drain thread writes what lies between. */
export class Output {
  /** Undefined for a descriptor. */
  path: string | undefined;
  private readonly fd: number;
  private readonly file: GrowingFile | undefined;
  private readonly pipeHead: Buffer = Buffer.alloc(0);
  private binariesTold = 0;

  constructor(
    destination: string | number,
    private readonly features: WritableFeatures,
  ) {
    const described = features.eventDescriptions ?? [];
    const attrs = attrsOfOneSize(described.map(({ attr }) => encodeAttr(attr)));
    const events = described.map(({ name, attr, ids }, index) => ({
      name,
      ids,
      attr: attrs[index] ?? encodeAttr(attr),
    }));
    if (typeof destination === 'number' || isStream(destination)) {
      this.pipeHead = encodePipeHead(events, encodeFeatures(features));
      this.fd = typeof destination === 'number' ? destination : openStream(destination);
      this.path = typeof destination === 'number' ? undefined : destination;
      return;
    }
    ({ fd: this.fd, path: this.path } = createFile(destination));
    try {
      this.file = new GrowingFile(this.fd, events, encodeFeatures(features));
    } catch (error) {
      this.close();
      throw ioError(`write ${destination}`, error);
    }
  }

  get isPipe(): boolean {
    return this.file === undefined;
  }

  get name(): string {
    return this.path ?? 'the output';
  }

  /** Where the drain thread writes, and what it writes first. */
  forDrain(records: Uint8Array): Pick<DrainOutput, 'fd' | 'prologue' | 'checkpoint'> {
    return { fd: this.fd, prologue: Buffer.concat([this.pipeHead, records]), checkpoint: this.file?.checkpoint };
  }

  /** A stream's header cannot be updated, so each new build id is sent as a record. */
  buildIdRecords(binaries: readonly MappedBinary[]): Buffer {
    const out = new ByteWriter();
    const untold = this.isPipe ? binaries.slice(this.binariesTold) : [];
    for (const binary of untold) writeBuildId(out, RecordType.BUILD_ID, buildIdEntry(binary));
    this.binariesTold = binaries.length;
    return out.finish();
  }

  finish(totals: DrainTotals, binaries: readonly MappedBinary[], more: EncodedFeatures): void {
    const { compressed } = this.features;
    const features = encodeFeatures({
      ...this.features,
      buildIds: binaries.length > 0 ? binaries.map(buildIdEntry) : undefined,
      sampleTime: { firstNs: totals.firstSampleTime, lastNs: totals.lastSampleTime },
      compressed: compressed && { ...compressed, ratio: Math.round(totals.bytesBeforeCompression / totals.bytes) },
    });
    try {
      this.file?.finish(totals.bytes, new Map([...features, ...more]));
    } catch (error) {
      throw ioError(`finish ${this.name}`, error, 'All its samples can be read, but it has no build ids.');
    }
  }

  rename(path: string): void {
    try {
      renameSync(this.name, path);
    } catch (error) {
      throw ioError(`rename ${this.name}`, error);
    }
    this.path = path;
  }

  close(): void {
    if (this.path !== undefined) closeSync(this.fd);
  }
}
