import { ROOT } from '../../stack-table';
import type { PageFunction } from '../data';
import { CallTree } from './call-tree';

const NONE = -1;

/** Other code counts towards the JavaScript that called it. What has none goes to `fallback`, so no sample is lost. */
export function onlyJavaScript(tree: CallTree, functions: readonly PageFunction[], fallback: number): CallTree {
  const { size, parent, fn, nodeOf } = new Merger(tree, functions, fallback);
  const nodeOfRow = tree.nodeOfRow.map((node) => nodeOf[node] ?? ROOT);
  return new CallTree(parent.subarray(0, size), fn.subarray(0, size), nodeOfRow, tree.functionCount);
}

/** Leaves all but JavaScript and the boxes that are no function out of a tree, and merges the stacks that become alike. */
class Merger {
  size = 0;
  readonly parent: Int32Array;
  readonly fn: Int32Array;
  /** For each old node, the new one that gets its samples. Until then, the next in its list of old nodes to merge. */
  readonly nodeOf: Int32Array;
  private readonly kept: Uint8Array;
  /** By function: the list of the old nodes that the latest new node calls. */
  private readonly lists: Int32Array;
  private readonly called: number[] = [];

  constructor(
    private readonly old: CallTree,
    functions: readonly PageFunction[],
    fallback: number,
  ) {
    // Room that stays unused costs nothing.
    this.parent = new Int32Array(2 * old.size);
    this.fn = new Int32Array(2 * old.size);
    this.nodeOf = new Int32Array(old.size);
    this.kept = Uint8Array.from(functions, ({ js, category }) => Number(js || category === null));
    const isScript = Uint8Array.from(functions, ({ js }) => Number(js));
    const lists = (this.lists = new Int32Array(functions.length).fill(NONE));
    this.nodeOf[ROOT] = NONE;
    // Pairs of a new parent and a list.
    const pending = [ROOT, ROOT];
    while (pending.length > 0) {
      const first = pending.pop() ?? ROOT;
      const fn = old.fn[first] ?? 0;
      const node = this.add(pending.pop() ?? ROOT, fn);
      this.absorb(first, node !== ROOT && isScript[fn] ? node : this.add(node, fallback));
      for (let callee = this.called.pop(); callee !== undefined; callee = this.called.pop()) {
        pending.push(node, lists[callee] ?? NONE);
        lists[callee] = NONE;
      }
    }
  }

  private add(parent: number, fn: number): number {
    this.parent[this.size] = parent;
    this.fn[this.size] = fn;
    return this.size++;
  }

  /** Gives `target` the nodes of a list and what is left out below them, and lists the kept nodes that come next. */
  private absorb(first: number, target: number): void {
    const { nodeOf, kept, lists } = this;
    const { end, fn } = this.old;
    for (let member = first, next; member !== NONE; member = next) {
      next = nodeOf[member] ?? NONE;
      nodeOf[member] = target;
      for (let node = member + 1, stop = end[member] ?? 0; node < stop;) {
        const callee = fn[node] ?? 0;
        if (!kept[callee]) {
          nodeOf[node++] = target;
          continue;
        }
        if (lists[callee] === NONE) this.called.push(callee);
        nodeOf[node] = lists[callee] ?? NONE;
        lists[callee] = node;
        node = end[node] ?? stop;
      }
    }
  }
}
