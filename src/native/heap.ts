// These change how the whole process allocates, so they are for the command line alone, never for the library.
import { nativeArea } from './addon';

const heap = () => nativeArea('heap') as Record<'preferHugePages' | 'preferSmallHeap', () => void>;

/** Spares a short command that fills many buffers most of its page faults. */
export function preferHugePages(): void {
  heap().preferHugePages();
}

/** Has a long-running command give each large buffer back to the kernel when it is freed. */
export function preferSmallHeap(): void {
  heap().preferSmallHeap();
}
