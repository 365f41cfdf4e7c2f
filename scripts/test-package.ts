import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { output, run } from './bootstrap/shell';
import { BUILD } from './support/checkout';
import { cached } from './support/downloads';
import { jest, prepareTests } from './test';

/** What users install and bundle with. These are the newest releases that run on Node 20. */
const TOOLS = {
  pnpm: 'pnpm@10.34.10',
  yarn: 'yarn@1.22.22',
  berry: '@yarnpkg/cli-dist@4.18.1',
  bun: `@oven/bun-linux-${process.arch === 'arm64' ? 'aarch64' : 'x64'}@1.4.4`,
  webpack: 'webpack@5.113.0',
};

function fetchTools(): string {
  const versions = Object.values(TOOLS).map((tool) => tool.replace(/.*@/, ''));
  const packages = Object.entries(TOOLS).map(([name, tool]) => `${name}@npm:${tool}`);
  const folder = cached(`package-tools-${versions.join('-')}`, (prefix) => {
    run(['npm', 'install', '--prefix', prefix, '--ignore-scripts', '--no-bin-links', '--loglevel=error', ...packages]);
  });
  return join(folder, 'node_modules');
}

/** Installs the package as its users do. These tests need the registry and take minutes, so `npm test` leaves them. */
export function main(args: string[]): void {
  prepareTests();
  const folder = join(BUILD, 'package');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  symlinkSync(fetchTools(), join(folder, 'tools'));
  const packed = output(['npm', 'pack', '--loglevel=error', '--pack-destination', folder]).replace(/.*\n/s, '');
  renameSync(join(folder, packed), join(folder, 'perf-node.tgz'));
  if (!jest([...args, '--verbose', '--testMatch', '**/*.package.js'])) process.exitCode = 1;
}
