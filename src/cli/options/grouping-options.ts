// The options by which `report` and `diff` put samples into entries.
import { oneOf } from '../../base/checks';
import type { GroupingOptions } from '../../profile/report/plan';
import type { SampleFilterOptions } from '../../samples/sample-filter';
import type { Arguments } from './arguments';
import type { Option } from './command';

export const GROUPING_OPTIONS = {
  sort: {
    short: 's',
    value: 'keys',
    help: 'what tells entries apart: comm, pid, tid, tgid, dso, symbol, srcline, srcfile, cpu, parent and more; +KEYS adds to the default',
    differs: 'It adds tid, tgid and wait, and lacks the keys for memory accesses, weights, sizes and cgroups.',
  },
  percentage: {
    value: 'kind',
    complete: ['absolute', 'relative'],
    help: 'shares are of all samples (absolute, the default), or of those that pass the filters (relative)',
    differs: 'With relative, call graphs are relative too.',
  },
  'only-js': { help: 'show only JavaScript, and count all other code towards the function that called it' },
  'field-separator': {
    short: 't',
    value: 'text',
    help: 'put this between the columns, and a dot in its place within names',
    differs: "Fields are not padded, and a name that a spreadsheet would take for a formula gets a ' in front.",
  },
  'full-source-path': { help: 'give source files by their whole path' },
  quiet: { short: 'q', help: 'print no comment lines', differs: 'Warnings still go to standard error.' },
  json: { help: 'print one JSON document' },
} satisfies Record<string, Option>;

type Reader = Pick<Arguments<keyof typeof GROUPING_OPTIONS>, 'text' | 'flag'>;

/** Leaves out the time and CPU filters, which are applied while loading. */
export function groupingOptions(
  args: Reader,
  { comms, pids, tids, dsos, symbols }: SampleFilterOptions,
): GroupingOptions {
  const percentage = args.text('percentage');
  return {
    ...{ comms, pids, tids, dsos, symbols },
    sort: args.text('sort'),
    percentage:
      percentage === undefined ? undefined : oneOf('--percentage', percentage, ['absolute', 'relative'] as const),
    onlyJs: args.flag('only-js'),
    fullPaths: args.flag('full-source-path'),
  };
}
