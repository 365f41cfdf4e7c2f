import { type Field, isKey, METRICS, type MetricName } from '../../profile/report/fields';
import { percentOf, type Weights } from '../../profile/report/histogram';
import { type KeyName, sortKey } from '../../profile/report/keys';
import type { ReportPlan } from '../../profile/report/plan';
import type { Row, Table } from '../../profile/report/table';
import { metricHeading } from '../commands/report/table-text';
import { decimal, heatOf, whole } from '../text/table-style';
import { type Line, padded, type Span, widthOf } from './line';

const GAP = { text: '  ' };

export function shareSpan(text: string, percent: number): Span {
  return { text, style: heatOf(percent) };
}

/** Lays out the lines of a table. */
export class Columns {
  constructor(
    private readonly table: Table,
    private readonly plan: ReportPlan,
    /** By position; 0 fits a column to its text. */
    private readonly fixedWidths: readonly number[],
    /** Kept from one table to the next, so that the columns of a live profile do not jump about. */
    private readonly widest: Map<KeyName, number>,
  ) {
    plan.histogram.keys.forEach((key, position) => {
      if (key === plan.columns.at(-1)) return;
      let width = widest.get(key) ?? sortKey(key).title.length;
      for (const cell of new Set(table.rows.map(({ cells }) => cells[position])))
        width = Math.max(width, widthOf(cell?.text ?? ''));
      widest.set(key, width);
    });
  }

  heading(): Line {
    return this.joined(' ', this.plan.columns, (field) =>
      isKey(field) ? this.name(field, sortKey(field).title) : this.metricTitle(field),
    );
  }

  row(mark: string, { cells, entries }: Row): Line {
    const { keys } = this.plan.histogram;
    return this.joined(mark, this.plan.columns, (field) =>
      isKey(field) ? this.name(field, cells[keys.indexOf(field)]?.text ?? '') : this.numbers(field, entries),
    );
  }

  /** In a hierarchy the numbers come first, and then the names of one level. */
  levelHeading(): Line {
    const titles = this.plan.levels.map((keys) => keys.map((key) => sortKey(key).title.trim()).join('+'));
    return [...this.joined(' ', this.metrics, (name) => this.metricTitle(name)), GAP, { text: titles.join(' / ') }];
  }

  level(mark: string, weights: readonly Weights[], names: string): Line {
    return [...this.joined(mark, this.metrics, (name) => this.numbers(name, weights)), GAP, { text: names }];
  }

  private get metrics(): MetricName[] {
    return this.plan.columns.filter((field) => !isKey(field));
  }

  private joined<Name extends Field>(mark: string, fields: readonly Name[], spansOf: (field: Name) => Line): Line {
    return [{ text: mark }, ...fields.flatMap((field, index) => [index > 0 ? GAP : { text: ' ' }, ...spansOf(field)])];
  }

  private fixedWidth(field: Field): number {
    return this.fixedWidths[this.plan.columns.indexOf(field)] ?? 0;
  }

  private name(key: KeyName, text: string): Line {
    const width = this.fixedWidth(key) || this.widest.get(key);
    if (width === undefined) return [{ text }];
    const cell = padded(text, width);
    // The padding is a separate span, so that Terminal can reposition the cursor after non-ASCII text.
    return [{ text: cell.trimEnd() }, { text: cell.slice(cell.trimEnd().length) }];
  }

  private metricTitle(name: MetricName): Line {
    const { title, each } = metricHeading(name, this.plan, this.fixedWidth(name));
    const width = each * this.table.histograms.length;
    return [{ text: title.slice(0, width).padStart(width) }];
  }

  private numbers(name: MetricName, weights: readonly (Weights | undefined)[]): Line {
    const { weight, share } = METRICS[name];
    const { each } = metricHeading(name, this.plan, this.fixedWidth(name));
    return this.table.histograms.map(({ total }, index) => {
      const value = weights[index]?.[weight] ?? 0;
      if (weight === 'inclusive' && !this.plan.histogram.children) return { text: 'N/A'.padStart(each) };
      if (!share) return { text: ` ${whole(value)}`.padStart(each) };
      const percent = percentOf(value, total.period);
      return shareSpan(` ${decimal(percent, 2)}%`.padStart(each), percent);
    });
  }
}
