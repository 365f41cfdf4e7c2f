import { ftruncateSync, writeSync } from 'node:fs';
import { SECTION_SIZE, UNFINISHED_FEATURE } from '../format';
import { ByteWriter } from './byte-writer';
import {
  DATA_SIZE_OFFSET,
  type EncodedEvent,
  type EncodedFeatures,
  encodeFileHead,
  encodeSeal,
  placeFeatures,
} from './layout';

/**
 * A perf.data file that is valid at every moment. Until it is finished its features lie before the data, and only
 * their small table, which must follow the data, moves as the data grows.
 */
export class GrowingFile {
  /** What the drain thread must update after each write: see DrainOutput in src/native/ring.ts. */
  readonly checkpoint: { start: number; trailer: Buffer; lengthAt: number; seal: Buffer };

  /** Writes the header to `fd`, which stays the caller's. */
  constructor(
    private readonly fd: number,
    events: readonly EncodedEvent[],
    known: EncodedFeatures,
  ) {
    const features = new Map(known).set(UNFINISHED_FEATURE, new Uint8Array());
    const headSize = encodeFileHead(events, 0, features).length;
    const { table, payloads } = placeFeatures(features, headSize);
    const gap = Buffer.concat([payloads], Math.ceil(payloads.length / 8) * 8);
    this.writeAt(0, Buffer.concat([encodeFileHead(events, 0, features, gap.length), gap, table]));
    this.checkpoint = {
      start: headSize + gap.length,
      trailer: table,
      lengthAt: DATA_SIZE_OFFSET,
      seal: encodeSeal(features),
    };
  }

  /** Puts the final features after the data. If the disk is full, the file stays as it was. */
  finish(dataSize: number, features: EncodedFeatures): void {
    const end = this.checkpoint.start + dataSize;
    const oldTable = this.checkpoint.trailer.length;
    const payloadsAt = end + Math.max(oldTable, features.size * SECTION_SIZE);
    const { table, payloads } = placeFeatures(features, payloadsAt);
    const tail = Buffer.concat([Buffer.concat([table], payloadsAt - end), payloads]);
    try {
      this.writeAt(end + oldTable, tail.subarray(oldTable));
    } catch (error) {
      ftruncateSync(this.fd, end + oldTable);
      throw error;
    }
    this.seal(dataSize, new Map());
    this.writeAt(end, tail.subarray(0, oldTable));
    this.seal(dataSize, features);
  }

  private seal(dataSize: number, features: EncodedFeatures): void {
    this.writeAt(DATA_SIZE_OFFSET, new ByteWriter().u64(dataSize).bytes(encodeSeal(features)).finish());
  }

  private writeAt(offset: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;)
      done += writeSync(this.fd, bytes, done, bytes.length - done, offset + done);
  }
}
