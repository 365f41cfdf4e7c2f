import { prebuild } from './prebuild';
import { buildSanitized } from './support/sanitizer';
import { THREADS } from './test-races';
import { MEMORY } from './test-sanitize';

/** Builds what the steps after `test` will need, so that CI can do it while a CPU is idle. `test` builds for arm64. */
export function main(): void {
  for (const sanitizer of [MEMORY, THREADS]) buildSanitized(sanitizer);
  prebuild('x64');
}
