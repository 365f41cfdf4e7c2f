// The boxes of a graph. There may be millions, so a box's children are worked out only when it is wide enough to draw.
import { ROOT } from '../../stack-table';
import type { CallTree } from './call-tree';
import type { Measure } from './measure';

/** The function of the box that stands for all samples. */
export const ALL = -1;

export interface Weighed {
  tree: CallTree;
  /** The measure that sets the widths. */
  main: Measure;
  /** A second measure: the count of samples, or the other recording of a comparison. */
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

/** A box of the normal graph. Its children are its callees. */
export class Caller extends Branch {
  constructor(
    source: Weighed,
    parent?: Branch,
    private readonly node = ROOT,
  ) {
    super(source, parent, node === ROOT ? ALL : (source.tree.fn[node] ?? 0));
    this.main = source.main.total(node);
    this.other = source.other.total(node);
  }

  protected findChildren(): Branch[] {
    const { tree, main } = this.source;
    const children: Branch[] = [];
    const end = tree.end[this.node] ?? 0;
    for (let node = this.node + 1; node < end; node = tree.end[node] ?? end)
      if (main.total(node) > 0) children.push(new Caller(this.source, this, node));
    return children;
  }
}

/** The stacks of an inverted graph, indexed by row position. Each is in the linked list of its deepest box so far. */
interface Stacks {
  /** The stack's next node towards the root. */
  node: Int32Array;
  next: Int32Array;
}

const NONE = -1;

/** A box of the inverted graph. Its children are its callers. The root's children are the sampled functions. */
export class Callee extends Branch {
  /** The first and last of the linked list of stacks that continue from this box. */
  private first = NONE;
  private last = NONE;

  private constructor(
    source: Weighed,
    parent: Branch | undefined,
    fn: number,
    private readonly stacks: Stacks,
  ) {
    super(source, parent, fn);
  }

  static root(source: Weighed): Callee {
    const { tree, main, other } = source;
    const { nodeOfRow } = tree;
    const { rows } = tree.order;
    const stacks = { node: new Int32Array(rows.length), next: new Int32Array(rows.length) };
    const root = new Callee(source, undefined, ALL, stacks);
    for (let stack = 0; stack < rows.length; stack++)
      if (main.amountAt(stack) + other.amountAt(stack) > 0) root.append(stack, nodeOfRow[rows[stack] ?? 0] ?? ROOT);
    root.main = main.whole;
    root.other = other.whole;
    return root;
  }

  protected findChildren(): Branch[] {
    const { tree, main, other } = this.source;
    const { stacks } = this;
    const children = new Map<number, Callee>();
    let child: Callee | undefined;
    for (let stack = this.first, next; stack !== NONE; stack = next) {
      next = stacks.next[stack] ?? NONE;
      const node = stacks.node[stack] ?? ROOT;
      const fn = tree.fn[node] ?? 0;
      if (child?.fn !== fn) child = children.get(fn);
      if (!child) children.set(fn, (child = new Callee(this.source, this, fn, stacks)));
      child.main += main.amountAt(stack);
      child.other += other.amountAt(stack);
      child.append(stack, tree.parent[node] ?? ROOT);
    }
    return [...children.values()].filter((branch) => branch.main > 0);
  }

  private append(stack: number, node: number): void {
    if (node === ROOT) return;
    const { stacks } = this;
    stacks.node[stack] = node;
    stacks.next[stack] = NONE;
    if (this.last === NONE) this.first = stack;
    else stacks.next[this.last] = stack;
    this.last = stack;
  }
}
