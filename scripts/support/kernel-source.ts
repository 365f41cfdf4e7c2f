// Parts of Debian's kernel source. They are others' work, and never enter the checkout's history.
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../bootstrap/shell';
import { downloadPackage } from './system-packages';

export const SOURCE = 'linux-source-6.12';
export const TARBALL = `/usr/src/${SOURCE}.tar.xz`;

/** `paths` are from the root of the tree, and may have wildcards. */
export function extractSource(cwd: string, paths: readonly string[]): void {
  const download = join(cwd, 'download');
  if (!existsSync(TARBALL)) {
    mkdirSync(download);
    downloadPackage(SOURCE, download);
  }
  const tarball = existsSync(TARBALL) ? TARBALL : join(download, TARBALL);
  run(['tar', '-xf', tarball, '--strip-components=1', '--wildcards', ...paths.map((path) => `${SOURCE}/${path}`)], {
    cwd,
  });
  rmSync(download, { recursive: true, force: true });
}
