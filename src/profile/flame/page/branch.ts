// The boxes of a graph. There may be millions, so a box's children are worked out only when it is wide enough to draw.
import { ROOT } from '../../stack-table';
import type { CallTree } from './call-tree';
import type { Measure } from './measure';

/** The function of the box that stands for all samples. */
export const ALL = -1;

export interface Weighed {
  tree: CallTree;
  /** What the widths show. */
  main: Measure;
  /** Carried along: the count of samples, or the other recording of a comparison. */
  other: Measure;
}

export abstract class Branch {
  main = 0;
  other = 0;
  private known: Branch[] | undefined;

  constructor(
    protected readonly source: Weighed,
    readonly parent: Branch | undefined,
    readonly fn: number,
  ) {}

  get children(): Branch[] {
    return (this.known ??= this.findChildren());
  }

  /** From the root to here. */
  get path(): Branch[] {
    const path: Branch[] = [this];
    for (let branch = this.parent; branch; branch = branch.parent) path.push(branch);
    return path.reverse();
  }

  protected abstract findChildren(): Branch[];
}

/** Its children are what it calls. */
export class Caller extends Branch {
  constructor(
    source: Weighed,
    parent?: Branch,
    private readonly node = ROOT,
  ) {
    super(source, parent, node === ROOT ? ALL : (source.tree.fn[node] ?? 0));
    this.main = source.main.total[node] ?? 0;
    this.other = source.other.total[node] ?? 0;
  }

  protected findChildren(): Branch[] {
    const { tree, main } = this.source;
    const children: Branch[] = [];
    for (let node = tree.firstChild[this.node] ?? ROOT; node !== ROOT; node = tree.nextSibling[node] ?? ROOT)
      if (main.total[node]) children.push(new Caller(this.source, this, node));
    return children;
  }
}

/** A box of the inverted graph. Its children are what calls it; the root's are where the samples were taken. */
export class Callee extends Branch {
  /** For each stack that passes through: the node where it ends, then its next node towards the root. */
  private stacks: number[] = [];

  static root(source: Weighed): Callee {
    const { tree, main, other } = source;
    const root = new Callee(source, undefined, ALL);
    for (let node = 1; node < tree.size; node++)
      if ((main.self[node] ?? 0) + (other.self[node] ?? 0) > 0) root.stacks.push(node, node);
    root.main = main.whole;
    root.other = other.whole;
    return root;
  }

  protected findChildren(): Branch[] {
    const { tree, main, other } = this.source;
    const { stacks } = this;
    const children = new Map<number, Callee>();
    let child: Callee | undefined;
    for (let index = 0; index < stacks.length; index += 2) {
      const leaf = stacks[index] ?? ROOT;
      const node = stacks[index + 1] ?? ROOT;
      const fn = tree.fn[node] ?? 0;
      if (child?.fn !== fn) child = children.get(fn);
      if (!child) children.set(fn, (child = new Callee(this.source, this, fn)));
      child.main += main.self[leaf] ?? 0;
      child.other += other.self[leaf] ?? 0;
      const next = tree.parent[node] ?? ROOT;
      if (next !== ROOT) child.stacks.push(leaf, next);
    }
    this.stacks = [];
    return [...children.values()].filter((branch) => branch.main > 0);
  }
}
