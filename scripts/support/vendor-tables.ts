// perf's pmu-events tables, from Debian's kernel source.
import { existsSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Failure, say } from '../bootstrap/shell';
import { BUILD } from './checkout';
import { cached } from './downloads';
import { extractSource, SOURCE, TARBALL } from './kernel-source';
import { have } from './system-packages';

const TABLES = 'tools/perf/pmu-events';
const WANTED = ['Makefile', 'COPYING', 'LICENSES/preferred/GPL-2.0', TABLES];

function extract(cwd: string): void {
  extractSource(cwd, WANTED);
  renameSync(join(cwd, TABLES), join(cwd, 'pmu-events'));
  rmSync(join(cwd, 'tools'), { recursive: true });
}

/** A folder with `pmu-events`, and the kernel's Makefile and licence. */
export const kernelTables = (): string => cached(`pmu-events-${SOURCE}`, extract);

/** Links the tables as build/pmu-events, where tests look for them. Outside CI, those tests skip if that fails. */
export function linkVendorTables(): void {
  const link = join(BUILD, 'pmu-events');
  if (existsSync(link) || !(have(TARBALL) || have('apt-get'))) return;
  try {
    const folder = join(kernelTables(), 'pmu-events');
    rmSync(link, { force: true });
    symlinkSync(folder, link);
  } catch (error) {
    if (!(error instanceof Failure) || process.env.CI) throw error;
    say(error.message);
  }
}
