import { mix, resized } from './columns';

/** The stack without frames, which every other stack extends. */
export const ROOT = 0;

/**
 * Stacks as a prefix tree. A stack is the id of a node: `frame[id]` is its innermost frame and `parent[id]` the rest.
 * A parent's id is below its children's, so one pass in either direction does the work of a recursion.
 * The columns are longer than `size`, and are replaced as they grow.
 */
export class StackTable {
  size = 1;
  parent = new Int32Array(256);
  frame = new Int32Array(256);
  /**
   * A hash table of nodes, at most half full, in which ROOT marks a free slot. It leaves out a node that directly follows
   * its parent. That is most of them, since the new part of a stack is added in one run.
   */
  private slots = new Int32Array(256);
  private hashed = 0;
  /** Some users number arbitrary pairs with this table. There even the newest node may have children already. */
  private highestHashedParent = -1;

  /** The stack in which `parent` calls `frame`. */
  child(parent: number, frame: number): number {
    const next = parent + 1;
    if (next === this.size && parent > this.highestHashedParent) return this.append(parent, frame);
    if (next < this.size && this.frame[next] === frame && this.parent[next] === parent) return next;
    const slot = this.slotOf(parent, frame);
    const known = this.slots[slot] ?? ROOT;
    if (known !== ROOT) return known;
    const id = (this.slots[slot] = this.append(parent, frame));
    this.highestHashedParent = Math.max(this.highestHashedParent, parent);
    if (2 * ++this.hashed > this.slots.length) this.rehash();
    return id;
  }

  /** Leaf first. */
  framesOf(stack: number): number[] {
    const frames: number[] = [];
    for (let node = stack; node !== ROOT; node = this.parent[node] ?? ROOT) frames.push(this.frame[node] ?? 0);
    return frames;
  }

  /**
   * The same stacks with each frame replaced by `labelOf[frame]`, or left out where that is negative. Stacks that
   * become alike are merged: `nodeOf` gives what became of each.
   */
  relabelled(labelOf: ArrayLike<number>): { tree: StackTable; nodeOf: Int32Array } {
    const tree = new StackTable();
    const nodeOf = new Int32Array(this.size);
    for (let node = 1; node < this.size; node++) {
      const parent = nodeOf[this.parent[node] ?? ROOT] ?? ROOT;
      const label = labelOf[this.frame[node] ?? 0] ?? -1;
      nodeOf[node] = label < 0 ? parent : tree.child(parent, label);
    }
    return { tree, nodeOf };
  }

  private slotOf(parent: number, frame: number): number {
    const { slots, parent: parents, frame: frames } = this;
    const mask = slots.length - 1;
    for (let slot = mix(mix(0, parent), frame) & mask; ; slot = (slot + 1) & mask) {
      const id = slots[slot] ?? ROOT;
      if (id === ROOT || (parents[id] === parent && frames[id] === frame)) return slot;
    }
  }

  private append(parent: number, frame: number): number {
    const id = this.size++;
    this.parent[id] = parent;
    this.frame[id] = frame;
    if (this.size === this.parent.length) {
      this.parent = resized(this.parent, 2 * this.size);
      this.frame = resized(this.frame, 2 * this.size);
    }
    return id;
  }

  private rehash(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    for (let slot = 0; slot < old.length; slot++) {
      const id = old[slot] ?? ROOT;
      if (id !== ROOT) this.slots[this.slotOf(this.parent[id] ?? ROOT, this.frame[id] ?? 0)] = id;
    }
  }
}
