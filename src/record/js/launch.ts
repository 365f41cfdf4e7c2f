// How a command is started so that Node names its code.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, realpathSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { addonPath } from '../../native/addon';
import { v8Listener } from '../../native/v8';
import type { Launch } from '../extension';
import type { LogFolder } from './log-folder';
import type { PreloadSettings } from './preload';
import { inspectProgram, type Program } from './program';

const LOG_LIMIT_KB = 256 * 1024;
const PROBE_TIMEOUT_MS = 5000;
const MAP_FLAG = '--perf-basic-prof';
/** Without it, all interpreted functions run the same machine code, and no stack can tell them apart. */
export const INTERPRETER_FLAG = '--interpreted-frames-native-stack';
/** The permission model refuses to read a preload, and Node 20 refuses a snapshot made under V8's other flags. */
const INTOLERANT = /(?:^|[\s,="'])--(?:(?:experimental[-_])?permission|snapshot[-_]blob)(?![\w-])/;
/** As in `docker run -e NODE_OPTIONS`: the container would get our option, and not the file that it names. */
const INTO_CONTAINER = /(?:^|\s)(?:-e|--env)[\s=]+["']?NODE_OPTIONS(?:["']?(?:\s|$)|=\S*\$[$({]*NODE_OPTIONS)/;

export interface PlannedLaunch extends Launch {
  /** The command's own process writes a perf map because we asked it to. */
  writesMap?: boolean;
  /** Its NODE_OPTIONS name our preload. */
  preloads?: boolean;
  warning?: string;
}

/** `chroot ROOT ...`, where ROOT does not hold the preload. */
function leavesPreloadBehind({ command: [program = '', ...args], cwd }: Launch, preload: string): boolean {
  const root = basename(program) === 'chroot' ? args.find((word) => !word.startsWith('-')) : undefined;
  return root !== undefined && !existsSync(join(resolve(cwd ?? '', root), preload));
}

/** V8's flags cannot be set once Node runs, so another Node than ours is asked beforehand. */
function canListen(node: string | undefined, env: NodeJS.ProcessEnv): boolean {
  if (node === undefined || realpathSync(node) === process.execPath) return v8Listener().usable();
  const probe = 'var m = { exports: {} }; process.dlopen(m, process.argv[1]); m.exports.v8.usable()';
  const options = { env: { ...env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: undefined }, timeout: PROBE_TIMEOUT_MS };
  return String(spawnSync(node, ['-p', probe, addonPath()], options).stdout).trim() === 'true';
}

/** V8 aborts the program if it cannot create its map. */
function canWriteMaps(): boolean {
  try {
    accessSync('/tmp', constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function quoted(path: string): string {
  return `"${path.replace(/["\\]/g, '\\$&')}"`;
}

function withoutPreload(launch: Launch, { isNode }: Program, line: string): PlannedLaunch {
  if (!isNode || !canWriteMaps() || /--(snapshot[-_]blob|prof|log)/.test(line)) {
    const warning = 'JavaScript has no names: with --permission or --snapshot-blob, Node may refuse our preload';
    return { ...launch, warning };
  }
  const flags = [MAP_FLAG, INTERPRETER_FLAG, '--no-logfile-per-isolate', '--logfile=+'];
  return { ...launch, command: launch.command.toSpliced(1, 0, ...flags), writesMap: true };
}

export function planLaunch(launch: Launch, folder: LogFolder): PlannedLaunch {
  const program = inspectProgram(launch);
  const own = launch.env.NODE_OPTIONS ?? '';
  const line = [...launch.command, program.text, own].join(' ');
  if (INTOLERANT.test(line)) return withoutPreload(launch, program, line);
  if (INTO_CONTAINER.test(line)) {
    return { ...launch, warning: 'JavaScript has no names: the command passes NODE_OPTIONS into a container' };
  }
  if (leavesPreloadBehind(launch, folder.preload)) {
    return { ...launch, warning: `JavaScript has no names: Node could not read ${folder.preload} in the new root` };
  }

  const flags = !canListen(program.node, launch.env) && canWriteMaps();
  // Ours comes first, so that the code of the user's preloads is named too.
  const options = `${flags ? `${MAP_FLAG} ${INTERPRETER_FLAG} ` : ''}--require ${quoted(folder.preload)}`;
  const settings: PreloadSettings = {
    folder: folder.logs,
    addons: folder.addons,
    limitKb: LOG_LIMIT_KB,
    flags,
    options,
    intolerant: `${INTOLERANT.source}|${INTO_CONTAINER.source}`,
  };
  const NODE_OPTIONS = own ? `${options} ${own}` : options;
  return {
    ...launch,
    preloads: true,
    env: { ...launch.env, NODE_OPTIONS, PERF_NODE_PRELOAD: JSON.stringify(settings) },
  };
}
