import { ROOT } from '../../stack-table';
import type { PageColumns, PageFacts, PageFunction, PageGroup } from '../data';
import { ALL, type Branch, Callee, Caller, type Weighed } from './branch';
import { CallTree } from './call-tree';
import { foldToJavaScript } from './fold';
import { FOLDED } from './fold-rules';
import { Measure } from './measure';

/** In milliseconds from the start. */
export type Range = [from: number, to: number];

/** What the controls are set to. An empty text means "all". */
export interface Choices {
  event: number;
  /** A number, or 'scripts' for those that run JavaScript. */
  thread: string;
  /** A kind of wait, or 'busy' for all but the idle ones. */
  wait: string;
  range: Range | undefined;
  inverted: boolean;
  jsOnly: boolean;
  /** In a comparison: whose widths are shown, and whether shares or amounts are compared. */
  baselineWidths: boolean;
  amounts: boolean;
}

const EVERYTHING: PageFunction = { name: 'all', place: '', category: null, role: null };

/** The data of the page. */
export class Recordings {
  readonly functions: PageFunction[];
  readonly isComparison: boolean;
  private readonly everything: CallTree;
  private scripts: CallTree | undefined;

  constructor(
    readonly facts: PageFacts,
    readonly columns: PageColumns,
  ) {
    this.functions = [...facts.functions, ...Object.values(FOLDED)];
    this.isComparison = facts.recordings.length > 1;
    this.everything = CallTree.of(columns, this.functions.length);
  }

  fn(id: number): PageFunction {
    return id === ALL ? EVERYTHING : (this.functions[id] as PageFunction);
  }

  tree(jsOnly: boolean): CallTree {
    if (!jsOnly) return this.everything;
    return (this.scripts ??= foldToJavaScript(this.everything, this.functions));
  }

  /** The amounts of the rows, less what lies outside a range. A wait counts for as long as it overlaps. */
  within([from, to]: Range): Pick<PageColumns, 'period' | 'count'> {
    const { facts, columns } = this;
    const [period, count] = [new Float64Array(facts.rowCount), new Uint32Array(facts.rowCount)];
    const isWait = facts.groups.map(({ event }) => facts.events[event]?.offCpu);
    for (let row = 0; row < facts.rowCount; row++) {
      const start = (columns.slot[row] ?? 0) * (facts.axis?.slotMs ?? 0);
      const whole = columns.period[row] ?? 0;
      if (isWait[columns.group[row] ?? 0])
        period[row] = Math.max(0, Math.round(1e6 * (Math.min(to, start + whole / 1e6) - Math.max(from, start))));
      else if (start >= from && start <= to) period[row] = whole;
      if (period[row]) count[row] = columns.count[row] ?? 0;
    }
    return { period, count };
  }

  /** The threads that have samples of an event, each with its share, the busiest first. */
  threadShares(event: number): [thread: number, share: number][] {
    const { group, period } = this.columns;
    const { groups, threads } = this.facts;
    const sums = new Float64Array(threads.length);
    for (let row = 0; row < group.length; row++) {
      const { event: own, thread } = groups[group[row] ?? 0] as PageGroup;
      if (own === event) sums[thread] = (sums[thread] ?? 0) + (period[row] ?? 0);
    }
    const whole = sums.reduce((sum, part) => sum + part, 0);
    const shares = Array.from(sums, (sum, thread): [number, number] => [thread, sum / whole]);
    return shares.filter(([, share]) => share > 0).sort((a, b) => b[1] - a[1]);
  }
}

/** The samples that the controls select, summed. */
export class View implements Weighed {
  readonly tree: CallTree;
  readonly main: Measure;
  readonly other: Measure;
  readonly root: Branch;
  readonly event: PageFacts['events'][number];

  constructor(
    readonly data: Recordings,
    readonly choices: Choices,
  ) {
    const { period, count } = choices.range ? data.within(choices.range) : data.columns;
    const shown = data.isComparison && !choices.baselineWidths ? 1 : 0;
    this.event = data.facts.events[choices.event] as PageFacts['events'][number];
    this.tree = data.tree(choices.jsOnly);
    this.main = this.measure(period, shown);
    this.other = data.isComparison ? this.measure(period, 1 - shown) : this.measure(count, 0);
    this.root = choices.inverted ? Callee.root(this) : new Caller(this);
  }

  /** In a comparison, reorders a pair of values from (main, other) to (baseline, later recording). */
  inOrder<Item>(main: Item, other: Item): [before: Item, after: Item] {
    return this.choices.baselineWidths ? [main, other] : [other, main];
  }

  /** Like `inOrder`, but gives shares of the whole unless amounts are being compared. */
  compared(main: number, other: number): [before: number, after: number] {
    if (this.choices.amounts) return this.inOrder(main, other);
    return this.inOrder(main / (this.main.whole || 1), other / (this.other.whole || 1));
  }

  /** This view's box for the call path of a box from another view, or for as much of that path as exists here. */
  counterpart(branch: Branch): Branch {
    return this.follow(branch.path.slice(1).map(({ fn }) => fn));
  }

  /** The widest box of a function. In an inverted graph, only a function that has self samples has one. */
  widest(fn: number): Branch | undefined {
    const { tree, main } = this;
    if (this.choices.inverted) return this.root.children.find((child) => child.fn === fn);
    let [best, most] = [ROOT, 0];
    for (let node = 1; node < tree.size; node++)
      if (tree.fn[node] === fn && main.total(node) > most) [best, most] = [node, main.total(node)];
    const path: number[] = [];
    for (let node = best; node !== ROOT; node = tree.parent[node] ?? ROOT) path.push(tree.fn[node] ?? 0);
    return best === ROOT ? undefined : this.follow(path.reverse());
  }

  private follow(path: readonly number[]): Branch {
    let found = this.root;
    for (const fn of path) {
      const child = found.children.find((candidate) => candidate.fn === fn);
      if (!child) break;
      found = child;
    }
    return found;
  }

  private measure(amounts: ArrayLike<number>, recording: number): Measure {
    const { event, thread, wait } = this.choices;
    const { groups, threads } = this.data.facts;
    const chosen = groups.map(
      (group) =>
        group.recording === recording &&
        group.event === event &&
        (thread === 'scripts'
          ? threads[group.thread]?.runsScripts === true
          : thread === '' || group.thread === Number(thread)) &&
        (wait === 'busy' ? group.wait !== 'idle' : wait === '' || group.wait === wait),
    );
    return new Measure(this.tree, amounts, this.data.columns.group, chosen);
  }
}
