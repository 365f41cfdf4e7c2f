// What can be told of a command before it starts.
import { basename, dirname, resolve } from 'node:path';
import { findProgram } from '../../system/program';
import { RegularFile } from '../../system/regular-file';
import type { Launch } from '../extension';

const SCRIPT_HEAD_SIZE = 64 * 1024;
const SHEBANG_SIZE = 256;
const MAX_SCRIPTS = 32;
const MAX_WORDS_TRIED = 512;
const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];

export interface Program {
  /** The Node that it is or that runs it, where that can be told. */
  node?: string;
  isNode: boolean;
  /** What it may pass to Node: its first line if it is a script, and the shell scripts and makefiles that it leads to. */
  text: string;
}

export const isNodeName = (path: string): boolean => /^node(js)?[-\d.]*$/.test(basename(path));
const isShellName = (path: string): boolean => /^(a|ba|da|k|z)?sh$/.test(basename(path));
const isMakeName = (path: string): boolean => /^(g?make|\$[({]MAKE[)}])$/.test(basename(path));
const shebangOf = (path: string): string[] => (/^#!(.*)/.exec(headOf(path, SHEBANG_SIZE))?.[1] ?? '').split(/\s+/);

function headOf(path: string, size: number): string {
  const file = RegularFile.open(path);
  try {
    return file?.read(0, Math.min(file.size, size))?.toString() ?? '';
  } finally {
    file?.close();
  }
}

/** The paths that some words may run, each with whether the words alone show it to be a script. */
function* pathsIn(words: readonly string[], folders: readonly string[]): Generator<[string, boolean]> {
  for (const [at, word] of words.entries()) {
    const before = words[at - 1] ?? '';
    if (isMakeName(word)) {
      const elsewhere = words[at + 1] === '-C' ? (words[at + 2] ?? '') : '';
      for (const folder of folders) for (const name of MAKEFILES) yield [resolve(folder, elsewhere, name), true];
    }
    const isScript = /\.(sh|bash|mk)$|[Mm]akefile$/.test(word) || isShellName(before);
    // After a variable or `$(dirname $0)`, the rest is most often beside the script.
    const path = word.replace(/^[^/]*(?:\$\w+|[)}])\//, './');
    if (isScript || path.includes('/')) for (const folder of folders) yield [resolve(folder, path), isScript];
  }
}

/** The text of the shell scripts and makefiles that a command line names, of those that they name, and so on. */
function scriptsFrom(command: readonly string[], cwd: string): string[] {
  const scripts = [{ text: command.join(' '), folder: cwd }];
  const tried = new Set<string>();
  for (const { text, folder } of scripts) {
    // A word of the command may be a path with spaces, or a line for `sh -c`.
    const words = [...(tried.size === 0 ? command : []), ...text.split(/(?:\t[@+-]+|[\s;&|"'`])+/)];
    for (const [path, isScript] of pathsIn(words, [cwd, folder])) {
      if (scripts.length > MAX_SCRIPTS || tried.size === MAX_WORDS_TRIED) break;
      if (tried.has(path) || path.includes('\0')) continue;
      tried.add(path);
      const head = isScript || shebangOf(path).some(isShellName) ? headOf(path, SCRIPT_HEAD_SIZE) : '';
      if (head) scripts.push({ text: head, folder: dirname(path) });
    }
  }
  return scripts.slice(1).map(({ text }) => text);
}

export function inspectProgram({ command, env, cwd }: Launch): Program {
  const find = (name: string): string => resolve(cwd ?? '', findProgram(name, env.PATH, cwd));
  try {
    const path = find(command[0] ?? '');
    if (isNodeName(path)) return { node: path, isNode: true, text: '' };
    const shebang = shebangOf(path);
    const node = shebang.find(isNodeName);
    if (node !== undefined) return { node: find(node), isNode: false, text: shebang.join(' ') };
    return { isNode: false, text: scriptsFrom([path, ...command.slice(1)], resolve(cwd ?? '')).join('\n') };
  } catch {
    // Starting the command will say what is wrong with it.
    return { isNode: false, text: '' };
  }
}
