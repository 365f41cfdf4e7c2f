import { nativeArea } from './addon';

interface UprobeArea {
  /** Opens a tracefs that is mounted nowhere and vanishes with its last descriptor. Returns its root, or -errno. */
  openPrivateTracefs(): number;
  /** A C++ symbol demangled in full, with its parameters; '' for any other text. */
  signature(mangled: string): string;
}

export const uprobeArea = (): UprobeArea => nativeArea('uprobe') as UprobeArea;
