import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { compile, ownPrebuild } from '../native/gyp';
import { Failure } from './bootstrap/shell';
import { buildTypeScript } from './build';
import { BUILD } from './support/checkout';

/** The only script that npm runs for an install from git. */
export function main(): void {
  buildTypeScript();
  // Elsewhere than on Linux there is nothing to build, and the package must still install and import.
  if (process.platform !== 'linux' || [join(BUILD, 'Release'), ownPrebuild()].some(existsSync)) return;
  if (!compile()) throw new Failure('Building the addon takes a C++17 compiler, make and Python 3.');
}
