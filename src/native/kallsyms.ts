import { nativeArea } from './addon';

/** The symbols of /proc/kallsyms, by address. `names` has where each one's name starts in `text`. A newline ends it. */
export interface KallsymsIndex {
  text: Buffer;
  starts: Float64Array;
  names: Uint32Array;
}

interface KallsymsArea {
  index(text: Buffer): KallsymsIndex;
  /** A file that cannot be read, or has over 256 MB, has no symbols. */
  read(fd: number): KallsymsIndex;
  /** The same on another thread. The descriptor may be closed at once. */
  readLater(fd: number): Promise<KallsymsIndex>;
}

export function kallsymsArea(): KallsymsArea {
  return nativeArea('kallsyms') as KallsymsArea;
}
