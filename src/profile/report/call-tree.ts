import { Interner } from '../columns';
import type { ProfileFrame, ProfileModel } from '../model';
import { ROOT } from '../stack-table';
import { Fan } from './fan';
import type { Forest, ForestLinks } from './forest';
import { functionText, sourceText } from './keys';

export interface TreeOptions {
  /** Which end of a stack comes first. */
  order: 'caller' | 'callee';
  /** What makes two frames the same. */
  key: 'function' | 'address' | 'srcline';
  /** Branches below this percentage are left out. */
  threshold: number;
  /** The threshold is of the branches that a node has, rather than of the whole event. */
  fractal: boolean;
  fullPaths: boolean;
}

/** A run of frames that every one of its samples passes through. */
export interface CallNode {
  frames: string[];
  period: number;
  samples: number;
  /** The period of the samples whose stacks end at this node. */
  selfPeriod: number;
  selfSamples: number;
  /** Heaviest first. Those below the threshold are missing. */
  children: CallNode[];
}

/** A node that has only its first frame so far, and the samples that have come to that frame. */
interface Branch {
  node: CallNode;
  /** Their place on the fan's stack. */
  group: number;
}

function describe(frame: ProfileFrame, { key, fullPaths }: TreeOptions): { id: string; text: string } {
  const { fn } = frame;
  if (!fn.named) return { id: `@${frame.id}`, text: functionText(frame) };
  // A JavaScript function's label has its place already.
  const source = key === 'function' || fn.kind === 'js' ? undefined : sourceText(frame, fullPaths);
  const place = source ?? (key === 'address' ? `+${frame.offset}` : undefined);
  if (place === undefined) return { id: `${fn.id}`, text: functionText(frame) };
  const text = `${fn.label} ${place}${fn.inlined ? ' (inlined)' : ''}`;
  return { id: `${fn.id} ${key === 'address' && source ? frame.address : place}`, text };
}

/**
 * Makes the call tree of an entry, which is perf's. A sample taken in the entry adds its whole stack. With children,
 * any other sample adds its stack from the first frame of the entry on. Nothing below the threshold is visited.
 */
export class CallTrees {
  private readonly labels = new Interner<string, string>();
  /** By frame: its label plus 1. */
  private readonly labelOf: Int32Array;
  /** For each node, how much of its weight belongs to samples taken in the current entry. */
  private readonly ownPeriod: Float64Array;
  private readonly ownCount: Float64Array;
  private readonly fan: Fan;
  /** Moves a cursor on by one frame, into the fan. */
  private readonly move: (cursor: number, period: number, samples: number) => void;

  constructor(
    private readonly model: ProfileModel,
    private readonly forest: Forest,
    private readonly links: ForestLinks,
    private readonly options: TreeOptions,
    private readonly total: number,
  ) {
    this.labelOf = new Int32Array(model.frames.length);
    this.fan = new Fan(model.frames.length);
    this.move = options.order === 'caller' ? this.descend.bind(this) : this.ascend.bind(this);
    this.ownPeriod = new Float64Array(forest.nodes.size);
    this.ownCount = new Float64Array(forest.nodes.size);
  }

  /** `weight` is that of the entry's whole tree. */
  of(entry: number, weight: number): CallNode[] {
    if (weight < this.least(weight)) return [];
    const tips: number[] = [];
    const others: number[] = [];
    for (let node = this.links.firstOfEntry[entry] ?? ROOT; node !== ROOT; node = this.links.nextOfEntry[node] ?? ROOT)
      (this.forest.isTip(node) ? tips : others).push(node);
    this.fan.clear();
    if (this.options.order === 'caller') this.findCallerRoots(tips, others);
    else this.findCalleeRoots(tips, others);
    const roots = this.grow();
    for (const tip of tips) {
      for (let node = tip; this.ownCount[node] !== 0; node = this.forest.nodes.parent[node] ?? ROOT)
        this.ownPeriod[node] = this.ownCount[node] = 0;
    }
    return roots;
  }

  private least(parentWeight: number): number {
    const share = this.options.threshold / 100;
    return this.options.fractal ? Math.ceil(parentWeight * share) : Math.floor(this.total * share);
  }

  /** Makes the tree whose roots are in the fan. */
  private grow(): CallNode[] {
    const { fan } = this;
    const pending: Branch[] = [];
    const roots = this.split(pending);
    for (let branch = pending.pop(); branch; branch = pending.pop()) {
      const { node } = branch;
      fan.step(branch.group, this.move);
      // The node goes on for as long as all of its samples come to the same frame.
      while (fan.labels.length === 1 && fan.totalSamples === node.samples) {
        const label = fan.labels[0] ?? 0;
        node.frames.push(this.labels.list[label] ?? '');
        fan.step(fan.keep(label), this.move);
      }
      node.selfPeriod = node.period - fan.totalPeriod;
      node.selfSamples = node.samples - fan.totalSamples;
      node.children = this.split(pending);
    }
    return roots;
  }

