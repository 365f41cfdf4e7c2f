// Node's loader takes longer over the sixty files of `stat` than a short command takes to run. So for each command that
// is timed against perf's, the build bundles all that it imports statically into a pack. What it imports on demand
// comes from Node's loader, which is first handed the pack's modules, so that each module runs once.
/* eslint-disable @typescript-eslint/no-require-imports -- this is a loader */
import { dirname, resolve } from 'node:path';
import { NEVER_KEPT, runWithCodeCache } from './process/code-cache';
import type { Command } from './options/command';

export const PACKED_COMMANDS = ['stat', 'report', 'script', 'probe'];

/** A second pack of `stat`, which also holds what a vendor's event or a metric would load on demand. */
export const VENDOR_PACK = {
  name: 'stat-vendor',
  command: 'stat',
  modules: [
    'events/resolve',
    'events/tables/vendor-tables',
    ...['select', 'formula', 'presets'].map((name) => `count/metrics/${name}`),
  ],
};
/** A wrong guess costs only time. */
const MAY_NAME_VENDOR = / (-M|--metrics|(-e|--event)[ =]?\S*[._])/;

/** With these options little of a command runs, so such a run does not fill the bytecode cache. */
const UNTYPICAL = ['-h', '--help', '--stats', '--header-only'];

export interface Pack {
  main: typeof import('./main').main;
  commands: Record<string, Command>;
  /** The exports of each module, by its path below dist/. */
  modules(): Record<string, object>;
}

/** The value of a pack's script, which scripts/support/pack-modules.ts writes. */
type Unpack = (dist: string, require: NodeJS.Require, requireFrom: (folder: string, name: string) => unknown) => Pack;

const DIST = dirname(__dirname);

/** Options may leave out much of what a plain run needs, as `stat -n` does. */
function optionCountOf(words: readonly string[]): number {
  if (words.some((word) => UNTYPICAL.includes(word))) return NEVER_KEPT;
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return Math.min(words.slice(0, end).filter((word) => word.startsWith('-')).length, NEVER_KEPT - 1);
}

function share(pack: Pack): void {
  for (const [path, members] of Object.entries(pack.modules())) {
    const filename = `${DIST}/${path}`;
    const entry = { id: filename, filename, exports: { __esModule: true, ...members }, loaded: true, children: [] };
    require.cache[filename] = entry as unknown as NodeJS.Module;
  }
}

/** Undefined if the command line has no pack, or if a preload has already run some of the modules that it would hold. */
export function loadPack(words: readonly string[]): Pack | undefined {
  const [command = ''] = words;
  const isOurs = (file: string): boolean => file.startsWith(`${DIST}/`) && file !== require.main?.filename;
  if (!PACKED_COMMANDS.includes(command) || Object.keys(require.cache).some(isOurs)) return undefined;

  const name = command === VENDOR_PACK.command && MAY_NAME_VENDOR.test(words.join(' ')) ? VENDOR_PACK.name : command;
  const unpack = runWithCodeCache(`${DIST}/cli/${name}.pack.js`, dirname(DIST), optionCountOf(words)) as Unpack;
  let isShared = false;
  const pack: Pack = unpack(DIST, require, (folder, request) => {
    const target = request.startsWith('.') ? resolve(DIST, folder, request) : request;
    if (!isShared && target.startsWith(`${DIST}/`)) {
      share(pack);
      isShared = true;
    }
    return require(target);
  });
  return pack;
}
