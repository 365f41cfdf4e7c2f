import { invalidArgument } from '../../../base/errors';
import { eventGroups } from '../../../perfdata/groups';
import type { ProfileEvent, ProfileModel } from '../../../profile/model';
import { Histogram } from '../../../profile/report/histogram';
import { Table } from '../../../profile/report/table';
import { comments, qualityLines, settledKeys } from '../../text/profile-text';
import { whole } from '../../text/table-style';
import { TableText, type TextOptions } from './table-text';

export interface ReportText extends TextOptions {
  /** 'all' puts events side by side even where they were not recorded as a group. */
  grouping: 'none' | 'recorded' | 'all';
  sortingEvent: number;
  hierarchy: boolean;
  skipEmpty: boolean;
  /** As after --time. */
  time: string | undefined;
}

/** The events that share a table. */
export interface Section {
  events: ProfileEvent[];
  title: string;
}

function allSections({ events, features }: ProfileModel, grouping: ReportText['grouping']): Section[] {
  const names = (members: readonly ProfileEvent[]): string => members.map(({ name }) => name).join(', ');
  if (grouping === 'none') return events.map((event) => ({ events: [event], title: event.name }));
  const groups = eventGroups({ events, features });
  if (grouping === 'all' && groups.length === events.length) return [{ events, title: names(events) }];
  return groups.map(({ members: own, text }) => {
    const name = text.slice(0, text.indexOf('{')) || 'anon group';
    return { events: own, title: own.length > 1 ? `${name} { ${names(own)} }` : names(own) };
  });
}

export function sectionsOf(
  model: ProfileModel,
  { grouping, sortingEvent, skipEmpty }: Pick<ReportText, 'grouping' | 'sortingEvent' | 'skipEmpty'>,
): Section[] {
  const sections = allSections(model, grouping);
  if (sortingEvent > 0 && !sections.some(({ events }) => sortingEvent < events.length))
    throw invalidArgument(
      `--group-sort-idx is ${sortingEvent}, but no group has more events than that`,
      'Add --group.',
    );
  return sections.filter(({ events }) => !skipEmpty || events.some(({ samples }) => samples > 0));
}

export function roughly(count: number): string {
  let unit = 0;
  for (; count > 1000 && unit < 3; unit++) count /= 1000;
  return `${Math.floor(count)}${' KMG'.charAt(unit)}`;
}

function sectionLines(
  { events, title }: Section,
  histograms: readonly Histogram[],
  time: string | undefined,
): string[] {
  const sum = (field: 'samples' | 'period'): number => histograms.reduce((all, { total }) => all + total[field], 0);
  const slices = time === undefined ? '' : ` (time slices: ${time})`;
  return [
    `Samples: ${roughly(sum('samples'))} of event${events.length > 1 ? 's' : ''} '${title}'${slices}`,
    `Event count (approx.): ${whole(sum('period'))}`,
    '',
  ];
}

export function printReport(model: ProfileModel, options: ReportText): void {
  const sections = sectionsOf(model, options);
  const { plan, output, quiet, sortingEvent } = options;
  const settled = [...settledKeys(plan.histogram)].map(([key, value]) => `${key}: ${value}`);
  if (!quiet) output.text(comments([...settled, '', ...qualityLines(model.quality), '']));
  for (const section of sections) {
    const { events } = section;
    const histograms = events.map((event) => new Histogram(model, event, plan.histogram));
    if (!quiet) output.text(comments(sectionLines(section, histograms, options.time)));
    const text = new TableText(new Table(histograms, plan, sortingEvent < events.length ? sortingEvent : 0), options);
    if (options.hierarchy) text.printHierarchy();
    else text.printRows();
    output.text('\n\n');
  }
}
