import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ARCHITECTURES, TABLES_PACKAGE } from '../src/events/tables/sources';
import { describeOrigin } from '../src/events/tables/store';
import { ROOT, run } from './bootstrap/shell';
import { kernelTables } from './support/vendor-tables';

const readme = (version: string): string => `# ${TABLES_PACKAGE}

The tables of processors' events and metrics from Linux ${version} (\`tools/perf/pmu-events\`), unchanged. perf-node finds
them when this package is installed beside it. The package has no code.

They are the work of the processors' vendors and of the kernel's contributors, under the kernel's licence: see COPYING and
LICENSES. They were taken from Debian's source package of that kernel.
`;

function kernelVersion(kernel: string): string {
  const makefile = readFileSync(join(kernel, 'Makefile'), 'utf8');
  const field = (name: string): string => new RegExp(`^${name} = (\\d+)`, 'm').exec(makefile)?.[1] ?? '0';
  return ['VERSION', 'PATCHLEVEL', 'SUBLEVEL'].map(field).join('.');
}

/** Writes the optional package of vendors' tables into a folder, by default the checkout. It has the kernel's version. */
export function main([destination = ROOT]: string[]): void {
  const kernel = kernelTables();
  const version = kernelVersion(kernel);
  const cwd = mkdtempSync(join(tmpdir(), `${TABLES_PACKAGE}-`));
  try {
    for (const path of ['COPYING', 'LICENSES', ...ARCHITECTURES.map((name) => `pmu-events/arch/${name}`)])
      cpSync(join(kernel, path), join(cwd, path), { recursive: true });
    const description = "Vendors' events and metrics for perf-node, from the Linux kernel's pmu-events";
    const manifest = { name: TABLES_PACKAGE, version, description, license: 'GPL-2.0-only' };
    writeFileSync(join(cwd, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
    writeFileSync(join(cwd, 'pmu-events/tables.json'), describeOrigin(`Linux ${version}`));
    writeFileSync(join(cwd, 'README.md'), readme(version));
    run(['npm', 'pack', '--loglevel=error', '--pack-destination', resolve(destination)], { cwd });
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
