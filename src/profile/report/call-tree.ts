import { Interner } from '../columns';
import type { ProfileFrame, ProfileModel } from '../model';
import { ROOT } from '../stack-table';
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

/** The samples that have come to frames of one label. `cursors` has three numbers for each: node, period, samples. */
interface Branch {
  label: number;
  period: number;
  samples: number;
  cursors: number[];
}

type Fan = Map<number, Branch>;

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

  constructor(
    private readonly model: ProfileModel,
    private readonly forest: Forest,
    private readonly links: ForestLinks,
    private readonly options: TreeOptions,
    private readonly total: number,
  ) {
    this.labelOf = new Int32Array(model.frames.length);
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
    const fan = this.options.order === 'caller' ? this.callerRoots(tips, others) : this.calleeRoots(tips, others);
    const roots = this.grow(fan);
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

  private grow(first: Fan): CallNode[] {
    const roots: CallNode[] = [];
    const pending: [Fan, CallNode[]][] = [[first, roots]];
    for (let job = pending.pop(); job; job = pending.pop()) {
      const [fan, siblings] = job;
      const least = this.least(sum(fan, 'period'));
      for (const branch of fan.values()) {
        const { period, samples } = branch;
        if (period < least) continue;
        const frames: string[] = [];
        let next: Fan;
        for (let only: Branch | undefined = branch; ;) {
          frames.push(this.labels.list[only.label] ?? '');
          next = this.step(only);
          [only] = next.values();
          if (only?.samples !== samples) break;
        }
        const [selfPeriod, selfSamples] = [period - sum(next, 'period'), samples - sum(next, 'samples')];
        const node = { frames, period, samples, selfPeriod, selfSamples, children: [] };
        siblings.push(node);
        pending.push([next, node.children]);
      }
      siblings.sort((a, b) => b.period - a.period || ((a.frames[0] ?? '') < (b.frames[0] ?? '') ? -1 : 1));
    }
    return roots;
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

  private callerRoots(tips: readonly number[], others: readonly number[]): Fan {
    this.markOwn(tips);
    let trunk = tips[0] ?? ROOT;
    while (this.links.depth[trunk] !== 0) trunk = this.forest.nodes.parent[trunk] ?? ROOT;
    const fan: Fan = new Map();
    if (trunk !== ROOT) this.descend(fan, -trunk);
    for (const node of others) if (this.links.outer[node] === ROOT) this.enter(fan, node, false);
    return fan;
  }

  private calleeRoots(tips: readonly number[], others: readonly number[]): Fan {
    const { period, count } = this.forest;
    const fan: Fan = new Map();
    for (const tip of tips) this.ascend(fan, tip, period[tip] ?? 0, count[tip] ?? 0);
    // A sample starts at the innermost of the entry's nodes, so each loses what belongs to those below it.
    const weights = new Map(others.map((node) => [node, { period: period[node] ?? 0, count: count[node] ?? 0 }]));
    for (const node of [...tips, ...others]) {
      const outer = weights.get(this.links.outer[node] ?? ROOT);
      if (!outer) continue;
      outer.period -= period[node] ?? 0;
      outer.count -= count[node] ?? 0;
    }
    for (const [node, weight] of weights) this.put(fan, node, weight.period, weight.count);
    return fan;
  }

  private step({ cursors }: Branch): Fan {
    const fan: Fan = new Map();
    const downwards = this.options.order === 'caller';
    for (let at = 0; at < cursors.length; at += 3) {
      if (downwards) this.descend(fan, cursors[at] ?? ROOT);
      else this.ascend(fan, cursors[at] ?? ROOT, cursors[at + 1] ?? 0, cursors[at + 2] ?? 0);
    }
    return fan;
  }

  private ascend(fan: Fan, node: number, period: number, samples: number): void {
    const parent = this.forest.nodes.parent[node] ?? ROOT;
    if (this.links.depth[parent] !== 0) this.put(fan, parent, period, samples);
  }

  /** A negative cursor follows the entry's own samples, and a positive one the others. */
  private descend(fan: Fan, cursor: number): void {
    const { firstChild, nextSibling } = this.links;
    for (let node = firstChild[Math.abs(cursor)] ?? ROOT; node !== ROOT; node = nextSibling[node] ?? ROOT)
      if (!this.forest.isTip(node)) this.enter(fan, node, cursor < 0);
  }

  private enter(fan: Fan, node: number, own: boolean): void {
    const period = this.ownPeriod[node] ?? 0;
    const count = this.ownCount[node] ?? 0;
    if (own) this.put(fan, -node, period, count);
    else this.put(fan, node, (this.forest.period[node] ?? 0) - period, (this.forest.count[node] ?? 0) - count);
  }

  private put(fan: Fan, cursor: number, period: number, samples: number): void {
    if (samples === 0) return;
    const label = this.label(this.forest.nodes.frame[Math.abs(cursor)] ?? 0);
    const branch = fan.get(label);
    if (branch) {
      branch.period += period;
      branch.samples += samples;
      branch.cursors.push(cursor, period, samples);
    } else fan.set(label, { label, period, samples, cursors: [cursor, period, samples] });
  }

  private label(frame: number): number {
    if (this.labelOf[frame] === 0) {
      const { id, text } = describe(this.model.frame(frame), this.options);
      this.labelOf[frame] = this.labels.id(id, () => text) + 1;
    }
    return (this.labelOf[frame] ?? 1) - 1;
  }
}

function sum(fan: Fan, field: 'period' | 'samples'): number {
  let total = 0;
  for (const branch of fan.values()) total += branch[field];
  return total;
}

/** The nodes of a tree, each before its children, with its depth. */
export function* inPreorder(roots: readonly CallNode[]): Generator<[node: CallNode, depth: number]> {
  const pending = roots.map((node): [CallNode, number] => [node, 0]).reverse();
  for (let next = pending.pop(); next; next = pending.pop()) {
    yield next;
    for (const child of next[0].children.toReversed()) pending.push([child, next[1] + 1]);
  }
}
