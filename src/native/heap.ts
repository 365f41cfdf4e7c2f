// These change how the whole process allocates, so they are for the command line alone, never for the library.
import { nativeArea } from './addon';

const heap = () => nativeArea('heap') as Record<'preferHugePages' | 'preferSmallHeap', () => void>;

/** Avoids most page faults in a short command that fills many buffers. */
export function preferHugePages(): void {
  heap().preferHugePages();
}

/** Makes malloc return each large buffer to the kernel when it is freed. For long-running commands. */
export function preferSmallHeap(): void {
  heap().preferSmallHeap();
}
