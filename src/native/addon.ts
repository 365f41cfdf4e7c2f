import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { PerfError } from '../base/errors';

type Addon = Record<string, unknown>;

const PACKAGE_ROOT = dirname(dirname(__dirname));
const USUAL_PLACES = ['build/Release/perf_node.node', `prebuilds/linux-${process.arch}/perf-node.glibc.node`];

let addon: Addon | undefined;

/* eslint-disable @typescript-eslint/no-require-imports -- both are loaded on first use, and have no types */
function requireAddon(): Addon {
  // node-gyp-build would choose the same file, but takes several times as long to find it as it takes to load.
  const usual = USUAL_PLACES.map((place) => `${PACKAGE_ROOT}/${place}`).find((path) => existsSync(path));
  if (usual && !process.env.PERF_NODE_PREBUILD) return require(usual) as Addon;
  return (require('node-gyp-build') as (packageRoot: string) => Addon)(PACKAGE_ROOT);
}
/* eslint-enable @typescript-eslint/no-require-imports */

function load(): Addon {
  if (process.platform !== 'linux') {
    throw new PerfError(
      'ERR_UNSUPPORTED_PLATFORM',
      `perf events exist on Linux only, and this is ${process.platform}`,
      {
        hint: 'Run this in a Linux machine or container.',
      },
    );
  }
  try {
    return requireAddon();
  } catch (cause) {
    const reason = String((cause as Error).message.split('\n')[0]);
    throw new PerfError('ERR_ADDON_MISSING', `cannot load the native addon: ${reason}`, {
      hint: 'Install a C++ compiler, make and python3, then run `npm rebuild perf-node`.',
      cause,
    });
  }
}

/** One named part of the addon. It loads on first use, so that importing the package succeeds anywhere. */
export function nativeArea(name: string): unknown {
  addon ??= load();
  return addon[name];
}
