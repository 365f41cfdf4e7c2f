/* eslint-disable @typescript-eslint/no-require-imports, no-restricted-globals -- this finds the package for all others */
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { PerfError } from './errors';
import { packageVersion } from './version';

let root: string | undefined;

function notInstalled(why: string, cause?: unknown): PerfError {
  return new PerfError('ERR_ADDON_MISSING', `perf-node is inside a bundle, which cannot hold its addon, and ${why}`, {
    hint: "Install perf-node where the bundle runs, and leave it out of the bundle: --external:perf-node for esbuild, `externals: 'perf-node'` for webpack.",
    cause,
  });
}

/** The folder of the perf-node package that is installed where the bundle could import it. */
function installedBeside(bundle: string): string {
  const requireThere = (require('node:module') as typeof import('node:module')).createRequire(bundle);
  let folder: string;
  try {
    folder = dirname(dirname(requireThere.resolve('perf-node')));
  } catch (cause) {
    throw notInstalled('the package is not installed beside it', cause);
  }
  const { version } = requireThere(join(folder, 'package.json')) as { version: string };
  if (version !== packageVersion()) throw notInstalled(`${folder} has version ${version}, not ${packageVersion()}`);
  return folder;
}

function findRoot(): string {
  // A bundle that is an ES module has no __dirname, and webpack may put a relative path in its place.
  const here = typeof __dirname === 'string' && isAbsolute(__dirname) ? __dirname : undefined;
  if (here && basename(here) === 'base' && basename(dirname(here)) === 'dist') return dirname(dirname(here));
  return installedBeside(here ? `${here}/` : resolve(process.argv[1] ?? 'bundle'));
}

/** The path of a file of this package, such as a worker's script. Unlike `__dirname`, it is right in a bundle too. */
export function packageFile(path: string): string {
  return join((root ??= findRoot()), path);
}
