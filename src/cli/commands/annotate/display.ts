import type { AnnotatedEvent, Share } from '../../../annotate/annotation';
import { type AnnotatorOptions, configuredStyle } from '../../../annotate/annotator';
import type { Settings } from '../../../config/settings';
import { decimal, heatOf, whole } from '../../text/table-style';
import type { DISPLAY_SETTINGS } from './settings';

export const PERCENT_TYPES = ['local-period', 'local-hits', 'global-period', 'global-hits'] as const;

/** How an annotation is shown. */
export interface Display {
  source: boolean;
  useOffset: boolean;
  jumpArrows: boolean;
  lineNumbers: boolean;
  jumpCounts: boolean;
  rawBytes: boolean;
  /** Which instructions get an offset: 1 the targets of jumps, 2 calls too, 3 all. */
  offsetLevel: 1 | 2 | 3;
  column: 'percent' | 'samples' | 'period';
  /** Local shares are of the function and global ones of the recording; hits are samples. */
  percentType: (typeof PERCENT_TYPES)[number];
  /** Add the file and line to each hot instruction. */
  places?: boolean;
  fullPaths?: boolean;
}

type DisplaySettings = Settings<(typeof DISPLAY_SETTINGS)[number]>;

export function columnOf(period: boolean | undefined, samples: boolean | undefined): Display['column'] {
  return period ? 'period' : samples ? 'samples' : 'percent';
}

export function displayOf(settings: DisplaySettings): Display {
  const level = settings.get('annotate.offset_level') ?? 1;
  return {
    source: !settings.get('annotate.hide_src_code'),
    useOffset: settings.get('annotate.use_offset') ?? true,
    jumpArrows: settings.get('annotate.jump_arrows') ?? true,
    lineNumbers: settings.get('annotate.show_linenr') ?? false,
    jumpCounts: settings.get('annotate.show_nr_jumps') ?? false,
    rawBytes: false,
    offsetLevel: level >= 3 ? 3 : level === 2 ? 2 : 1,
    column: columnOf(settings.get('annotate.show_total_period'), settings.get('annotate.show_nr_samples')),
    percentType: 'local-period',
  };
}

export function annotatorOptionsOf(settings: DisplaySettings): AnnotatorOptions {
  return { disassemblerStyle: configuredStyle(settings) };
}

/** `style` is the name of a variable in the `colors` section of the config. */
export interface StyledText {
  text: string;
  style: 'normal' | 'top' | 'medium' | 'addr' | 'jump_arrows' | 'source';
}

export const styled = (text: string, style: StyledText['style'] = 'normal'): StyledText => ({ text, style });

/** A share above this is coloured, and is listed in a summary. */
export const WARM_PERCENT = 0.5;
const TITLES = { percent: 'Percent', samples: 'Samples', period: 'Period' };

/** The columns at the left, one for each event. */
export class ShareColumns {
  readonly heading: string;
  readonly blank: StyledText;
  private readonly width: number;
  /** Caches the last row's cells. Most rows have no samples, and they all share one `shares` array. */
  private latest: { shares: readonly Share[]; spans: StyledText[] } | undefined;

  constructor(
    private readonly events: readonly AnnotatedEvent[],
    private readonly display: Display,
    private readonly style: { width: number; showsZero: boolean },
  ) {
    const { column } = display;
    const digits = column === 'percent' ? [] : events.map((event) => whole(event[column]).length + 1);
    this.width = Math.max(style.width + (column === 'period' ? 4 : 0), ...digits);
    this.blank = styled(' '.repeat(this.width * events.length));
    this.heading = TITLES[column].padStart(style.width).padEnd(this.blank.text.length);
  }

  /** The largest percentage among the events. */
  percent(shares: readonly Share[]): number {
    return shares.reduce((most, share, index) => Math.max(most, this.percentOf(share, index)), 0);
  }

  spans(shares: readonly Share[]): StyledText[] {
    if (this.latest?.shares !== shares)
      this.latest = { shares, spans: shares.map((share, index) => this.cell(share, index)) };
    return this.latest.spans;
  }

  private cell(share: Share, index: number): StyledText {
    const { column } = this.display;
    const percent = this.percentOf(share, index);
    const text = column === 'percent' ? decimal(percent, 2) : whole(Math.round(share[column]));
    return styled((share.samples > 0 || this.style.showsZero ? text : '').padStart(this.width), heatOf(percent));
  }

  private percentOf(share: Share, index: number): number {
    const { percentType } = this.display;
    const event = this.events[index];
    const unit = percentType.endsWith('hits') ? 'samples' : 'period';
    const all = (percentType.startsWith('local') ? event : event?.total)?.[unit];
    return all ? (100 * share[unit]) / all : 0;
  }
}
