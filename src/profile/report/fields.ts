import { invalidArgument, PerfError } from '../../base/errors';
import { nearest } from '../../base/nearest';
import type { Weights } from './histogram';
import { type KeyName, SORT_KEYS } from './keys';

export interface Metric {
  title: string;
  weight: keyof Weights;
  /** It is shown as a percentage of the event's period. */
  share: boolean;
}

/** In the order in which a prefix is tried. */
export const METRICS = {
  overhead: { title: 'Overhead', weight: 'period', share: true },
  overhead_sys: { title: 'sys', weight: 'kernel', share: true },
  overhead_us: { title: 'usr', weight: 'user', share: true },
  overhead_guest_sys: { title: 'guest sys', weight: 'guestKernel', share: true },
  overhead_guest_us: { title: 'guest usr', weight: 'guestUser', share: true },
  overhead_children: { title: 'Children', weight: 'inclusive', share: true },
  sample: { title: 'Samples', weight: 'samples', share: false },
  period: { title: 'Period', weight: 'period', share: false },
} satisfies Record<string, Metric>;

export type MetricName = keyof typeof METRICS;
/** What a report can be sorted by, and show a column of. */
export type Field = KeyName | MetricName;

const FIELDS = [...Object.keys(SORT_KEYS), ...Object.keys(METRICS)] as Field[];
const PERFS_OTHER_KEYS =
  /^((local_)?(weight|ins_lat|p_stage_cyc)|transaction|(symbol|dso)_(size|daddr)|cgroup(_id)?|(code|data)_page_size|addr|locked|tlb|mem|snoop|dcacheline|symbol_iaddr|phys_daddr|blocked|trace_fields)$/;

export function isKey(field: Field): field is KeyName {
  return field in SORT_KEYS;
}

function fieldNamed(word: string): Field {
  const typed = word.toLowerCase();
  const choices = `There are: ${FIELDS.join(', ')}.`;
  if (PERFS_OTHER_KEYS.test(typed)) {
    const message = `'${word}' is a key of perf's that perf-node does not support`;
    throw new PerfError('ERR_UNSUPPORTED_OPTION', message, { hint: choices });
  }
  const field = FIELDS.find((name) => name.startsWith(typed));
  if (field) return field;
  const guess = nearest(typed, FIELDS);
  throw invalidArgument(`unknown sort key or field '${word}'`, guess ? `Did you mean ${guess}?` : choices);
}

/** Names or their prefixes between commas. Each is a level of a hierarchy, unless braces join several. */
export function parseLevels(text: string): Field[][] {
  const levels = (text.match(/\{[^{}]*\}|[^\s,{}]+/g) ?? []).map((level) =>
    (level.match(/[^\s,{}]+/g) ?? []).map(fieldNamed),
  );
  if (levels.flat().length === 0) throw invalidArgument(`'${text}' names no sort key or field`);
  return levels;
}
