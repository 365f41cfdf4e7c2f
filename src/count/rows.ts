import { userOnlyName } from '../events/names';
import type { Count } from './count';
import { byOrigin, type CountedEvent } from './counted-event';
import { Tally } from './tally';

/** How the opened events are added up into rows. */
export interface Layout {
  /** One row for all kinds of core, rather than one each. */
  mergeHybrid?: boolean;
}

/** One line of the result, apart from its numbers. */
export interface RowHeading {
  /** The same for this row in every run. */
  id: string;
  /** As perf prints it. */
  name: string;
  /** The kind of core, where the row is of one alone. */
  core?: string;
  tally: Tally;
}

export interface Metric {
  /** Its key in the library's `metrics`. */
  name: string;
  value: number;
  /** What perf prints after it. */
  label: string;
  style: 'plain' | 'ratio' | 'percent' | 'fine-percent' | 'rate';
}

export interface Row {
  heading: RowHeading;
  count: Count;
  metrics: Metric[];
  /** How many runs the count is the mean of. */
  runs: number;
}

export function rowHeadings(events: readonly CountedEvent[], { mergeHybrid }: Layout): RowHeading[] {
  return byOrigin(events).flatMap((family) => {
    const { hybrid, key, origin } = family[0].spec;
    if (!hybrid || mergeHybrid) {
      const tally = new Tally(family);
      return [{ id: `${origin}`, name: nameOf(tally.event, hybrid ? key : undefined), tally }];
    }
    return family.map((event) => {
      const core = event.spec.pmu;
      return { id: `${origin} ${String(core)}`, name: nameOf(event), core, tally: new Tally([event], { family }) };
    });
  });
}

function nameOf({ spec, fellBackToUser }: CountedEvent, name = spec.name): string {
  return fellBackToUser ? userOnlyName({ ...spec, name }) : name;
}
