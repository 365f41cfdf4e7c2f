import { COMPUTATIONS } from '../../../profile/diff/comparison';
import type { Option } from '../../options/command';
import { GROUPING_OPTIONS } from '../../options/grouping-options';
import { INPUT_OPTIONS } from '../../input/recording-input';
import { refuse } from '../../options/refuse';
import { FILTER_OPTIONS, NAME_OPTIONS } from '../../options/sample-options';

export const OPTIONS = {
  compute: {
    short: 'c',
    value: 'method',
    complete: COMPUTATIONS,
    help: 'delta, delta-abs (default), ratio, or wdiff:WEIGHT,WEIGHT',
    differs: 'An entry that has gone shows its change too. The weights default to 1, and cycles is absent.',
  },
  order: {
    short: 'o',
    value: 'n',
    help: "sort by the change in the nth file, or by the baseline's shares for 0 (default: 1)",
    differs: 'An entry that has gone is sorted with the others, not put last.',
  },
  'baseline-only': {
    short: 'b',
    help: 'only entries that the baseline and another file both have',
    differs: "It does not change the baseline's shares.",
  },
  period: { short: 'p', help: 'add columns with the periods' },
  formula: { short: 'F', help: 'add a column that shows how each change is computed' },
  html: {
    value: 'file',
    optionalValue: true,
    complete: 'file',
    help: 'write a differential flame graph of two recordings, to diff.html or this file; - is standard output',
  },
  ...GROUPING_OPTIONS,
  percentage: { ...GROUPING_OPTIONS.percentage, differs: undefined },
  ...FILTER_OPTIONS,
  comms: { ...FILTER_OPTIONS.comms, short: 'C' },
  cpu: { ...FILTER_OPTIONS.cpu, short: undefined },
  dsos: { ...FILTER_OPTIONS.dsos, short: 'd' },
  time: {
    ...FILTER_OPTIONS.time,
    help: 'only these times: shares such as 10%/2, or START,STOP for each file, between colons',
  },
  ...NAME_OPTIONS,
  force: INPUT_OPTIONS.force,
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

export const TEXT_ONLY: OptionName[] = ['formula', 'field-separator'];

/** These do not apply to --html, whose page has its own controls. */
export const TABLE_ONLY: OptionName[] = [
  ...TEXT_ONLY,
  ...(['compute', 'order', 'baseline-only', 'period', 'sort', 'percentage', 'full-source-path', 'json'] as const),
  'only-js',
];

export const REFUSED = {
  ...refuse('branches are not compared', 'stream', 'cycles-hist'),
  ...refuse('use `perf-node check`, or openPerfData()', 'dump-raw-trace D'),
  ...refuse('use `perf-node script` for the addresses', 'verbose v'),
  ...refuse("the kernel's modules are always named", 'modules m'),
};
