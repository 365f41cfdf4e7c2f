import { invalidArgument } from '../../../base/errors';
import type { Settings } from '../../../config/settings';
import type { Breakdown } from '../../../count/counters/rows';
import type { Arguments } from '../../options/arguments';
import { CsvFormat } from './csv';
import type { Format } from './format';
import { HumanFormat, type HumanOptions } from './human';
import { JsonFormat } from './json';
import { LocalNumbers } from './numbers';
import type { FORMAT_OPTIONS } from './options';

type FormatArguments = Pick<Arguments<keyof typeof FORMAT_OPTIONS>, 'text' | 'flag'>;

interface Style extends Omit<HumanOptions, 'numbers'> {
  metricsOnly?: boolean;
  marksSummary?: boolean;
}

export async function chooseFormat(
  args: FormatArguments,
  settings: Settings<'stat.big-num'>,
  style: Style,
): Promise<Format> {
  const separator = args.text('field-separator');
  if (separator !== undefined && args.flag('json-output')) throw invalidArgument('choose one of -x and -j');
  if (separator !== undefined && args.flag('big-num')) throw invalidArgument('-B cannot be combined with -x');
  const metrics = (args.flag('metric-only') ?? style.metricsOnly) ? await import('./metric-only') : undefined;
  if (separator !== undefined) {
    const Csv = metrics?.CsvMetrics ?? CsvFormat;
    return new Csv({ ...style, separator: separator === '\\t' ? '\t' : separator });
  }
  if (args.flag('json-output')) return new (metrics?.JsonMetrics ?? JsonFormat)();
  const numbers = new LocalNumbers(args.flag('big-num') ?? settings.get('stat.big-num') ?? true);
  return new (metrics?.HumanMetrics ?? HumanFormat)({ ...style, numbers });
}

const BREAKDOWN_OF_OPTION = new Map<string, Breakdown>([
  ['no-aggr', 'cpu'],
  ['per-core', 'core'],
  ['per-cluster', 'cluster'],
  ['per-cache', 'cache'],
  ['per-die', 'die'],
  ['per-socket', 'socket'],
  ['per-node', 'node'],
  ['per-thread', 'thread'],
]);

/** As in perf, the last one wins. */
export function breakdownFrom({ occurrences }: Pick<Arguments, 'occurrences'>): Breakdown | undefined {
  const last = occurrences.findLast(({ name }) => BREAKDOWN_OF_OPTION.has(name));
  if (!last || last.negated) return undefined;
  if (last.value === undefined) return BREAKDOWN_OF_OPTION.get(last.name);
  if (!/^l[1-4]$/i.test(last.value)) throw invalidArgument(`--per-cache takes L1, L2, L3 or L4, not '${last.value}'`);
  return `cache-${last.value.toLowerCase()}` as Breakdown;
}
