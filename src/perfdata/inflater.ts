import { requireZstd } from '../native/zstd';
import type { ByteReader } from './byte-reader';
import { type ChunkPool, Lane } from './chunks';
import { damaged, type Place, REPAIR_HINT } from './faults';
import { RecordType } from './format';

/** Identical 64 KB stack copies, the best case among real recordings, shrink about 3,000 times. */
const MAX_EXPANSION = 8192;
const FREE_EXPANSION_BYTES = 4 << 20;

/** Expands compressed records, a piece at a time. All of them form one zstd stream, cut anywhere. */
export class Inflater {
  readonly lane: Lane;
  private readonly stream = new (requireZstd().Decompressor)();
  private readonly progress = new Float64Array(2);
  private input: Uint8Array = new Uint8Array();
  private place: Place = { section: '', field: '', offset: 0 };
  private drained = true;
  private bytesIn = 0;
  private bytesOut = 0;

  constructor(pool: ChunkPool, origin: string) {
    this.lane = new Lane(pool, 0, ` of the decompressed data${origin}`);
  }

  /** Takes the body of a compressed record, which must stay in place until `expand` returns false. */
  feed(type: number, body: ByteReader): void {
    const size = type === RecordType.COMPRESSED2 ? body.count('data size', 8, 1) : body.remaining;
    this.place = body.place('zstd data');
    this.input = body.slice(size, 'zstd data');
    this.bytesIn += size;
    this.drained = size === 0;
  }

  /** Adds to the lane. Returns false once the record has given all that it holds. */
  expand(): boolean {
    if (this.drained) return false;
    const room = this.lane.room();
    const complaint = this.stream.decompress(this.input, room, this.progress);
    if (complaint !== undefined) throw damaged(this.place, `cannot be decompressed: ${complaint}`, REPAIR_HINT);
    const [consumed = 0, produced = 0] = this.progress;
    this.input = this.input.subarray(consumed);
    this.drained = produced < room.length;
    this.bytesOut += produced;
    const allowed = FREE_EXPANSION_BYTES + this.bytesIn * MAX_EXPANSION;
    if (this.bytesOut > allowed) {
      const found = `expands ${this.bytesIn} bytes to ${this.bytesOut} or more`;
      throw damaged(this.place, `${found}, but the most allowed is ${allowed}`, REPAIR_HINT);
    }
    this.lane.filled += produced;
    return true;
  }

  close(): void {
    this.stream.close();
    this.lane.close();
  }
}
