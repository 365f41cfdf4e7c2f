import { nativeArea } from './addon';

/**
 * Spares a short command that fills many buffers most of its page faults. It changes how the whole process allocates,
 * so it is for the command line alone, never for the library.
 */
export function preferHugePages(): void {
  (nativeArea('heap') as { preferHugePages(): void }).preferHugePages();
}
