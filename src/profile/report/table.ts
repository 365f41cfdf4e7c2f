import { type Field, isKey, METRICS } from './fields';
import { type Entry, type Histogram, noWeights, percentOf, type Weights } from './histogram';
import { type Cell, compareCells, type KeyName } from './keys';
import type { ReportPlan } from './plan';

/** One line of a report, across the histograms that stand side by side. */
export interface Row {
  /** In the order of the histograms' keys. */
  cells: Cell[];
  /** Undefined where a histogram lacks it. */
  entries: (Entry | undefined)[];
}

/** A line of a hierarchy, which sums the rows that agree in the keys down to its level. */
export interface Level {
  cells: Cell[];
  weights: Weights[];
  /** On the last level, the one row that it stands for. */
  row: Row | undefined;
  /** Heaviest first. */
  below: Level[];
}

type Comparison<Item> = (first: Item, second: Item) => number;

/** Rows with a lower rank come first. */
type Ranking = (row: Row) => Cell['rank'];

const identity = (cells: readonly Cell[]): string => cells.map(({ id }) => id).join('\0');

/** Puts entries with the same cells in one row. The histograms have the same keys. */
export function joinRows(histograms: readonly (Histogram | undefined)[]): Row[] {
  if (histograms.length === 1)
    return histograms[0]?.entries.map((entry) => ({ cells: entry.cells, entries: [entry] })) ?? [];
  const rows = new Map<string, Row>();
  histograms.forEach((histogram, column) => {
    for (const entry of histogram?.entries ?? []) {
      const id = identity(entry.cells);
      const row = rows.get(id) ?? { cells: entry.cells, entries: histograms.map(() => undefined) };
      rows.set(id, row);
      row.entries[column] = entry;
    }
  });
  return [...rows.values()];
}

export function inTurn<Item>(comparisons: readonly Comparison<Item>[]): Comparison<Item> {
  return (first, second) => {
    for (const compare of comparisons) {
      const result = compare(first, second);
      if (result !== 0) return result;
    }
    return 0;
  };
}

export function byCell(index: number): Comparison<{ cells: Cell[] }> {
  return (first, second) => compareCells(first.cells[index], second.cells[index]);
}

/** By each ranking in turn. The ranks are found once, rather than in each of the many more comparisons. */
function sortedBy(rows: readonly Row[], rankings: readonly Ranking[]): Row[] {
  const levels = rankings.map((ranking) => rows.map(ranking));
  const order = rows.map((_, index) => index);
  order.sort((first, second) => {
    for (let level = 0; level < levels.length; level++) {
      const ranks = levels[level] as Cell['rank'][];
      const a = ranks[first] as Cell['rank'];
      const b = ranks[second] as Cell['rank'];
      if (a !== b) return a < b ? -1 : 1;
    }
    return 0;
  });
  return order.map((index) => rows[index] as Row);
}

/** The histograms of the events of a group, or of one event, as sorted rows. */
export class Table {
  /** All of them, whatever the limit. */
  readonly rows: Row[];
  /** The indexes of the histograms, in the order in which they sort the rows. */
  private readonly precedence: number[];

  constructor(
    readonly histograms: readonly Histogram[],
    private readonly plan: ReportPlan,
    /** The index of the histogram that sorts the rows first, and to which the percent limit applies. */
    readonly leader = 0,
  ) {
    this.precedence = [...new Set([leader, ...histograms.keys()])];
    this.rows = sortedBy(
      joinRows(histograms),
      plan.order.flatMap((field) => this.rankings(field)),
    );
  }

  reachesLimit(weights: readonly (Weights | undefined)[]): boolean {
    if (this.plan.percentLimit === 0) return true;
    const total = this.histograms[this.leader]?.total.period ?? 0;
    // In single precision, so that 0.1% of the samples reaches a limit of 0.1.
    return Math.fround(percentOf(weights[this.leader]?.inclusive ?? 0, total)) >= Math.fround(this.plan.percentLimit);
  }

  /** The rows, nested by the keys of each level in turn. */
  hierarchy(levels: readonly (readonly KeyName[])[], rows: readonly Row[] = this.rows): Level[] {
    const [keys = [], ...deeper] = levels;
    const positions = keys.map((key) => this.plan.histogram.keys.indexOf(key));
    const groups = new Map<string, { cells: Cell[]; members: Row[] }>();
    for (const row of rows) {
      const cells = positions.map((position) => row.cells[position] as Cell);
      const id = identity(cells);
      if (!groups.get(id)?.members.push(row)) groups.set(id, { cells, members: [row] });
    }
    const nested = [...groups.values()].map(({ cells, members }) => ({
      cells,
      weights: this.histograms.map((_, column) => sumOf(members.map(({ entries }) => entries[column]))),
      row: deeper.length === 0 ? members[0] : undefined,
      below: deeper.length === 0 ? [] : this.hierarchy(deeper, members),
    }));
    const byPeriod = this.precedence.map(
      (column) => (a: Level, b: Level) => (b.weights[column]?.period ?? 0) - (a.weights[column]?.period ?? 0),
    );
    return nested.sort(inTurn<Level>([...byPeriod, ...keys.map((_, index) => byCell(index))]));
  }

  private rankings(field: Field): Ranking[] {
    const { keys, trees } = this.plan.histogram;
    if (isKey(field)) {
      const position = keys.indexOf(field);
      return [({ cells }) => cells[position]?.rank ?? 0];
    }
    const { weight } = METRICS[field];
    const rankings = this.precedence.map(
      (column): Ranking =>
        (row) =>
          -(row.entries[column]?.[weight] ?? 0),
    );
    // Above call trees, a caller comes before a callee of the same weight.
    if (field === 'overhead_children' && trees) rankings.push(({ entries }) => entries[0]?.depth ?? 0);
    return rankings;
  }
}

function sumOf(parts: readonly (Weights | undefined)[]): Weights {
  const sum = noWeights();
  const names = Object.keys(sum) as (keyof Weights)[];
  for (const part of parts) for (const name of names) sum[name] += part?.[name] ?? 0;
  return sum;
}
