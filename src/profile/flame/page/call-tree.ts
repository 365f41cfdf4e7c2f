import { ROOT } from '../../stack-table';
import type { PageColumns } from '../data';

interface RowOrder {
  /** The rows in the order of their nodes. An index into this is a position. */
  rows: Int32Array;
  /** For each node, how many rows belong to earlier nodes. An extra last item holds the total. */
  rowsBefore: Int32Array;
}

/**
 * The shape of the stacks, which every choice of samples shares. Nodes are numbered depth first, so all that lies
 * below a node follows it, up to its `end`.
 */
export class CallTree {
  readonly size: number;
  readonly end: Int32Array;
  private placed: RowOrder | undefined;

  constructor(
    readonly parent: Int32Array,
    readonly fn: Int32Array,
    /** Where the samples of each row end. */
    readonly nodeOfRow: Int32Array,
    readonly functionCount: number,
    /** For each function, 1 if its self time counts as its caller's. */
    readonly passesSelfOn?: Uint8Array,
  ) {
    this.size = parent.length;
    this.end = endsOf(parent);
  }

  /** Computed on first use, because a tree that is only folded never needs it. */
  get order(): RowOrder {
    if (this.placed) return this.placed;
    const rowsBefore = rowsThrough(this.nodeOfRow, this.size);
    return (this.placed = { rows: placeRows(this.nodeOfRow, rowsBefore), rowsBefore });
  }

  /** Decodes `distance` and `step` in place, so those columns cannot be used again. */
  static of({ distance, fn, step }: PageColumns, functionCount: number): CallTree {
    for (let id = 1; id < distance.length; id++) distance[id] = id - (distance[id] ?? 0);
    for (let row = 1; row < step.length; row++) step[row] = (step[row] ?? 0) + (step[row - 1] ?? 0);
    return new CallTree(distance, fn, step, functionCount);
  }
}

function endsOf(parent: Int32Array): Int32Array {
  const end = new Int32Array(parent.length);
  for (let node = parent.length - 1; node >= ROOT; node--) {
    const own = (end[node] ||= node + 1);
    // The loop runs backwards, so a parent gets the end of its last child.
    end[parent[node] ?? ROOT] ||= own;
  }
  return end;
}

/** How many rows belong to each node or an earlier one. */
function rowsThrough(nodeOfRow: Int32Array, size: number): Int32Array {
  const counts = new Int32Array(size + 1);
  for (let row = 0; row < nodeOfRow.length; row++) {
    const node = nodeOfRow[row] ?? ROOT;
    counts[node] = (counts[node] ?? 0) + 1;
  }
  for (let node = 1; node <= size; node++) counts[node] = (counts[node] ?? 0) + (counts[node - 1] ?? 0);
  return counts;
}

/** Takes each row off the counts of `rowsThrough`, which leaves the number of rows before each node. */
function placeRows(nodeOfRow: Int32Array, counts: Int32Array): Int32Array {
  const rows = new Int32Array(nodeOfRow.length);
  for (let row = nodeOfRow.length - 1; row >= 0; row--) {
    const node = nodeOfRow[row] ?? ROOT;
    rows[(counts[node] = (counts[node] ?? 0) - 1)] = row;
  }
  return rows;
}
