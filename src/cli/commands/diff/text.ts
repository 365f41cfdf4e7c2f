import type { Comparison, ComparisonPlan } from '../../../profile/diff/comparison';
import type { Row } from '../../../profile/report/table';
import { keyHeading, settledKeys } from '../../text/profile-text';
import { decimal, type Heading, type TableStyle, whole } from '../../text/table-style';
import type { TextBuffer } from '../../io/text-buffer';

export interface DiffText {
  plan: ComparisonPlan;
  style: TableStyle;
  periods: boolean;
  formulas: boolean;
  quiet: boolean;
  output: TextBuffer;
}

interface Column extends Heading {
  text(row: Row): string;
}

const SHARE_WIDTH = 7;
const NUMBER_WIDTH = 14;
const FORMULA_WIDTH = 70;
const TITLES = { delta: 'Delta', 'delta-abs': 'Delta Abs', ratio: 'Ratio', wdiff: 'Weighted diff' };

function formula(comparison: Comparison, { compute, weights }: ComparisonPlan, row: Row, file: number): string {
  const period = (at: number): string => whole(comparison.period(row, at));
  const share = (at: number): string => `(${period(at)} * 100 / ${whole(comparison.total(at))})`;
  if (comparison.change(row, file) === null) return '';
  if (compute === 'ratio') return `${period(file)} / ${period(0)}`;
  if (compute === 'wdiff') return `(${period(file)} * ${weights[1]}) - (${period(0)} * ${weights[0]})`;
  return `${share(file)} - ${share(0)}`;
}

function fileColumns(comparison: Comparison, { plan, style, periods, formulas }: DiffText, file: number): Column[] {
  const { compute } = plan;
  const isDelta = compute.startsWith('delta');
  const column = (name: string, least: number, cell: (row: Row) => [text: string, percent?: number]): Column => {
    const title = comparison.histograms.length > 2 ? `${name}/${file}` : name;
    const width = Math.max(least, title.length);
    const text = (row: Row): string => {
      const [shown, percent] = cell(row);
      return style.number(shown, width, percent);
    };
    return { title, width, text };
  };
  const baseline = column('Baseline', 0, (row) => {
    const percent = comparison.percent(row, 0);
    return row.entries[0] ? [decimal(percent, 2) + (style.separator ? '' : '%'), percent] : [''];
  });
  const change = column(TITLES[compute], isDelta ? SHARE_WIDTH : NUMBER_WIDTH, (row) => {
    const value = comparison.change(row, file);
    if (value === null) return [row.entries[file] ? 'N/A' : ''];
    if (isDelta) return [`${value < 0 ? '' : '+'}${decimal(value, 2)}%`, value];
    return [compute === 'ratio' ? decimal(value, 6) : whole(value)];
  });
  const columns = [file === 0 ? baseline : change];
  if (formulas && file > 0)
    columns.push(column('Formula', FORMULA_WIDTH, (row) => [formula(comparison, plan, row, file)]));
  const period = (row: Row): [string] => [comparison.histograms[file] ? whole(comparison.period(row, file)) : ''];
  if (periods) columns.push(column(file === 0 ? 'Base period' : 'Period', NUMBER_WIDTH, period));
  return columns;
}

export function printComparison(comparison: Comparison, options: DiffText): void {
  const { style, output, quiet } = options;
  const { histogram } = options.plan.report;
  const hidden = settledKeys(histogram);
  const columns = comparison.histograms.flatMap((_, file) => fileColumns(comparison, options, file));
  for (const [position, key] of histogram.keys.entries()) {
    if (hidden.has(key)) continue;
    const heading = keyHeading(key, position, comparison.rows);
    columns.push({ ...heading, text: ({ cells }) => style.name(cells[position]?.text ?? '') });
  }
  if (!quiet) output.text(style.header(columns));
  for (const row of comparison.rows) {
    const cells = columns.map((column) => column.text(row));
    output.text(style.line(cells, columns));
  }
}
