import { nativeArea } from './addon';

interface UprobeArea {
  /** The root of a tracefs that is attached nowhere and goes with its last descriptor, or -errno. */
  openPrivateTracefs(): number;
  /** A C++ symbol demangled in full, with its parameters; '' for any other text. */
  signature(mangled: string): string;
}

export const uprobeArea = (): UprobeArea => nativeArea('uprobe') as UprobeArea;
