// Loading the sixty files of `stat` takes Node longer than a short command takes to run. So the build bundles the
// static imports of each time-critical command into one file, a pack. Modules imported on demand still use Node's
// loader. Its cache is first filled with the pack's modules, so that no module runs twice.
/* eslint-disable @typescript-eslint/no-require-imports -- this is a loader */
import { dirname, resolve } from 'node:path';
import { NEVER_KEPT, runWithCodeCache } from './process/code-cache';
import type { Command } from './options/command';

const CACHED_COMMANDS = ['stat', 'report', 'script', 'probe'];
/** These need some 200 files before their command can start. Bundling saves most of that time, with no bytecode cache. */
export const PACKED_COMMANDS = [...CACHED_COMMANDS, 'record', 'flame', 'summary'];

const FOR_AN_ANSWER = [
  'cli/commands/flame/recording',
  'cli/commands/flame/early-analysis',
  'profile/load',
  'perfdata/recording',
];
/** What a command nearly always loads on demand, and so is in its pack too. */
export const ALSO_PACKED: Partial<Record<string, string[]>> = {
  flame: [...FOR_AN_ANSWER, 'cli/commands/flame/page'],
  summary: [...FOR_AN_ANSWER, 'cli/commands/summary/document'],
};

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
/** Guesses whether a command line names a metric or a vendor's event. A wrong guess costs only time. */
const MAY_NAME_VENDOR = / (-M|--metrics|(-e|--event)[ =]?\S*[._])/;

/** Little of a command runs with these options, so their runs do not write the bytecode cache. */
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

/** Ranks a run for the bytecode cache. Fewer options is better, since options can skip code, as `stat -n` does. */
function optionCountOf(words: readonly string[]): number {
  if (!CACHED_COMMANDS.includes(words[0] ?? '') || words.some((word) => UNTYPICAL.includes(word))) return NEVER_KEPT;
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
