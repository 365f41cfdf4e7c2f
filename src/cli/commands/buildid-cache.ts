import { invalidArgument } from '../../base/errors';
import { printable } from '../../base/printable';
import { MAGIC } from '../../perfdata/format';
import { BuildIdCache, type CachedBinary } from '../../symbols/build-id-cache';
import { serverList } from '../../symbols/downloader';
import { RegularFile } from '../../system/regular-file';
import { defineCommand } from '../options/command';
import { print, say, warn } from '../io/output';

const ACTIONS = ['add', 'update', 'remove', 'purge', 'purge-all', 'list', 'missing'] as const;

function isRecording(path: string): boolean {
  const file = RegularFile.open(path);
  const magic = file?.read(0, MAGIC.length)?.toString('latin1');
  file?.close();
  return magic === MAGIC;
}

function line({ buildId, path }: CachedBinary): string {
  return `${buildId} ${printable(path)}`;
}

export const command = defineCommand({
  summary: 'Keep copies of binaries, so that old recordings stay nameable',
  usage: ['buildid-cache [-a|-u|-r|-p <files>] [-P] [-l] [-M <recording>]'],
  options: {
    add: {
      short: 'a',
      value: 'files',
      complete: 'file',
      help: 'add these binaries, or those of these recordings',
      differs: "It takes recordings too, copies what is not the system's, and adds no debug files.",
    },
    update: {
      short: 'u',
      value: 'files',
      complete: 'file',
      help: 'add these binaries, in place of any with the same build id',
      differs: "It copies what is not the system's, and adds no debug files.",
    },
    remove: {
      short: 'r',
      value: 'files',
      complete: 'file',
      help: 'remove the entries with the build ids of these files',
    },
    purge: {
      short: 'p',
      value: 'paths',
      complete: 'file',
      help: 'remove every version of the binaries at these paths',
    },
    'purge-all': { short: 'P', help: 'remove every entry' },
    list: { short: 'l', help: 'print the build id and path of each entry' },
    missing: {
      short: 'M',
      value: 'recording',
      complete: 'file',
      help: "print the recording's binaries that the cache lacks",
    },
    debuginfod: {
      value: 'urls',
      optionalValue: true,
      help: "ask these servers for a recording's binaries (without a value: DEBUGINFOD_URLS)",
    },
    verbose: { short: 'v', help: 'say what was added and removed' },
  },
  refused: {
    kcore: { short: 'k', reason: "the kernel's symbols are cached, but not its code" },
    force: { short: 'f', reason: 'nothing here needs forcing' },
    'target-ns': { reason: 'give the file as /proc/PID/root/PATH' },
  },
  settings: ['buildid.dir', 'buildid-cache.debuginfod'],
  async run(args, settings) {
    if (!ACTIONS.some((action) => args.flag(action))) {
      throw invalidArgument('buildid-cache needs something to do', 'See `perf-node buildid-cache --help`.');
    }
    const cache = new BuildIdCache({ directory: settings.get('buildid.dir') });
    const configured = args.flag('debuginfod') === undefined ? (settings.get('buildid-cache.debuginfod') ?? '') : '';
    const urls = args.flag('debuginfod') ? args.text('debuginfod') : configured;
    const debuginfod = serverList(urls);
    const files = (option: (typeof ACTIONS)[number]): string[] => args.all(option).flatMap((list) => list.split(','));
    const report = (verb: string, binaries: CachedBinary[]): void => {
      if (args.flag('verbose')) for (const binary of binaries) say(`${verb} ${line(binary)}`);
    };

    for (const file of files('add')) {
      report(
        'added',
        isRecording(file) ? await cache.addRecording(file, { debuginfod, onWarning: warn }) : [await cache.add(file)],
      );
    }
    for (const file of files('update')) report('updated', [await cache.add(file, { replace: true })]);
    for (const action of ['remove', 'purge'] as const) {
      for (const file of files(action)) {
        const removed = await cache[action](file);
        if (removed.length === 0) warn(`${file} was not in the cache`);
        report('removed', removed);
      }
    }
    if (args.flag('purge-all')) report('removed', await cache.purgeAll());
    for (const file of args.all('missing')) for (const binary of await cache.missing(file)) print(`${line(binary)}\n`);
    if (args.flag('list')) for (const binary of await cache.list()) print(`${line(binary)}\n`);
    return 0;
  },
});
