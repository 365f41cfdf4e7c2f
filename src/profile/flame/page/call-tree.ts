import { ROOT, StackTable } from '../../stack-table';
import type { PageColumns, PageFunction } from '../data';

/** The shape of the stacks, which every choice of samples shares. A parent comes before its children. */
export class CallTree {
  readonly size: number;
  /** ROOT ends these lists. */
  readonly firstChild: Int32Array;
  readonly nextSibling: Int32Array;
  /** 1 where no caller is the same function, so that recursion can be counted once. */
  readonly outermost: Uint8Array;

  constructor(
    readonly parent: Int32Array,
    readonly fn: Int32Array,
    /** Where the samples of each row end. */
    readonly nodeOfRow: Int32Array,
    readonly functionCount: number,
  ) {
    this.size = parent.length;
    this.firstChild = new Int32Array(this.size);
    this.nextSibling = new Int32Array(this.size);
    this.outermost = new Uint8Array(this.size);
    this.link();
    this.markOutermost();
  }

  static of({ distance, fn, node }: PageColumns, functionCount: number): CallTree {
    const parent = new Int32Array(distance.length);
    for (let id = 1; id < parent.length; id++) parent[id] = id - (distance[id] ?? 0);
    return new CallTree(parent, fn, node, functionCount);
  }

  /** Other code counts towards the JavaScript that called it. What has none goes to `fallback`, so no sample is lost. */
  onlyJavaScript(functions: readonly PageFunction[], fallback: number): CallTree {
    const kept = Uint8Array.from(functions, ({ js, category }) => Number(js || category === null));
    const table = new StackTable();
    const nodeOf = new Int32Array(this.size);
    for (let node = 1; node < this.size; node++) {
      const parent = nodeOf[this.parent[node] ?? ROOT] ?? ROOT;
      const fn = this.fn[node] ?? 0;
      nodeOf[node] = kept[fn] ? table.child(parent, fn) : parent;
    }
    const nodeOfRow = this.nodeOfRow.map((old) => {
      const node = nodeOf[old] ?? ROOT;
      return node !== ROOT && functions[table.frame[node] ?? 0]?.js ? node : table.child(node, fallback);
    });
    const used = (column: Int32Array) => column.subarray(0, table.size);
    return new CallTree(used(table.parent), used(table.frame), nodeOfRow, this.functionCount);
  }

  private link(): void {
    const { parent, firstChild, nextSibling } = this;
    for (let node = this.size - 1; node > ROOT; node--) {
      const above = parent[node] ?? ROOT;
      nextSibling[node] = firstChild[above] ?? ROOT;
      firstChild[above] = node;
    }
  }

  private markOutermost(): void {
    const { parent, fn, firstChild, nextSibling, outermost } = this;
    const onStack = new Uint8Array(this.functionCount);
    for (let node = firstChild[ROOT] ?? ROOT; node !== ROOT;) {
      if (!onStack[fn[node] ?? 0]) outermost[node] = onStack[fn[node] ?? 0] = 1;
      let next = firstChild[node] ?? ROOT;
      for (; next === ROOT && node !== ROOT; node = parent[node] ?? ROOT) {
        if (outermost[node]) onStack[fn[node] ?? 0] = 0;
        next = nextSibling[node] ?? ROOT;
      }
      node = next;
    }
  }
}
