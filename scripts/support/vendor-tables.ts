// perf's pmu-events tables, from Debian's kernel source. They are others' work, and never enter the checkout's history.
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Failure, run, say } from '../bootstrap/shell';
import { BUILD } from './checkout';
import { cached } from './downloads';
import { downloadPackage, have } from './system-packages';

const SOURCE = 'linux-source-6.12';
const TARBALL = `/usr/src/${SOURCE}.tar.xz`;
const TABLES = 'tools/perf/pmu-events';
const WANTED = ['Makefile', 'COPYING', 'LICENSES/preferred/GPL-2.0', TABLES];

function extract(cwd: string): void {
  const download = join(cwd, 'download');
  if (!existsSync(TARBALL)) {
    mkdirSync(download);
    downloadPackage(SOURCE, download);
  }
  const tarball = existsSync(TARBALL) ? TARBALL : join(download, TARBALL);
  run(['tar', '-xf', tarball, '--strip-components=1', ...WANTED.map((path) => `${SOURCE}/${path}`)], { cwd });
  renameSync(join(cwd, TABLES), join(cwd, 'pmu-events'));
  for (const rest of [download, join(cwd, 'tools')]) rmSync(rest, { recursive: true, force: true });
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
