import { invalidArgument } from '../../../base/errors';
import { preferHugePages } from '../../../native/heap';
import { listFunctions, listLines, listVariables } from '../../../probe/queries';
import type { AddProbesOptions } from '../../../probe/types';
import type { Arguments } from '../../options/arguments';
import { defineCommand } from '../../options/command';
import { print, warn } from '../../io/output';
import { OPTIONS, REFUSED } from './options';
import { functionsText, linesText, variablesText } from './text';

type Name = keyof typeof OPTIONS;

const ACTIONS = ['funcs', 'line', 'vars', 'definition', 'list', 'add', 'del'] as const;
/** Each modifier option, and the actions that it applies to. */
const MODIFIERS: [Name, Name[]][] = [
  ['externs', ['vars']],
  ['range', ['vars']],
  ['filter', ['vars', 'funcs']],
];

function chooseAction(args: Arguments<Name>, hasOperands: boolean): (typeof ACTIONS)[number] {
  const chosen = ACTIONS.filter(
    (name) => args.flag(name) ?? (name === 'add' && hasOperands && !args.flag('definition')),
  );
  const [action, other] = chosen;
  if (!action) throw invalidArgument('probe needs something to do', 'See `perf-node probe --help`.');
  if (other && action !== 'add') {
    const second = other === 'add' && !args.flag('add') ? `the probe '${String(args.operands.at(-1))}'` : `--${other}`;
    throw invalidArgument(`--${action} does not go with ${second}`);
  }
  for (const [name, actions] of MODIFIERS) {
    if (args.flag(name) && !actions.includes(action))
      throw invalidArgument(`--${name} goes with --${actions.join(' or --')}`);
  }
  if (args.flag('quiet') && args.flag('verbose')) throw invalidArgument('--quiet does not go with --verbose');
  return action;
}

/** Joins the filters into one that matches any of them. */
function anyOf(filters: string[]): string | undefined {
  const given = filters.filter(Boolean);
  return given.length > 1 ? given.map((filter) => `(${filter})`).join('|') : given[0];
}

export const command = defineCommand({
  summary: 'Define tracepoints on functions and lines, with the values of variables',
  usage: [
    'probe [-x <file>] -F [<filter>]',
    'probe [-x <file>] -L <lines>',
    'probe [-x <file>] -V <point> [--externs] [--range]',
    'probe [-x <file>] [-n] [-f] (-a <probe>... | <point> [<argument>...])',
    'probe [-x <file>] -D <probe>',
    'probe -l [<filter>]',
    'probe [-n] -d <filter>',
  ],
  options: OPTIONS,
  refused: REFUSED,
  operands: 'file',
  settings: ['buildid.dir'],
  paged: (args) => args.flag('funcs') ?? args.flag('line') ?? args.flag('vars') ?? false,
  async run(args, settings) {
    const operands = [...args.operands];
    // A leading path is the binary, as in `probe /bin/app main`, unless a line or a pattern makes it a probe point.
    const isTarget = !args.flag('exec') && !args.flag('vmlinux') && /^\.{0,2}\/[^:;]*$/.test(operands[0] ?? '');
    const verbosity = { quiet: args.flag('quiet') ?? false, verbose: args.flag('verbose') ?? false };
    const options: AddProbesOptions = {
      executable: isTarget ? operands.shift() : args.text('exec'),
      vmlinux: args.text('vmlinux'),
      symfs: args.text('symfs'),
      sourceDirectory: args.text('source'),
      buildIdDirectory: settings.get('buildid.dir'),
      inlines: !args.flag('no-inlines'),
      maxProbes: args.integer('max-probes', 1),
      force: args.flag('force'),
      dryRun: args.flag('dry-run'),
      onWarning: verbosity.quiet ? undefined : warn,
    };
    if (new Set(args.all('exec')).size > 1) throw invalidArgument('-x takes one file', 'Run probe once for each.');
    const action = chooseAction(args, operands.length > 0);
    if (action === 'funcs') {
      preferHugePages();
      const filter = anyOf([...args.all('funcs'), args.text('filter') ?? '']);
      print(functionsText(listFunctions({ ...options, filter, demangle: args.flag('demangle') })));
    } else if (action === 'line') {
      for (const range of args.all('line')) print(listLines(range, options).map(linesText).join('\n'));
    } else if (action === 'vars') {
      for (const point of args.all('vars')) {
        const scopes = listVariables(point, { ...options, filter: args.text('filter'), externs: args.flag('externs') });
        print(variablesText(point, scopes, args.flag('range') ?? false));
      }
    } else {
      const { change, printDefinitions, printList } = await import('./change');
      const texts = [
        ...args.all('add'),
        ...args.all('definition'),
        ...(operands.length > 0 ? [operands.join(' ')] : []),
      ];
      if (action === 'list') printList(anyOf(args.all('list')), options, verbosity);
      else if (action === 'definition') printDefinitions(texts, options);
      else await change(args.flag('del') ? (anyOf(args.all('del')) ?? '') : undefined, texts, options, verbosity);
    }
    return 0;
  },
});
