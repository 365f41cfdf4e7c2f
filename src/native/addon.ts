import { existsSync, readFileSync } from 'node:fs';
import { PerfError } from '../base/errors';
import { packageFile } from '../base/package-files';

type Addon = Record<string, unknown>;

/** The musl file is not shipped. It exists only after a build from source. */
const USUAL_PLACES = [
  'build/Release/perf_node.node',
  `prebuilds/linux-${process.arch}/perf-node.musl.node`,
  `prebuilds/linux-${process.arch}/perf-node.glibc.node`,
];

let addon: Addon | undefined;

/** The path of the addon's file. Other processes may load it too. */
export function addonPath(): string {
  // node-gyp-build would choose the same file, but its search takes several times as long as loading the addon.
  const usual = USUAL_PLACES.map(packageFile).find((path) => existsSync(path));
  if (usual && !process.env.PERF_NODE_PREBUILD) return usual;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, and has no types
  return (require('node-gyp-build') as { path(packageRoot: string): string }).path(packageFile('.'));
}

/** The command that builds the addon from source, whichever package manager installed it. */
export function compileCommand(): string {
  return `\`npm run compile --prefix ${packageFile('.')}\``;
}

function runsOnMusl(): boolean {
  try {
    return readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-');
  } catch {
    return false;
  }
}

function loadFailure(cause: unknown): PerfError {
  if (runsOnMusl() && !existsSync(packageFile(`prebuilds/linux-${process.arch}/perf-node.musl.node`))) {
    return new PerfError('ERR_ADDON_MISSING', 'the prebuilt addon needs glibc, and this Node runs on musl (Alpine)', {
      hint: `Use a glibc image such as node:24-slim. Or profile this container from the host, with \`perf-node flame -p PID\` and the host's pid for the process. Or run \`apk add g++ make python3 linux-headers elfutils-dev\` and ${compileCommand()}.`,
      cause,
    });
  }
  const reason = String((cause as Error).message.split('\n')[0]);
  const hint = `Install a C++ compiler, make and python3, then run ${compileCommand()}.`;
  return new PerfError('ERR_ADDON_MISSING', `cannot load the native addon: ${reason}`, { hint, cause });
}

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
    // Not `require`, which a bundler would replace with its own loader.
    const loaded = { exports: {} };
    process.dlopen(loaded, addonPath());
    return loaded.exports;
  } catch (cause) {
    throw cause instanceof PerfError ? cause : loadFailure(cause);
  }
}

/** One named part of the addon. It loads on first use, so that importing the package succeeds anywhere. */
export function nativeArea(name: string): unknown {
  addon ??= load();
  return addon[name];
}
