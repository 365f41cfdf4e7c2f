import type { RecordExtension } from './extension';
import type { Plan, Warn } from './plan';

/** The parts that ride along with a recording. */
export function extensionsFor(_plan: Plan): RecordExtension[] {
  return [];
}

/** Runs a hook of each. One that fails costs only what it would have added. */
export async function runHooks(
  extensions: readonly RecordExtension[],
  warn: Warn,
  hook: (extension: RecordExtension) => void | Promise<void>,
): Promise<void> {
  for (const extension of extensions) {
    try {
      await hook(extension);
    } catch (error) {
      warn(error instanceof Error ? error.message : String(error));
    }
  }
}
