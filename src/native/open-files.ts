import { nativeArea } from './addon';

interface OpenFilesArea {
  /**
   * The descriptors of a process, or of this one, lowest first, each with its link target, such as "pipe:[123]". Empty
   * if we may not see them.
   */
  list(pid?: number): { fd: number; link: string }[];
  /** Whether one of our own descriptors is close-on-exec. Also true if it is not open. */
  closesOnExec(fd: number): boolean;
}

export const openFiles = (): OpenFilesArea => nativeArea('openFiles') as OpenFilesArea;
