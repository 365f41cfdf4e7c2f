import { nativeArea } from './addon';

/** The symbols in the text of /proc/kallsyms, by address. `names` has where each one's name starts in the text. */
export interface KallsymsIndex {
  starts: Float64Array;
  names: Uint32Array;
}

export function indexKallsyms(text: Uint8Array): KallsymsIndex {
  return (nativeArea('kallsyms') as { index(text: Uint8Array): KallsymsIndex }).index(text);
}
