import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { withSourcePositions } from '../native/units';
import { Failure, output, ROOT } from './bootstrap/shell';
import { build } from './build';
import { BUILD, filesIn, NODE_API_INCLUDE, tool } from './support/checkout';
import { installSystemPackages } from './support/system-packages';

type Command = readonly string[];

const TYPED_PROJECTS = ['tsconfig.tools.json', 'src/profile/flame/page'];

/** The addon's compiler flags. CMake gives every file the same ones. */
function addonFlags(): string[] {
  const [first] = JSON.parse(readFileSync(join(BUILD, 'compile_commands.json'), 'utf8')) as { command: string }[];
  const words = first?.command.match(/(?:"[^"]*"|\S)+/g)?.map((word) => word.replaceAll('"', '')) ?? [];
  return words.slice(1, words.indexOf('-o'));
}

function tidyCommand(file: string): Command {
  if (file.startsWith(BUILD) || file.startsWith('native/'))
    return ['clang-tidy', '--quiet', file, '--', ...addonFlags()];
  const standard = file.endsWith('.c') ? '-std=gnu17' : '-std=gnu++17';
  // Fixtures are built by GCC, and may use attributes that only it has.
  const flags = [standard, '-Wall', '-Wno-unknown-attributes'];
  return ['clang-tidy', '--quiet', file, '--', ...flags, '-Inative', '-isystem', NODE_API_INCLUDE];
}

const isNative = (file: string): boolean => /^(native|test|bench|examples)\/.*\.(c|cc|h)$/.test(file);

/** A header is checked through the source file beside it. */
function sourcesOf(native: readonly string[]): string[] {
  const sources = new Set(native.map((file) => file.replace(/\.h$/, '.cc')));
  return [...sources].filter((file) => existsSync(join(ROOT, file)));
}

/** The same files as `sourcesOf` gives, but with the addon's joined into units. */
function allSources(native: readonly string[]): string[] {
  const units = output([process.execPath, 'native/sources.js', join(BUILD, 'units')]).split('\n');
  return [...units, ...sourcesOf(native).filter((file) => !file.startsWith('native/'))];
}

const onFiles = (command: Command, files: readonly string[]): Command[] =>
  files.length > 0 ? [[...command, ...files]] : [];

/** The slowest come first, so that the CPUs finish together. The build has already checked the types of src/. */
function linters(only?: readonly string[]): Record<string, Command[]> {
  const native = (only ?? ['native', 'test', 'bench', 'examples'].flatMap(filesIn)).filter(isNative);
  const scripts = only?.filter((file) => /\.[cm]?[jt]s$/.test(file)) ?? ['.'];
  const projects = scripts.every((file) => file.startsWith('test/')) ? [] : TYPED_PROJECTS;
  return {
    eslint: onFiles([tool('eslint'), '--max-warnings=0', '--no-warn-ignored'], scripts),
    prettier: onFiles([tool('prettier'), '--check', '--log-level=warn', '--ignore-unknown'], only ?? ['.']),
    types: projects.map((project) => [tool('tsc'), '-p', project]),
    'clang-format': onFiles(['clang-format', '--dry-run', '--Werror'], native),
    'clang-tidy': (only ? sourcesOf(native) : allSources(native)).map(tidyCommand),
  };
}

/** Shows a command's output in one piece, and only if it fails. */
function passes([program = '', ...args]: Command): Promise<boolean> {
  return new Promise((resolve) => {
    execFile(program, args, { cwd: ROOT, maxBuffer: 1 << 28 }, (error, stdout, stderr) => {
      if (error) console.log(withSourcePositions(stdout + stderr) || error.message);
      resolve(!error);
    });
  });
}

/** Runs the named linters, or all of them, on the given files or on all. Gives the names of those that fail. */
export async function lint(names: readonly string[], files?: readonly string[]): Promise<string[]> {
  installSystemPackages('build', 'lint');
  build();
  const all = linters(files);
  const chosen = names.length > 0 ? names : Object.keys(all);
  const queue = chosen.flatMap((name) => {
    if (!all[name]) throw new Failure(`'${name}' is not one of: ${Object.keys(all).join(', ')}`);
    return all[name].map((command) => ({ name, command }));
  });
  const failed = new Set<string>();
  const work = async () => {
    for (let job = queue.shift(); job; job = queue.shift()) if (!(await passes(job.command))) failed.add(job.name);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return [...failed];
}

export async function main(names: string[]): Promise<void> {
  const failed = await lint(names);
  if (failed.length > 0) throw new Failure(`Failed: ${failed.join(', ')}`);
  console.log(`Passed: ${names.join(', ') || 'every linter'}`);
}
