import { buildSanitized } from './support/sanitizer';
import { THREADS } from './test-races';
import { MEMORY } from './test-sanitize';

/** Builds what test:sanitize and test:races will need, so that CI can do it while a CPU is idle. */
export function main(): void {
  for (const sanitizer of [MEMORY, THREADS]) buildSanitized(sanitizer);
}
