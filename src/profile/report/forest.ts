import { resized } from '../columns';
import type { ProfileModel } from '../model';
import { ROOT, StackTable } from '../stack-table';

export const NO_ENTRY = -1;

/** Links between the nodes of a finished forest. ROOT stands for none. */
export interface ForestLinks {
  /** The entry that a node counts towards, or NO_ENTRY. */
  entry: Int32Array;
  /** The nearest ancestor of the same entry. */
  outer: Int32Array;
  /** 0 for the trunks. */
  depth: Int32Array;
  firstChild: Int32Array;
  nextSibling: Int32Array;
  /** The nodes of each entry, as a list: its first by entry id, and the next by node. */
  firstOfEntry: Int32Array;
  nextOfEntry: Int32Array;
}

/**
 * The distinct stacks of one event, with their weights. Each class of samples has a tree of its own, whose trunk is a
 * child of ROOT and is labelled with the class. Inner nodes are labelled with frames. Below each stack is a tip, whose
 * negative label names the entry in which the samples were taken.
 */
export class Forest {
  readonly nodes = new StackTable();
  /** The period of each node. Once the nodes are linked, it includes all those below. */
  period = new Float64Array(256);
  count = new Float64Array(256);
  /** For each node of the model's stacks: its latest copy in the forest, and the trunk that the copy is under. */
  private readonly copies: Int32Array;
  private readonly trunks: Int32Array;
  private readonly path: number[] = [];

  constructor(
    private readonly model: ProfileModel,
    private readonly hidesUnnamed: boolean,
  ) {
    this.copies = new Int32Array(model.stacks.size);
    this.trunks = new Int32Array(model.stacks.size);
  }

  add(rowClass: number, stack: number, entry: number, period: number, count: number): void {
    const { nodes, copies, trunks, path, model } = this;
    const trunk = nodes.child(ROOT, rowClass);
    let source = stack;
    for (; source !== ROOT && trunks[source] !== trunk; source = model.stacks.parent[source] ?? ROOT) path.push(source);
    let node = source === ROOT ? trunk : (copies[source] ?? ROOT);
    for (let next = path.pop(); next !== undefined; next = path.pop()) {
      const frame = model.stacks.frame[next] ?? 0;
      if (!this.hidesUnnamed || model.frame(frame).fn.named) node = nodes.child(node, frame);
      copies[next] = node;
      trunks[next] = trunk;
    }
    const tip = nodes.child(node, -2 - entry);
    if (tip >= this.period.length) {
      this.period = resized(this.period, nodes.parent.length);
      this.count = resized(this.count, nodes.parent.length);
    }
    this.period[tip] = (this.period[tip] ?? 0) + period;
    this.count[tip] = (this.count[tip] ?? 0) + count;
  }

  isTip(node: number): boolean {
    return (this.nodes.frame[node] ?? 0) < 0;
  }

  /** Call it once, after the last `add`. `entryOf` may make new entries. */
  link(entryOf: (rowClass: number, frame: number) => number): ForestLinks {
    const { size, parent, frame } = this.nodes;
    const { period, count } = this;
    const column = (): Int32Array => new Int32Array(size);
    const [entry, depth, firstChild, nextSibling] = [column().fill(NO_ENTRY), column(), column(), column()];
    const rowClass = column();
    let entries = 0;
    for (let node = 1; node < size; node++) {
      const above = parent[node] ?? ROOT;
      const label = frame[node] ?? 0;
      rowClass[node] = above === ROOT ? label : (rowClass[above] ?? 0);
      if (above === ROOT) continue;
      depth[node] = (depth[above] ?? 0) + 1;
      entry[node] = label < 0 ? -2 - label : entryOf(rowClass[node] ?? 0, label);
      entries = Math.max(entries, (entry[node] ?? 0) + 1);
    }
    const firstOfEntry = new Int32Array(entries);
    const nextOfEntry = rowClass;
    for (let node = size - 1; node > ROOT; node--) {
      const above = parent[node] ?? ROOT;
      const id = entry[node] ?? NO_ENTRY;
      period[above] = (period[above] ?? 0) + (period[node] ?? 0);
      count[above] = (count[above] ?? 0) + (count[node] ?? 0);
      nextSibling[node] = firstChild[above] ?? ROOT;
      firstChild[above] = node;
      if (id === NO_ENTRY) continue;
      nextOfEntry[node] = firstOfEntry[id] ?? ROOT;
      firstOfEntry[id] = node;
    }
    const links = { entry, outer: column(), depth, firstChild, nextSibling, firstOfEntry, nextOfEntry };
    this.findOuter(links);
    return links;
  }

  /** Walks the forest depth first, keeping each entry's innermost node on the way. */
  private findOuter({ entry, outer, firstChild, nextSibling, firstOfEntry }: ForestLinks): void {
    const { parent } = this.nodes;
    const innermost = new Int32Array(firstOfEntry.length);
    for (let node = firstChild[ROOT] ?? ROOT; node !== ROOT;) {
      const id = entry[node] ?? NO_ENTRY;
      if (id !== NO_ENTRY) {
        outer[node] = innermost[id] ?? ROOT;
        innermost[id] = node;
      }
      let next = firstChild[node] ?? ROOT;
      for (; next === ROOT && node !== ROOT; node = parent[node] ?? ROOT) {
        const left = entry[node] ?? NO_ENTRY;
        if (left !== NO_ENTRY) innermost[left] = outer[node] ?? ROOT;
        next = nextSibling[node] ?? ROOT;
      }
      node = next;
    }
  }
}