  /** Starts a node for each label of the fan that reaches the threshold, and adds it to `pending`. */
  private split(pending: Branch[]): CallNode[] {
    const { fan } = this;
    const least = this.least(fan.totalPeriod);
    const nodes: CallNode[] = [];
    for (const label of fan.labels) {
      const period = fan.period[label] ?? 0;
      if (period < least) continue;
      const frames = [this.labels.list[label] ?? ''];
      const node = { frames, period, samples: fan.samples[label] ?? 0, selfPeriod: 0, selfSamples: 0, children: [] };
      nodes.push(node);
      pending.push({ node, group: fan.keep(label) });
    }
    return nodes.length > 1 ? nodes.sort(heaviestFirst) : nodes;
  }

  private markOwn(tips: readonly number[]): void {
    const { ownPeriod, ownCount, forest } = this;
    for (const tip of tips) {
      for (let node = tip; node !== ROOT; node = forest.nodes.parent[node] ?? ROOT) {
        ownPeriod[node] = (ownPeriod[node] ?? 0) + (forest.period[tip] ?? 0);
        ownCount[node] = (ownCount[node] ?? 0) + (forest.count[tip] ?? 0);
      }
    }
  }

  private findCallerRoots(tips: readonly number[], others: readonly number[]): void {
    this.markOwn(tips);
    let trunk = tips[0] ?? ROOT;
    while (this.links.depth[trunk] !== 0) trunk = this.forest.nodes.parent[trunk] ?? ROOT;
    if (trunk !== ROOT) this.descend(-trunk);
    for (const node of others) if (this.links.outer[node] === ROOT) this.enter(node, false);
  }

  private findCalleeRoots(tips: readonly number[], others: readonly number[]): void {
    const { period, count } = this.forest;
    for (const tip of tips) this.ascend(tip, period[tip] ?? 0, count[tip] ?? 0);
    // A sample starts at the innermost of the entry's nodes, so each loses what belongs to those below it.
    const weights = new Map(others.map((node) => [node, { period: period[node] ?? 0, count: count[node] ?? 0 }]));
    for (const node of [...tips, ...others]) {
      const outer = weights.get(this.links.outer[node] ?? ROOT);
      if (!outer) continue;
      outer.period -= period[node] ?? 0;
      outer.count -= count[node] ?? 0;
    }
    for (const [node, weight] of weights) this.put(node, weight.period, weight.count);
  }

  private ascend(node: number, period: number, samples: number): void {
    const parent = this.forest.nodes.parent[node] ?? ROOT;
    if (this.links.depth[parent] !== 0) this.put(parent, period, samples);
  }

  /** A negative cursor follows the entry's own samples, and a positive one the others. */
  private descend(cursor: number): void {
    const { firstChild, nextSibling } = this.links;
    for (let node = firstChild[Math.abs(cursor)] ?? ROOT; node !== ROOT; node = nextSibling[node] ?? ROOT)
      if (!this.forest.isTip(node)) this.enter(node, cursor < 0);
  }

  private enter(node: number, own: boolean): void {
    const period = this.ownPeriod[node] ?? 0;
    const count = this.ownCount[node] ?? 0;
    if (own) this.put(-node, period, count);
    else this.put(node, (this.forest.period[node] ?? 0) - period, (this.forest.count[node] ?? 0) - count);
  }

  private put(cursor: number, period: number, samples: number): void {
    if (samples === 0) return;
    this.fan.add(this.label(this.forest.nodes.frame[Math.abs(cursor)] ?? 0), cursor, period, samples);
  }

  private label(frame: number): number {
    if (this.labelOf[frame] === 0) {
      const { id, text } = describe(this.model.frame(frame), this.options);
      this.labelOf[frame] = this.labels.id(id, () => text) + 1;
    }
    return (this.labelOf[frame] ?? 1) - 1;
  }
}

function heaviestFirst(a: CallNode, b: CallNode): number {
  return b.period - a.period || ((a.frames[0] ?? '') < (b.frames[0] ?? '') ? -1 : 1);
}

/** The nodes of a tree, each before its children, with its depth. */
export function* inPreorder(roots: readonly CallNode[]): Generator<[node: CallNode, depth: number]> {
  const pending = roots.map((node): [CallNode, number] => [node, 0]).reverse();
  for (let next = pending.pop(); next; next = pending.pop()) {
    yield next;
    for (const child of next[0].children.toReversed()) pending.push([child, next[1] + 1]);
  }
}
