import { nativeArea } from './addon';

interface OpenFilesArea {
  /**
   * The descriptors of a process, or of this one, lowest first, and what each leads to, such as "pipe:[123]".
   * None where they are not ours to see.
   */
  list(pid?: number): { fd: number; link: string }[];
  /** For a descriptor of ours. True as well if it is closed already. */
  closesOnExec(fd: number): boolean;
}

export const openFiles = (): OpenFilesArea => nativeArea('openFiles') as OpenFilesArea;
