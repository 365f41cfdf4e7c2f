// How a command is started so that Node names its code.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, realpathSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { addonPath, v8Listener } from '../../native/v8';
import { findProgram } from '../../system/program';
import { RegularFile } from '../../system/regular-file';
import type { Launch } from '../extension';
import type { LogFolder } from './log-folder';
import { INTERPRETER_FLAG } from './own-log';
import type { PreloadSettings } from './preload';

const LOG_LIMIT_KB = 256 * 1024;
const PROBE_TIMEOUT_MS = 5000;
const MAP_FLAG = '--perf-basic-prof';
/** The permission model refuses to read a preload, and Node 20 refuses a snapshot made under other V8 flags. */
const INTOLERANT = /(?:^|[\s,="'])--(?:(?:experimental[-_])?permission|snapshot[-_]blob)(?![\w-])/;

export interface PlannedLaunch extends Launch {
  /** The command's own process writes a perf map because we asked it to. */
  writesMap?: boolean;
  warning?: string;
}

interface Program {
  /** The Node that it is or that runs it, where that can be told. */
  node?: string;
  isNode: boolean;
  shebang: string;
}

const isNodeName = (path: string): boolean => /^node(js)?[-\d.]*$/.test(basename(path));

function inspect({ command, env, cwd }: Launch): Program {
  const find = (name: string): string => resolve(cwd ?? '', findProgram(name, env.PATH, cwd));
  try {
    const path = find(command[0] ?? '');
    if (isNodeName(path)) return { node: path, isNode: true, shebang: '' };
    const file = RegularFile.open(path);
    const shebang = /^#!(.*)/.exec(file?.read(0, Math.min(file.size, 256))?.toString() ?? '')?.[1] ?? '';
    file?.close();
    const node = shebang.split(/\s+/).find(isNodeName);
    return { node: node === undefined ? undefined : find(node), isNode: false, shebang };
  } catch {
    // Starting the command will say what is wrong with it.
    return { isNode: false, shebang: '' };
  }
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
  const program = inspect(launch);
  const own = launch.env.NODE_OPTIONS ?? '';
  const line = [...launch.command, program.shebang, own].join(' ');
  if (INTOLERANT.test(line)) return withoutPreload(launch, program, line);

  const flags = !canListen(program.node, launch.env) && canWriteMaps();
  // Ours comes first, so that the code of the user's preloads is named too.
  const options = `${flags ? `${MAP_FLAG} ` : ''}${INTERPRETER_FLAG} --require ${quoted(folder.preload)}`;
  const settings: PreloadSettings = {
    folder: folder.logs,
    addons: folder.addons,
    limitKb: LOG_LIMIT_KB,
    flags,
    options,
    intolerant: INTOLERANT.source,
  };
  const NODE_OPTIONS = own ? `${options} ${own}` : options;
  return { ...launch, env: { ...launch.env, NODE_OPTIONS, PERF_NODE_PRELOAD: JSON.stringify(settings) } };
}
