import { defineCommand } from './command';
import { parseOptions } from './parse-options';

/** A command, and what the options before its name ask of it. */
export interface Invocation {
  name: string;
  words: readonly string[];
  paginate?: boolean;
  buildIdDir?: string;
}

export const GLOBAL_OPTIONS = defineCommand({
  summary: 'Linux perf for Node.js',
  usage: ['[<options>] <command> [<arguments>]'],
  operands: 'command',
  options: {
    version: { short: 'v', help: 'Print the version' },
    paginate: { short: 'p', help: 'Use the pager even where pager.<command> is false' },
    'no-pager': { help: 'Print straight to the terminal' },
    'buildid-dir': { value: 'folder', complete: 'folder', help: 'Use this folder in place of buildid.dir' },
    'list-cmds': { help: 'Print just the names of the commands' },
  },
  refused: {
    'exec-path': { reason: 'Every command is built in.' },
    'html-path': { reason: 'The manual is in the docs folder of the package.' },
    'list-opts': { reason: 'Use `perf-node completion` for shell completion.' },
    'debugfs-dir': { reason: 'tracefs is found wherever it is mounted.' },
    debug: { reason: "Use the command's own -v." },
  },
  run: () => 0,
});

export function readGlobalOptions(line: readonly string[]): Invocation {
  // perf takes `--help stat` for `help stat`.
  const helpAt = line.findIndex((word) => word === '--help' || word === '-h');
  let args = parseOptions('', GLOBAL_OPTIONS, line);
  if (args === 'help' && helpAt >= 0) args = parseOptions('', GLOBAL_OPTIONS, line.with(helpAt, 'help'));
  if (args === 'help') return { name: 'help', words: [] };
  if (args.flag('version')) return { name: 'version', words: [] };
  if (args.flag('list-cmds')) return { name: 'help', words: ['--names'] };
  const [name = 'help', ...words] = args.operands;
  const choice = args.occurrences.findLast((given) => given.name === 'paginate' || given.name === 'no-pager');
  const paginate = choice && (choice.name === 'paginate') !== choice.negated;
  return { name, words, paginate, buildIdDir: args.text('buildid-dir') };
}
