import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { withSourcePositions } from '../native/units';
import { Failure, output, ROOT } from './bootstrap/shell';
import { build } from './build';
import { BUILD, filesIn, NODE_API_INCLUDE, tool } from './support/checkout';
import { installSystemPackages } from './support/system-packages';

type Command = readonly string[];

/** CMake gives every file of the addon the same ones. */
function addonFlags(): string[] {
  const [first] = JSON.parse(readFileSync(join(BUILD, 'compile_commands.json'), 'utf8')) as { command: string }[];
  const words = first?.command.match(/(?:"[^"]*"|\S)+/g)?.map((word) => word.replaceAll('"', '')) ?? [];
  return words.slice(1, words.indexOf('-o'));
}

function tidyCommand(file: string): Command {
  if (file.startsWith(BUILD)) return ['clang-tidy', '--quiet', file, '--', ...addonFlags()];
  const standard = file.endsWith('.c') ? '-std=gnu17' : '-std=gnu++17';
  // Fixtures are built by GCC, and may use attributes that only it has.
  const flags = [standard, '-Wall', '-Wno-unknown-attributes'];
  return ['clang-tidy', '--quiet', file, '--', ...flags, '-Inative', '-isystem', NODE_API_INCLUDE];
}

/** The slowest come first, so that the CPUs finish together. The build has already checked the types of src/. */
function linters(): Record<string, Command[]> {
  const native = ['native', 'test', 'bench', 'examples'].flatMap(filesIn).filter((file) => /\.(c|cc|h)$/.test(file));
  const units = output([process.execPath, 'native/sources.js', join(BUILD, 'units')]).split('\n');
  const fixtures = native.filter((file) => !/^native\/|\.h$/.test(file));
  return {
    eslint: [[tool('eslint'), '--max-warnings=0', '.']],
    prettier: [[tool('prettier'), '--check', '--log-level=warn', '.']],
    types: ['tsconfig.tools.json', 'src/profile/flame/page'].map((project) => [tool('tsc'), '-p', project]),
    'clang-format': [['clang-format', '--dry-run', '--Werror', ...native]],
    'clang-tidy': [...units, ...fixtures].map(tidyCommand),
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

/** Runs the named linters, or all of them. */
export async function main(names: string[]): Promise<void> {
  installSystemPackages('build', 'lint');
  build();
  const all = linters();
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
  if (failed.size > 0) throw new Failure(`Failed: ${[...failed].join(', ')}`);
  console.log(`Passed: ${chosen.join(', ')}`);
}
