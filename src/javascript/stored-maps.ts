import type { ScriptFacts } from './description';

/** The limit for all the source maps of a recording together. */
const MOST_BYTES = 2 ** 30;

interface Pieces {
  pieces: Buffer[];
  filled: number;
  size: number;
}

/** The source maps that were inside scripts, as a log has them: in pieces, and without the text of their sources. */
export class StoredMaps {
  private readonly maps = new Map<string, Pieces>();
  private bytes = 0;

  /** `piece` is copied. A map that arrives again, as from another process, is ignored. */
  add(script: Pick<ScriptFacts, 'length' | 'hash'>, size: number, offset: number, piece: Buffer): void {
    const key = `${script.length} ${script.hash}`;
    const map = this.maps.get(key) ?? { pieces: [], filled: 0, size };
    if (offset !== map.filled || offset + piece.length > map.size || this.bytes + piece.length > MOST_BYTES) return;
    this.maps.set(key, map);
    map.pieces.push(Buffer.from(piece));
    map.filled += piece.length;
    this.bytes += piece.length;
  }

  get({ length, hash }: ScriptFacts): Buffer | undefined {
    const map = this.maps.get(`${length} ${hash}`);
    return map && map.filled === map.size ? Buffer.concat(map.pieces) : undefined;
  }
}
