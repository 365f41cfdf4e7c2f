import type { Role } from '../../roles';
import { ROOT } from '../../stack-table';
import type { PageFunction } from '../data';
import { CallTree } from './call-tree';
import { FOLDED, foldedAs } from './fold-rules';

const NONE = -1;

/** The same samples on a tree of JavaScript. `functions` ends with those of FOLDED. No sample is lost. */
export function foldToJavaScript(tree: CallTree, functions: readonly PageFunction[]): CallTree {
  const { size, parent, fn, nodeOf } = new Merger(tree, functions);
  const nodeOfRow = tree.nodeOfRow.map((node) => nodeOf[node] ?? ROOT);
  // The self time of a Node function that the program called counts as the program's.
  const passesSelfOn = Uint8Array.from(functions, ({ role }) => Number(role === 'node-js'));
  return new CallTree(parent.subarray(0, size), fn.subarray(0, size), nodeOfRow, tree.functionCount, passesSelfOn);
}

/** Relabels the nodes of a tree or leaves them out, and merges the stacks that become alike. */
class Merger {
  size = 0;
  readonly parent: Int32Array;
  readonly fn: Int32Array;
  /** For each old node, the new node that gets its samples. Until it is merged, the next node in its list. */
  readonly nodeOf: Int32Array;
  /** By the role of the caller: the new function for each old one, or NONE. */
  private readonly labels = new Map<Role | null, Int32Array>();
  /** By new function: the list of the old nodes that the latest new node calls. */
  private readonly lists: Int32Array;
  private readonly called: number[] = [];

  constructor(
    private readonly old: CallTree,
    private readonly functions: readonly PageFunction[],
  ) {
    // Generous sizes are fine, because pages that are never touched take no memory.
    this.parent = new Int32Array(2 * old.size);
    this.fn = new Int32Array(2 * old.size);
    this.nodeOf = new Int32Array(old.size);
    const lists = (this.lists = new Int32Array(functions.length).fill(NONE));
    const rest = functions.lastIndexOf(FOLDED.rest);
    const labelsBelow = functions.map(({ role }) => this.labelsFor(role));
    this.nodeOf[ROOT] = NONE;
    // A stack of triples: the new parent, the new function, and the first node of a list of old nodes.
    const pending = [ROOT, rest, ROOT];
    while (pending.length > 0) {
      const first = pending.pop() ?? ROOT;
      const fn = pending.pop() ?? 0;
      const node = this.add(pending.pop() ?? ROOT, fn);
      const labels = labelsBelow[fn] as Int32Array;
      this.absorb(first, labels === labelsBelow[rest] ? this.add(node, rest) : node, labels);
      for (let callee = this.called.pop(); callee !== undefined; callee = this.called.pop()) {
        pending.push(node, callee, lists[callee] ?? NONE);
        lists[callee] = NONE;
      }
    }
  }

  private labelsFor(caller: Role | null): Int32Array {
    const { functions } = this;
    let labels = this.labels.get(caller);
    if (labels) return labels;
    labels = Int32Array.from(functions, (fn, id) => {
      const folded = foldedAs(fn, caller);
      return folded === 'kept' ? id : folded ? functions.lastIndexOf(FOLDED[folded]) : NONE;
    });
    this.labels.set(caller, labels);
    return labels;
  }

  private add(parent: number, fn: number): number {
    this.parent[this.size] = parent;
    this.fn[this.size] = fn;
    return this.size++;
  }

  /** Merges a list of old nodes and their hidden descendants into `target`, and lists the nearest kept ones. */
  private absorb(first: number, target: number, labels: Int32Array): void {
    const { nodeOf, lists } = this;
    const { end, fn } = this.old;
    for (let member = first, next; member !== NONE; member = next) {
      next = nodeOf[member] ?? NONE;
      nodeOf[member] = target;
      for (let node = member + 1, stop = end[member] ?? 0; node < stop;) {
        const callee = labels[fn[node] ?? 0] ?? NONE;
        if (callee === NONE) {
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
