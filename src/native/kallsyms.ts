import { nativeArea } from './addon';

/** The symbols of /proc/kallsyms, by address. `names` holds the offset in `text` of each name, which a newline ends. */
export interface KallsymsIndex {
  text: Buffer;
  starts: Float64Array;
  names: Uint32Array;
}

interface KallsymsArea {
  index(text: Buffer): KallsymsIndex;
  /** Returns no symbols if the file cannot be read or is over 256 MB. */
  read(fd: number): KallsymsIndex;
  /** Like `read`, on another thread. The caller may close the descriptor at once. */
  readLater(fd: number): Promise<KallsymsIndex>;
}

export function kallsymsArea(): KallsymsArea {
  return nativeArea('kallsyms') as KallsymsArea;
}
