// How a command is started so that Node names its code.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, realpathSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { addonPath, v8Listener } from '../../native/v8';
import { findProgram } from '../../system/program';
import { RegularFile } from '../../system/regular-file';
import type { Launch } from '../extension';
import type { LogFolder } from './log-folder';
import { INTERPRETER_FLAG } from './own-log';
import type { PreloadSettings } from './preload';

const LOG_LIMIT_KB = 256 * 1024;
const PROBE_TIMEOUT_MS = 5000;
const SCRIPT_HEAD_SIZE = 64 * 1024;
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
  /** What it may pass to Node: a script's first line, or all of a shell script. */
  text: string;
}

const isNodeName = (path: string): boolean => /^node(js)?[-\d.]*$/.test(basename(path));
const isShellName = (path: string): boolean => /^(a|ba|da|k|z)?sh$/.test(basename(path));

function headOf(path: string): string {
  const file = RegularFile.open(path);
  try {
    return file?.read(0, Math.min(file.size, SCRIPT_HEAD_SIZE))?.toString() ?? '';
  } finally {
    file?.close();
  }
}

/** `chroot ROOT ...`, where ROOT does not hold the preload. */
function leavesPreloadBehind({ command: [program = '', ...args], cwd }: Launch, preload: string): boolean {
  const root = basename(program) === 'chroot' ? args.find((word) => !word.startsWith('-')) : undefined;
  return root !== undefined && !existsSync(join(resolve(cwd ?? '', root), preload));
}

function inspect({ command, env, cwd }: Launch): Program {
  const find = (name: string): string => resolve(cwd ?? '', findProgram(name, env.PATH, cwd));
  try {
    const path = find(command[0] ?? '');
    if (isNodeName(path)) return { node: path, isNode: true, text: '' };
    if (isShellName(path)) return { isNode: false, text: headOf(resolve(cwd ?? '', command[1] ?? '')) };
    const head = headOf(path);
    const shebang = /^#!(.*)/.exec(head)?.[1] ?? '';
    const words = shebang.split(/\s+/);
    const node = words.find(isNodeName);
    const text = words.some(isShellName) ? head : shebang;
    return { node: node === undefined ? undefined : find(node), isNode: false, text };
  } catch {
    // Starting the command will say what is wrong with it.
    return { isNode: false, text: '' };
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
  const line = [...launch.command, program.text, own].join(' ');
  if (INTOLERANT.test(line)) return withoutPreload(launch, program, line);
  if (leavesPreloadBehind(launch, folder.preload)) {
    return { ...launch, warning: `JavaScript has no names: Node could not read ${folder.preload} in the new root` };
  }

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
