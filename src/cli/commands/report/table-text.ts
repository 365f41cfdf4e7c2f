import { isKey, METRICS, type MetricName } from '../../../profile/report/fields';
import { type Histogram, percentOf, type Weights } from '../../../profile/report/histogram';
import { type Cell, type KeyName, sortKey } from '../../../profile/report/keys';
import type { ReportPlan } from '../../../profile/report/plan';
import type { Level, Row, Table } from '../../../profile/report/table';
import { keyHeading, settledKeys } from '../../text/profile-text';
import { decimal, type Heading, type TableStyle, whole } from '../../text/table-style';
import type { TextBuffer } from '../../io/text-buffer';
import { type CallGraphLayout, CallGraphText } from './call-graph-text';

export interface TextOptions {
  plan: ReportPlan;
  style: TableStyle;
  callGraph: CallGraphLayout | undefined;
  widths: readonly number[];
  quiet: boolean;
  /** The most entries of a table, or of each level of a hierarchy. */
  entries?: number;
  output: TextBuffer;
}

interface Column extends Heading {
  isMetric: boolean;
  text(cells: readonly Cell[], weights: readonly (Weights | undefined)[]): string;
}

const SHARE_WIDTH = 8;
const COUNT_WIDTH = 12;
const INDENT = 3;

/** `each` is the width for one event. */
export function metricHeading(name: MetricName, plan: ReportPlan, fixedWidth: number): { title: string; each: number } {
  const isSelf = name === 'overhead' && plan.histogram.children && plan.columns.includes('overhead_children');
  const title = isSelf ? 'Self' : METRICS[name].title;
  return { title, each: fixedWidth || Math.max(METRICS[name].share ? SHARE_WIDTH : COUNT_WIDTH, title.length) };
}

/** Prints the rows of one event or group, each with its call graph. */
export class TableText {
  private readonly columns: Column[];
  private readonly hidden: ReadonlyMap<KeyName, string>;
  private readonly leader: Histogram;
  private readonly rows: Row[];
  private readonly graphs: CallGraphText | undefined;

  constructor(
    private readonly table: Table,
    private readonly options: TextOptions,
  ) {
    const { plan, widths, callGraph, style, output } = options;
    this.hidden = settledKeys(plan.histogram);
    this.leader = table.histograms[table.leader] as Histogram;
    this.rows = table.rows.filter(({ entries }) => table.reachesLimit(entries)).slice(0, options.entries);
    this.columns = plan.columns.flatMap((field, index) => {
      const width = widths[index] ?? 0;
      if (!isKey(field)) return this.metricColumn(field, width);
      return this.hidden.has(field) ? [] : this.keyColumn(field, width);
    });
    const { period } = this.leader.total;
    const least = Math.floor((period * (plan.histogram.trees?.threshold ?? 0)) / 100);
    this.graphs = callGraph && new CallGraphText(callGraph, style, output, period, least);
  }

  printRows(): void {
    const { style, output, quiet } = this.options;
    if (!quiet) output.text(style.header(this.columns));
    for (const row of this.rows) {
      const cells = this.columns.map((column) => column.text(row.cells, row.entries));
      output.text(style.line(cells, this.columns));
      this.printGraph(row);
    }
  }

  printHierarchy(): void {
    const { plan, quiet, output } = this.options;
    const levels = plan.levels
      .map((keys) => keys.filter((key) => !this.hidden.has(key)))
      .filter(({ length }) => length);
    if (!quiet) output.text(this.hierarchyHeader(levels));
    this.printLevels(this.table.hierarchy(levels), 0, Math.max(0, levels.length - 1) * INDENT);
  }

  private get metrics(): Column[] {
    return this.columns.filter(({ isMetric }) => isMetric);
  }

  private hierarchyHeader(levels: readonly (readonly KeyName[])[]): string {
    const { style } = this.options;
    const title = levels.map((keys) => keys.map((key) => sortKey(key).title.trim()).join('+')).join(' / ');
    const indent = Math.max(0, levels.length - 1) * INDENT;
    const numbers = this.metrics.map((column) => column.title.padStart(column.width)).join('  ');
    const merged = [{ title: numbers, width: indent + numbers.length }];
    return style.header([...(style.separator ? this.metrics : merged), { title, width: title.length, names: true }]);
  }

  private printLevels(levels: readonly Level[], depth: number, gap: number): void {
    const { style, output, plan } = this.options;
    const indent = ' '.repeat(depth * INDENT);
    const padding = style.separator ? '' : ' '.repeat(gap);
    const shown = levels.filter(({ weights }) => this.table.reachesLimit(weights)).slice(0, this.options.entries);
    for (const { cells, weights, row, below } of shown) {
      const names = cells.map(({ text }, index) => (index ? '' : padding) + style.name(text.trim()));
      output.text(indent + style.line([...this.metrics.map((column) => column.text(cells, weights)), ...names], []));
      if (row) this.printGraph(row);
      else this.printLevels(below, depth + 1, gap);
    }
    if (depth === 0 || shown.length > 0) return;
    const blanks = this.metrics.map(({ width }) => style.number('', width));
    output.text(indent + style.line([...blanks, `${padding}no entry >= ${decimal(plan.percentLimit, 2)}%`], []));
  }

  private printGraph({ cells, entries }: Row): void {
    const entry = entries[this.table.leader];
    if (!entry || !this.graphs) return;
    const repeats = this.options.plan.histogram.keys[0] === 'symbol' ? String(cells[0]?.value) : undefined;
    this.graphs.print({ roots: this.leader.callTree(entry), period: entry.inclusive, repeats });
  }

  private keyColumn(key: KeyName, fixedWidth: number): Column {
    const { plan, style } = this.options;
    const position = plan.histogram.keys.indexOf(key);
    const heading = keyHeading(key, position, this.options.entries === undefined ? this.table.rows : this.rows);
    const width = fixedWidth || heading.width;
    const text: Column['text'] = (cells) => style.name(cells[position]?.text ?? '', fixedWidth || undefined);
    return { ...heading, width, isMetric: false, text };
  }

  private metricColumn(name: MetricName, fixedWidth: number): Column {
    const { plan, style } = this.options;
    const { histograms } = this.table;
    const { weight, share } = METRICS[name];
    const { title, each } = metricHeading(name, plan, fixedWidth);
    const width = Math.max(each * histograms.length, title.length);
    const part = ({ total }: Histogram, value: number): string => {
      if (weight === 'inclusive' && !plan.histogram.children) return style.number('N/A', each);
      if (!share) return style.number(` ${whole(value)}`, each);
      const percent = percentOf(value, total.period);
      return style.number(` ${decimal(percent, 2)}%`, each, percent);
    };
    const text: Column['text'] = (_, weights) => {
      const parts = histograms.reduce(
        (all, histogram, index) => all + part(histogram, weights[index]?.[weight] ?? 0),
        '',
      );
      return style.separator === undefined
        ? ' '.repeat(width - each * histograms.length) + parts
        : parts.replace(' ', '');
    };
    return { title, width, isMetric: true, text };
  }
}
