import type { PageColumns, PageFacts, PageFunction, PageGroup } from '../data';
import { ALL, type Branch, Callee, Caller, type Weighed } from './branch';
import { CallTree } from './call-tree';
import { Measure } from './measure';
import { onlyJavaScript } from './only-javascript';

/** What the controls are set to. An empty text means "all". */
export interface Choices {
  event: number;
  thread: string;
  wait: string;
  inverted: boolean;
  jsOnly: boolean;
  /** Of a comparison: whose widths are shown, and whether shares or amounts are compared. */
  baselineWidths: boolean;
  amounts: boolean;
}

const EVERYTHING: PageFunction = { name: 'all', place: '', category: null, js: false };
const NO_JAVASCRIPT: PageFunction = { ...EVERYTHING, name: '[no JavaScript]', place: 'stacks without a script' };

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
    this.functions = [...facts.functions, NO_JAVASCRIPT];
    this.isComparison = facts.recordings.length > 1;
    this.everything = CallTree.of(columns, this.functions.length);
  }

  fn(id: number): PageFunction {
    return id === ALL ? EVERYTHING : (this.functions[id] as PageFunction);
  }

  tree(jsOnly: boolean): CallTree {
    if (!jsOnly) return this.everything;
    return (this.scripts ??= onlyJavaScript(this.everything, this.functions, this.functions.length - 1));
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
    const { period, count } = data.columns;
    const shown = data.isComparison && !choices.baselineWidths ? 1 : 0;
    this.event = data.facts.events[choices.event] as PageFacts['events'][number];
    this.tree = data.tree(choices.jsOnly);
    this.main = this.measure(period, shown);
    this.other = data.isComparison ? this.measure(period, 1 - shown) : this.measure(count, 0);
    this.root = choices.inverted ? Callee.root(this) : new Caller(this);
  }

  /** Of a comparison: a pair that goes by `main` and `other`, as baseline and later recording. */
  inOrder<Item>(main: Item, other: Item): [before: Item, after: Item] {
    return this.choices.baselineWidths ? [main, other] : [other, main];
  }

  /** The same for two amounts, in the terms in which they are compared. */
  compared(main: number, other: number): [before: number, after: number] {
    if (this.choices.amounts) return this.inOrder(main, other);
    return this.inOrder(main / (this.main.whole || 1), other / (this.other.whole || 1));
  }

  /** The box that is reached through the same functions as one of another view, or as far towards it as there is. */
  counterpart(branch: Branch): Branch {
    let found = this.root;
    for (const { fn } of branch.path.slice(1)) {
      const child = found.children.find((candidate) => candidate.fn === fn);
      if (!child) break;
      found = child;
    }
    return found;
  }

  private measure(amounts: Float64Array, recording: number): Measure {
    const { event, thread, wait } = this.choices;
    const chosen = this.data.facts.groups.map(
      (group) =>
        group.recording === recording &&
        group.event === event &&
        (thread === '' || group.thread === Number(thread)) &&
        (wait === '' || group.wait === wait),
    );
    return new Measure(this.tree, amounts, this.data.columns.group, chosen);
  }
}
