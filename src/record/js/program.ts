// What can be learnt about a command before it starts.
import { basename, resolve } from 'node:path';
import { findProgram } from '../../system/program';
import { RegularFile } from '../../system/regular-file';
import type { Launch } from '../extension';

const SHEBANG_SIZE = 256;
const MOST_WORDS_TRIED = 64;

export interface Program {
  /** The path of Node, if the command is Node or is known to be run by it. */
  node?: string;
  /** What its first line passes to Node, if it is a script. */
  shebang: string;
  /** It runs a shell script, a makefile or a variable, so its command line does not show how Node will be started. */
  opaque: boolean;
  /** Whether the command is Node, has Node among its arguments, or hides what it runs. */
  mayRunNode: boolean;
}

export const isNodeName = (path: string): boolean => /^node(js)?[-\d.]*$/.test(basename(path));
const isShellName = (path: string): boolean => /^(a|ba|da|k|z)?sh$/.test(basename(path));
const isMakeName = (path: string): boolean => /^g?make$/.test(basename(path));
const isNodeLauncher = (path: string): boolean => isNodeName(path) || /^(np[mx]|pnpm|yarn)$/.test(basename(path));

function shebangOf(path: string): string[] {
  const file = path.includes('\0') ? undefined : RegularFile.open(path);
  try {
    const head = file?.read(0, Math.min(file.size, SHEBANG_SIZE))?.toString() ?? '';
    return (/^#!(.*)/.exec(head)?.[1] ?? '').split(/\s+/);
  } finally {
    file?.close();
  }
}

function hidesHowNodeStarts(words: readonly string[], cwd: string): boolean {
  return words.some((word, at) => {
    if (isMakeName(word) || /\.(sh|bash)$/.test(word)) return true;
    if (isShellName(word)) return !/^-\w*c$/.test(words[at + 1] ?? '') || /\$[\w({]/.test(words.slice(at).join(' '));
    return at < MOST_WORDS_TRIED && word.includes('/') && shebangOf(resolve(cwd, word)).some(isShellName);
  });
}

export function inspectProgram({ command, env, cwd = '' }: Launch): Program {
  const find = (name: string): string => resolve(cwd, findProgram(name, env.PATH, cwd || undefined));
  try {
    const path = find(command[0] ?? '');
    const shebang = isNodeName(path) ? [] : shebangOf(path);
    const node = isNodeName(path) ? path : shebang.find(isNodeName);
    if (node !== undefined) return { node: find(node), shebang: shebang.join(' '), opaque: false, mayRunNode: true };
    // An argument may be a whole line for `sh -c`.
    const words = [path, ...command.slice(1).flatMap((word) => word.split(/[\s;&|"'`]+/))];
    const opaque = hidesHowNodeStarts(words, cwd);
    return { shebang: '', opaque, mayRunNode: opaque || words.some(isNodeLauncher) };
  } catch {
    // Starting the command will say what is wrong with it.
    return { shebang: '', opaque: false, mayRunNode: false };
  }
}
