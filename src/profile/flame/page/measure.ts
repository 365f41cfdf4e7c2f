import { ROOT } from '../../stack-table';
import type { CallTree } from './call-tree';

/** One quantity, such as time or samples, summed over a tree. */
export class Measure {
  /** By node. */
  readonly self: Float64Array;
  readonly total: Float64Array;
  /** By function. */
  readonly functionSelf: Float64Array;
  readonly functionTotal: Float64Array;

  /** Takes the `amounts` of the rows whose group is chosen. */
  constructor(
    private readonly tree: CallTree,
    amounts: Float64Array,
    groupOfRow: Int32Array,
    chosen: readonly boolean[],
  ) {
    const { size, nodeOfRow, parent, fn, outermost, functionCount } = tree;
    const self = (this.self = new Float64Array(size));
    for (let row = 0; row < amounts.length; row++) {
      const node = nodeOfRow[row] ?? ROOT;
      if (chosen[groupOfRow[row] ?? 0]) self[node] = (self[node] ?? 0) + (amounts[row] ?? 0);
    }
    const total = (this.total = self.slice());
    const functionSelf = (this.functionSelf = new Float64Array(functionCount));
    const functionTotal = (this.functionTotal = new Float64Array(functionCount));
    for (let node = size - 1; node > ROOT; node--) {
      const amount = total[node] ?? 0;
      if (amount === 0) continue;
      const above = parent[node] ?? ROOT;
      const id = fn[node] ?? 0;
      total[above] = (total[above] ?? 0) + amount;
      functionSelf[id] = (functionSelf[id] ?? 0) + (self[node] ?? 0);
      if (outermost[node]) functionTotal[id] = (functionTotal[id] ?? 0) + amount;
    }
  }

  get whole(): number {
    return this.total[ROOT] ?? 0;
  }

  /** Of the stacks that hold any of the marked functions, each counted once. */
  covered(marked: Uint8Array): number {
    const { size, parent, fn } = this.tree;
    const inside = new Uint8Array(size);
    let sum = 0;
    for (let node = 1; node < size; node++) {
      if (inside[parent[node] ?? ROOT]) inside[node] = 1;
      else if (marked[fn[node] ?? 0]) {
        inside[node] = 1;
        sum += this.total[node] ?? 0;
      }
    }
    return sum;
  }
}
