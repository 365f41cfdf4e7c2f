import { join } from 'node:path';
import { PerfError } from '../base/errors';

let addon: Record<string, unknown> | undefined;

function load(): Record<string, unknown> {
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
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, and has no types
    const find = require('node-gyp-build') as (packageRoot: string) => Record<string, unknown>;
    return find(join(__dirname, '..', '..'));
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
