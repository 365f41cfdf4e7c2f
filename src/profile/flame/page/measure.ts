import { ROOT } from '../../stack-table';
import type { CallTree } from './call-tree';

/** One quantity, such as time or samples, summed over a tree. It keeps nothing for each of the many nodes. */
export class Measure {
  /** By function. */
  readonly functionSelf: Float64Array;
  readonly functionTotal: Float64Array;
  /** For each row position, the sum of the rows before it. An extra last item holds the total. */
  private readonly before: Float64Array;
  private readonly rowsBefore: Int32Array;

  /** Takes the `amounts` of the rows whose group is chosen. */
  constructor(
    private readonly tree: CallTree,
    amounts: ArrayLike<number>,
    groupOfRow: Int32Array,
    chosen: readonly boolean[],
  ) {
    this.rowsBefore = tree.order.rowsBefore;
    this.before = new Float64Array(amounts.length + 1);
    this.functionSelf = new Float64Array(tree.functionCount);
    this.functionTotal = new Float64Array(tree.functionCount);
    this.sumRows(amounts, groupOfRow, chosen);
    this.sumFunctions();
  }

  get whole(): number {
    return this.total(ROOT);
  }

  /** The amount of the row at a position. */
  amountAt(position: number): number {
    return (this.before[position + 1] ?? 0) - (this.before[position] ?? 0);
  }

  /** The total of a node and its descendants. */
  total(node: number): number {
    const { rowsBefore } = this;
    const { end } = this.tree;
    return (this.before[rowsBefore[end[node] ?? 0] ?? 0] ?? 0) - (this.before[rowsBefore[node] ?? 0] ?? 0);
  }

  /** The total of the stacks that hold any of the marked functions, each counted once. */
  covered(marked: Uint8Array): number {
    const { size, end, fn } = this.tree;
    let sum = 0;
    for (let node = 1; node < size;) {
      const isMarked = marked[fn[node] ?? 0];
      if (isMarked) sum += this.total(node);
      node = isMarked ? (end[node] ?? size) : node + 1;
    }
    return sum;
  }

  private sumRows(amounts: ArrayLike<number>, groupOfRow: Int32Array, chosen: readonly boolean[]): void {
    const { before, functionSelf } = this;
    const { order, nodeOfRow, fn, parent, passesSelfOn } = this.tree;
    const { rows } = order;
    for (let position = 0, sum = 0; position < rows.length; position++) {
      const row = rows[position] ?? 0;
      const amount = chosen[groupOfRow[row] ?? 0] ? (amounts[row] ?? 0) : 0;
      const node = nodeOfRow[row] ?? ROOT;
      const id = fn[passesSelfOn?.[fn[node] ?? 0] ? (parent[node] ?? ROOT) : node] ?? 0;
      before[position + 1] = sum += amount;
      if (node !== ROOT) functionSelf[id] = (functionSelf[id] ?? 0) + amount;
    }
  }

  private sumFunctions(): void {
    const { functionTotal } = this;
    const { size, end, fn, functionCount } = this.tree;
    // For each function, the end of its last counted subtree. Nodes before that are recursive calls, already counted.
    const countedTo = new Int32Array(functionCount);
    for (let node = 1; node < size; node++) {
      const id = fn[node] ?? 0;
      if (node < (countedTo[id] ?? 0)) continue;
      countedTo[id] = end[node] ?? size;
      functionTotal[id] = (functionTotal[id] ?? 0) + this.total(node);
    }
  }
}
