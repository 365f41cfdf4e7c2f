import { invalidArgument } from '../../../base/errors';
import { eventGroups } from '../../../perfdata/groups';
import type { Recording } from '../../../perfdata/recording';
import type { ProfileEvent, ProfileModel } from '../../../profile/model';
import { Histogram } from '../../../profile/report/histogram';
import { Table } from '../../../profile/report/table';
import { comments, qualityLines, settledKeys } from '../../profile-text';
import { whole } from '../../table-style';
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
interface Section {
  events: ProfileEvent[];
  title: string;
}

function sectionsOf(recording: Recording, { events }: ProfileModel, grouping: ReportText['grouping']): Section[] {
  const names = (members: readonly ProfileEvent[]): string => members.map(({ name }) => name).join(', ');
  if (grouping === 'none') return events.map((event) => ({ events: [event], title: event.name }));
  const groups = eventGroups(recording);
  if (grouping === 'all' && groups.length === events.length) return [{ events, title: names(events) }];
  return groups.map(({ members, text }) => {
    const own = members.flatMap(({ index }) => events[index] ?? []);
    const name = text.slice(0, text.indexOf('{')) || 'anon group';
    return { events: own, title: own.length > 1 ? `${name} { ${names(own)} }` : names(own) };
  });
}

function roughly(count: number): string {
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

export function printReport(recording: Recording, model: ProfileModel, options: ReportText): void {
  const { plan, output, quiet, sortingEvent, skipEmpty } = options;
  const sections = sectionsOf(recording, model, options.grouping);
  if (sortingEvent > 0 && !sections.some(({ events }) => sortingEvent < events.length))
    throw invalidArgument(
      `--group-sort-idx is ${sortingEvent}, but no group has more events than that`,
      'Add --group.',
    );
  const settled = [...settledKeys(plan.histogram)].map(([key, value]) => `${key}: ${value}`);
  if (!quiet) output.text(comments([...settled, '', ...qualityLines(model.quality), '']));
  for (const section of sections) {
    const { events } = section;
    if (skipEmpty && events.every(({ samples }) => samples === 0)) continue;
    const histograms = events.map((event) => new Histogram(model, event, plan.histogram));
    if (!quiet) output.text(comments(sectionLines(section, histograms, options.time)));
    const text = new TableText(new Table(histograms, plan, sortingEvent < events.length ? sortingEvent : 0), options);
    if (options.hierarchy) text.printHierarchy();
    else text.printRows();
    output.text('\n\n');
  }
}
