import { join } from 'node:path';
import { ROOT, run } from './bootstrap/shell';
import { build } from './build';

/** Reads damaged recordings for two minutes: `npm run fuzz -- [SECONDS [FIRST_SEED [FILE...]]]`. */
export function main(words: string[]): void {
  build();
  run([process.execPath, join(ROOT, 'test', 'perfdata', 'support', 'long-fuzz.js'), ...words]);
}
