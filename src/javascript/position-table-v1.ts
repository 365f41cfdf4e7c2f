// The table from offsets in optimised code to positions in its script, which logs of version 1 have.
import { lastRowUpTo } from '../symbols/address';

const HEADER_SIZE = 12;
const LONGEST_NUMBER = 5;

export interface ScriptPosition {
  /** In UTF-16 units from the start of the script. */
  position: number;
  /** The code is that of a function which is called at this position. */
  inlined: boolean;
}

function* signedNumbers(bytes: Buffer): Generator<number> {
  let zigzag = 0;
  let length = 0;
  for (const byte of bytes) {
    zigzag += (byte & 0x7f) * 128 ** length++;
    if (length > LONGEST_NUMBER) return;
    if (byte >= 0x80) continue;
    yield zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    zigzag = length = 0;
  }
}

export class PositionTable {
  /** Identifies the text of the script that V8 compiled. */
  readonly fingerprint: string;
  private readonly offsets: Float64Array;
  private readonly places: number[] = [];

  private constructor(bytes: Buffer) {
    this.fingerprint = `${bytes.readUInt32LE(0)} ${bytes.readUInt32LE(4)}`;
    const numbers = [...signedNumbers(bytes.subarray(HEADER_SIZE, HEADER_SIZE + bytes.readUInt32LE(8)))];
    this.offsets = new Float64Array(numbers.length >> 1);
    for (let row = 0, offset = 0, place = 0; row < this.offsets.length; row++) {
      this.offsets[row] = offset += numbers[2 * row] ?? 0;
      this.places.push((place += numbers[2 * row + 1] ?? 0));
    }
  }

  static decode(bytes: Buffer): PositionTable | undefined {
    return bytes.length > HEADER_SIZE ? new PositionTable(bytes) : undefined;
  }

  at(offset: number): ScriptPosition | undefined {
    const place = this.places[lastRowUpTo(offset, this.offsets)] ?? 0;
    return place < 2 ? undefined : { position: Math.floor(place / 2) - 1, inlined: place % 2 === 1 };
  }
}
