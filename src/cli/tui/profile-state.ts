import type { ProfileEvent, ProfileModel } from '../../profile/model';
import type { ReportFilters } from '../../profile/report/classifier';
import { Histogram } from '../../profile/report/histogram';
import type { KeyName } from '../../profile/report/keys';
import type { ReportPlan } from '../../profile/report/plan';
import { Table } from '../../profile/report/table';
import { type ReportText, roughly, type Section, sectionsOf } from '../commands/report/text';
import { whole } from '../text/table-style';
import { Branches, type Subject } from './branches';
import { Columns } from './columns';
import type { Line } from './line';
import type { Branch } from './outline';
import type { Zoom } from './zoom';

/** How the command line wants a profile shown. */
export type Layout = Pick<
  ReportText,
  'plan' | 'callGraph' | 'hierarchy' | 'widths' | 'grouping' | 'sortingEvent' | 'skipEmpty'
>;

export interface Shown {
  /** The title's text about the samples and events, and their total period. */
  samples: string;
  period: string;
  heading: Line;
  roots: Branch<Subject>[];
}

/** The choices that decide what the browser lists. */
export class ProfileState {
  /** The index into `sections`. */
  section = 0;
  sortingEvent: number;
  relative: boolean;
  onlyJs: boolean;
  percentLimit: number | undefined;
  /** In the order applied, with at most one of each kind. */
  zooms: Zoom[] = [];
  private readonly widest = new Map<KeyName, number>();

  constructor(
    private readonly layout: Layout,
    public model: ProfileModel,
  ) {
    this.sortingEvent = layout.sortingEvent;
    this.relative = layout.plan.histogram.relative;
    this.onlyJs = layout.plan.histogram.onlyJs;
  }

  get sections(): Section[] {
    return sectionsOf(this.model, this.layout);
  }

  get events(): readonly ProfileEvent[] {
    return this.sections[this.section]?.events ?? [];
  }

  /** The event by which the rows are sorted. */
  get event(): ProfileEvent | undefined {
    return this.events[this.sortingEvent] ?? this.events[0];
  }

  /** The command line's filters, narrowed by the zooms. */
  get filters(): ReportFilters {
    const { comms, pids, tids, dsos, symbols, symbolFilter } = this.layout.plan.histogram;
    const given: ReportFilters = { comms, pids, tids, dsos, symbols, symbolFilter };
    return this.zooms.reduce((all, { filters }) => ({ ...all, ...filters }), given);
  }

  zoomOf(kind: Zoom['kind']): Zoom | undefined {
    return this.zooms.find((zoom) => zoom.kind === kind);
  }

  /** Sets the zoom of this kind, or removes it if `zoom` is undefined. */
  setZoom(kind: Zoom['kind'], zoom?: Zoom): void {
    this.zooms = [...this.zooms.filter((other) => other.kind !== kind), ...(zoom ? [zoom] : [])];
  }

  show(): Shown {
    const { layout, events, event, sections, model } = this;
    if (!event) return { samples: 'No samples', period: '0', heading: [], roots: [] };
    const plan = this.plan();
    const histograms = events.map((each) => new Histogram(model, each, plan.histogram));
    const table = new Table(histograms, plan, events.indexOf(event));
    const columns = new Columns(table, plan, layout.widths, this.widest);
    const branches = new Branches(table, plan, columns, layout.callGraph);
    const sum = (field: 'samples' | 'period'): number => histograms.reduce((all, { total }) => all + total[field], 0);
    const which = sections.length > 1 ? ` (${this.section + 1}/${sections.length})` : '';
    const title = `event${events.length > 1 ? 's' : ''} '${sections[this.section]?.title}'${which}`;
    return {
      samples: `Samples: ${roughly(sum('samples')).trimEnd()} of ${title}`,
      period: whole(sum('period')),
      heading: layout.hierarchy ? columns.levelHeading() : columns.heading(),
      roots: layout.hierarchy ? branches.ofLevels() : branches.ofRows(),
    };
  }

  private plan(): ReportPlan {
    const { relative, onlyJs, percentLimit } = this;
    const { plan } = this.layout;
    const trees = plan.histogram.trees && { ...plan.histogram.trees };
    if (trees && percentLimit !== undefined) trees.threshold = percentLimit;
    const histogram = { ...plan.histogram, ...this.filters, relative, onlyJs, trees };
    return { ...plan, histogram, percentLimit: percentLimit ?? plan.percentLimit };
  }
}
