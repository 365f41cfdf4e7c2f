// Runs first in every Node process and worker of a recorded command, through NODE_OPTIONS. It meets any version of
// Node and may be copied elsewhere, so it imports nothing of ours and keeps to old syntax. Whatever goes wrong, the
// program runs on and hears nothing.
/* eslint-disable @typescript-eslint/no-require-imports -- an import at the top could not be caught */
import type * as Channels from 'node:diagnostics_channel';
import type * as Fs from 'node:fs';
import type * as Support from '../../javascript/v8-support';
import type { V8Listener } from '../../native/v8';

/** The value of PERF_NODE_PRELOAD, as JSON. */
export interface PreloadSettings {
  /** For logs, and for notes to the recorder: empty files named "PID.WORD.note". */
  folder: string;
  /** The package's own, and perhaps a copy. The first that loads is used. */
  addons: string[];
  limitKb: number;
  /** The module that tests a V8 which the listener does not know. */
  v8Support: string;
  /** What was put in front of the user's NODE_OPTIONS. */
  options: string;
  /** A pattern for the command lines on which those options would stop Node from starting. */
  intolerant: string;
}

interface SpawnOptions {
  args: string[];
  envPairs: string[];
}

interface Spawner {
  spawn: (options: SpawnOptions) => unknown;
}

function leaveNote(settings: PreloadSettings, word: string): void {
  // Never through a link, which a process of another user may have put there.
  (require('fs') as typeof Fs).writeFileSync(`${settings.folder}/${process.pid}.${word}.note`, '', { flag: 'wx' });
}

/** Removes our options from a child that could not start with them, such as the script of an `npm test`. */
function spareIfIntolerant(settings: PreloadSettings, options: SpawnOptions): void {
  try {
    const at = options.envPairs.findIndex((pair) => pair.startsWith('NODE_OPTIONS='));
    const pair = options.envPairs[at];
    if (pair === undefined || !new RegExp(settings.intolerant).test(`${options.args.join(' ')} ${pair}`)) return;
    const own = pair.replace(`${settings.options} `, '').replace(settings.options, '');
    // Even an empty value would win over that of an --env-file.
    options.envPairs.splice(at, 1, ...(own === 'NODE_OPTIONS=' ? [] : [own]));
    leaveNote(settings, 'child');
  } catch {
    // The child starts as it would have.
  }
}

function watchChildren(settings: PreloadSettings): void {
  (require('diagnostics_channel') as typeof Channels).subscribe('child_process', (message) => {
    const child = (message as { process: Spawner }).process;
    const spawn: Spawner['spawn'] = (options) => {
      Reflect.deleteProperty(child, 'spawn');
      spareIfIntolerant(settings, options);
      return child.spawn(options);
    };
    Object.defineProperty(child, 'spawn', { value: spawn, configurable: true, writable: true });
  });
}

/** No diagnostics channel reports synchronous children, and loading child_process to wrap it would slow every start. */
function watchSynchronousChildren(settings: PreloadSettings): void {
  const { binding } = process as unknown as { binding: (name: string) => Spawner };
  // If the function has another name, it is a wrapper that would print a deprecation warning.
  if (binding.name !== 'binding') return;
  const native = binding('spawn_sync');
  const { spawn } = native;
  native.spawn = (options) => {
    spareIfIntolerant(settings, options);
    return spawn.call(native, options);
  };
}

function isRootsOwn(folder: string): boolean {
  const stats = (require('fs') as typeof Fs).lstatSync(folder);
  return stats.uid === 0 && (stats.mode & 0o022) === 0;
}

function loadListener(paths: string[]): V8Listener | undefined {
  for (const path of paths) {
    try {
      // Root's copy is deleted when the recording ends. Anybody could then recreate its folder, so check the owner.
      if (path !== paths[0] && !isRootsOwn(path.slice(0, path.lastIndexOf('/')))) continue;
      const addon = { exports: {} };
      process.dlopen(addon, path);
      return (addon.exports as { v8: V8Listener }).v8;
    } catch {
      // Another architecture or libc, --no-addons, or a file that this user may not read.
    }
  }
  return undefined;
}

/**
 * A function gets an interpreter frame of its own only if it is compiled while V8's flag and a listener are set,
 * which Node's own functions are not. So their bytecode is dropped just before the main script starts: the module
 * loader, which lies at the root of most stacks, is not running at that moment, as it is now.
 */
function recompileBeforeMain(listener: V8Listener): void {
  // Under -e and -p there is no main script, and what runs their code has yet to start.
  if ('_eval' in process) {
    dropBytecodeIfCheap(listener);
    return;
  }
  const loader = require('module') as { runMain: unknown };
  const original = Object.getOwnPropertyDescriptor(loader, 'runMain');
  if (!original?.writable) return;
  const restore = (value: unknown): unknown => {
    Reflect.defineProperty(loader, 'runMain', Object.assign(original, { value }));
    return value;
  };
  Object.defineProperty(loader, 'runMain', {
    set: restore,
    get() {
      dropBytecodeIfCheap(listener);
      return restore(original.value);
    },
  });
}

/** Other preloads may have filled the heap, and then collecting and compiling again would take long. */
function dropBytecodeIfCheap(listener: V8Listener): void {
  try {
    if (process.memoryUsage().heapUsed < 32 * 1024 * 1024) listener.dropBytecode();
  } catch {
    // Without /proc the heap's size is not known.
  }
}

function testOwnV8(settings: PreloadSettings): void {
  try {
    (require(settings.v8Support) as typeof Support).ownV8Support();
  } catch {
    // This user may not read the package, or this Node is too old for it. The listener then declines.
  }
}

function logCode(settings: PreloadSettings): void {
  const mark = Symbol.for('perf-node.listening');
  if (mark in process) return;
  const listener = loadListener(settings.addons);
  // Do not stand by under -e and -p. The reader treats their code as eval code, and cannot name its first milliseconds.
  const standsBy = listener !== undefined && !('_eval' in process) && listener.standBy(settings.folder);
  if (listener && !listener.usable()) testOwnV8(settings);
  const result = listener ? listener.listen(settings.folder, settings.limitKb, standsBy) : undefined;
  if (!listener || result !== 0) {
    leaveNote(settings, result === undefined ? 'addon' : String(-result));
    return;
  }
  Object.defineProperty(process, mark, { value: true, configurable: true });
  if (standsBy) return;
  // The flag is set here and not in NODE_OPTIONS, where Node 20 would refuse a snapshot that was made without it.
  listener.separateInterpretedFrames();
  recompileBeforeMain(listener);
}

// Other runtimes read NODE_OPTIONS too.
const isNode = !('bun' in process.versions || 'deno' in process.versions);
// logCode runs last. It changes V8's flags, after which Node's modules no longer load from the code cache.
for (const step of isNode ? [watchChildren, watchSynchronousChildren, logCode] : []) {
  try {
    step(JSON.parse(String(process.env.PERF_NODE_PRELOAD)) as PreloadSettings);
  } catch {
    // The program goes without names.
  }
}
