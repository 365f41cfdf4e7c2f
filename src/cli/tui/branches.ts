// The entries of a table, and their call trees, as the branches of an outline.
import type { CallNode } from '../../profile/report/call-tree';
import { type Histogram, percentOf } from '../../profile/report/histogram';
import type { Cell, KeyName } from '../../profile/report/keys';
import type { ReportPlan } from '../../profile/report/plan';
import type { Level, Row, Table } from '../../profile/report/table';
import { type CallGraphLayout, chainsOf } from '../commands/report/call-graph-text';
import { decimal, whole } from '../text/table-style';
import { type Columns, shareSpan } from './columns';
import type { Span } from './line';
import type { Branch } from './outline';

/** What a line is about. */
export interface Subject {
  cells: Partial<Record<KeyName, Cell>>;
  /** In a call tree, the line's own function. `cells` are then those of the tree's entry. */
  frame?: string;
}

const INDENT = 3;

const keyOf = (cells: readonly Cell[]): string => cells.map(({ text }) => text).join('\0');
const cellsByKey = (keys: readonly KeyName[], cells: readonly Cell[]): Subject['cells'] =>
  Object.fromEntries(keys.map((key, index) => [key, cells[index]]));

/** Drops a first line that only repeats the entry, which would take a key press to get past. */
function withoutRepeat(roots: readonly CallNode[], symbol: Cell | undefined): readonly CallNode[] {
  const [trunk, other] = roots;
  if (!trunk || other || trunk.frames[0] !== symbol?.value) return roots;
  if (trunk.frames.length > 1) return [{ ...trunk, frames: trunk.frames.slice(1) }];
  return trunk.children.length > 0 ? trunk.children : roots;
}

/** A branch for each row of a table, which may have very many. */
class RowBranch implements Branch<Subject> {
  constructor(
    private readonly row: Row,
    private readonly keys: readonly KeyName[],
    private readonly columns: Columns,
    readonly below: Branch<Subject>['below'],
  ) {}

  get key(): string {
    return keyOf(this.row.cells);
  }

  get subject(): Subject {
    return { cells: cellsByKey(this.keys, this.row.cells) };
  }

  line(mark: string): readonly Span[] {
    return this.columns.row(mark, this.row);
  }
}

export class Branches {
  private readonly leader: Histogram;
  /** The period below which a call tree has nothing to show. */
  private readonly least: number;

  constructor(
    private readonly table: Table,
    private readonly plan: ReportPlan,
    private readonly columns: Columns,
    private readonly layout: CallGraphLayout | undefined,
  ) {
    const { trees } = plan.histogram;
    this.leader = table.histograms[table.leader] as Histogram;
    this.least = trees?.fractal ? 0 : Math.floor((this.leader.total.period * (trees?.threshold ?? 0)) / 100);
  }

  ofRows(): Branch<Subject>[] {
    return this.table.rows
      .filter(({ entries }) => this.table.reachesLimit(entries))
      .map((row) => new RowBranch(row, this.plan.histogram.keys, this.columns, this.treeOf(row, 1)));
  }

  ofLevels(
    levels = this.table.hierarchy(this.plan.levels),
    outer: Subject['cells'] = {},
    depth = 0,
  ): Branch<Subject>[] {
    return levels
      .filter(({ weights }) => this.table.reachesLimit(weights))
      .map(({ cells, weights, row, below }: Level) => {
        const known = { ...outer, ...cellsByKey(this.plan.levels[depth] ?? [], cells) };
        const names = cells.map(({ text }) => text.trim()).join('  ');
        return {
          key: keyOf(cells),
          subject: { cells: known },
          line: (mark) => this.columns.level(' '.repeat(depth * INDENT) + mark, weights, names),
          below: row ? this.treeOf(row, depth + 1) : () => this.ofLevels(below, known, depth + 1),
        };
      });
  }

  private treeOf(row: Row, depth: number): Branch<Subject>['below'] {
    const { layout, leader, plan } = this;
    const entry = row.entries[this.table.leader];
    if (!layout || !entry || !plan.histogram.trees || !leader.event.hasStacks || entry.inclusive < this.least)
      return undefined;
    return () => {
      const cells = cellsByKey(plan.histogram.keys, row.cells);
      const tree = new TreeBranches(layout, cells, leader.total.period);
      const roots = leader.callTree(entry);
      if (layout.type === 'flat' || layout.type === 'folded') return tree.ofChains(roots, this.least, depth);
      return tree.ofNodes(withoutRepeat(roots, cells.symbol), entry.inclusive, depth);
    };
  }
}

/** The lines of one entry's call tree. */
class TreeBranches {
  constructor(
    private readonly layout: CallGraphLayout,
    private readonly cells: Subject['cells'],
    private readonly total: number,
  ) {}

  /** `above` is the parent's period, which is the base for percentages in the fractal layout. */
  ofNodes(nodes: readonly CallNode[], above: number, depth: number): Branch<Subject>[] {
    return nodes.slice(0, this.layout.printLimit || Infinity).map(({ frames, period, samples, ...node }) => {
      const value = this.value(period, samples, this.layout.type === 'fractal' ? above : this.total);
      const onward = () => this.ofNodes(node.children, period - node.selfPeriod, depth + 1);
      return this.run(frames, frames[0] ?? '', value, depth, node.children.length > 0 ? onward : undefined);
    });
  }

  ofChains(roots: readonly CallNode[], least: number, depth: number): Branch<Subject>[] {
    return chainsOf(roots, least, this.layout.printLimit).map(({ frames, period, samples }) => {
      const folded = frames.join(';');
      const value = this.value(period, samples, this.total);
      return this.run(this.layout.type === 'folded' ? [folded] : frames, folded, value, depth, undefined);
    });
  }

  private value(period: number, samples: number, total: number): Span {
    if (this.layout.value !== 'percent') return { text: whole(this.layout.value === 'period' ? period : samples) };
    const percent = percentOf(period, total);
    return shareSpan(`${decimal(percent, 2)}%`, percent);
  }

  /** A run of frames with the same samples. The first shows the value, and the others are listed below it. */
  private run(
    [first = '', ...rest]: readonly string[],
    key: string,
    value: Span,
    depth: number,
    onward: Branch<Subject>['below'],
  ): Branch<Subject> {
    const { cells } = this;
    const indent = ' '.repeat(depth * INDENT);
    const follower = (frame: string, index: number): Branch<Subject> => ({
      key: `\0${index}`,
      subject: { cells, frame },
      line: () => [{ text: `${indent}  ${' '.repeat(value.text.length)} ${frame}` }],
    });
    return {
      key,
      subject: { cells, frame: first },
      line: (mark) => [{ text: `${indent}${mark} ` }, value, { text: ` ${first}` }],
      below: rest.length > 0 || onward ? () => [...rest.map(follower), ...(onward?.() ?? [])] : undefined,
    };
  }
}
