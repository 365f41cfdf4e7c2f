import type { CallNode } from '../../../profile/report/call-tree';
import { percentOf } from '../../../profile/report/histogram';
import { decimal, type TableStyle, whole } from '../../text/table-style';
import type { TextBuffer } from '../../io/text-buffer';

export interface CallGraphLayout {
  type: 'graph' | 'fractal' | 'flat' | 'folded';
  /** The most branches of one node, or chains of one entry; 0 for all. */
  printLimit: number;
  value: 'percent' | 'period' | 'count';
}

export interface EntryTree {
  roots: readonly CallNode[];
  /** The entry's period, which includes its callees if Children is shown. */
  period: number;
  /** A first frame of this name would only repeat the entry. */
  repeats: string | undefined;
}

/** The branches of one node, part way through being printed. */
interface Fork {
  branches: readonly CallNode[];
  next: number;
  /** What starts each of its lines. */
  margin: string;
  /** The period that its percentages are relative to. The next two fields are what the printed branches leave over. */
  total: number;
  restPeriod: number;
  restSamples: number;
}

/** The way from a root to a node. */
interface Chain {
  node: CallNode;
  outer: Chain | undefined;
}

const MARGIN = ' '.repeat(12);
const STEP = ' '.repeat(10);

/** The whole stacks of a tree that have at least this period of their own, heaviest first. A limit of 0 is none. */
export function chainsOf(
  roots: readonly CallNode[],
  least: number,
  limit: number,
): Pick<CallNode, 'frames' | 'period' | 'samples'>[] {
  const all = roots.map((node): Chain => ({ node, outer: undefined }));
  for (const outer of all) for (const node of outer.node.children) all.push({ node, outer });
  return all
    .filter(({ node }) => node.selfPeriod > 0 && node.selfPeriod >= least)
    .sort((a, b) => b.node.selfPeriod - a.node.selfPeriod)
    .slice(0, limit || Infinity)
    .map((chain) => {
      const runs: string[][] = [];
      for (let link: Chain | undefined = chain; link; link = link.outer) runs.push(link.node.frames);
      return { frames: runs.reverse().flat(), period: chain.node.selfPeriod, samples: chain.node.selfSamples };
    });
}

/** Prints the call trees of one event in perf's layouts. */
export class CallGraphText {
  private readonly names = new Map<string, string>();

  constructor(
    private readonly layout: CallGraphLayout,
    private readonly style: TableStyle,
    private readonly output: TextBuffer,
    /** The event's period, and the least that a chain of the flat layouts must have. */
    private readonly total: number,
    private readonly least: number,
  ) {}

  print(tree: EntryTree): void {
    if (tree.roots.length === 0) return;
    if (this.layout.type === 'flat' || this.layout.type === 'folded') this.printChains(tree.roots);
    else this.printGraph(tree);
  }

  private name(frame: string): string {
    let name = this.names.get(frame);
    if (name === undefined) this.names.set(frame, (name = this.style.name(frame)));
    return name;
  }

  private value(period: number, samples: number, total: number): string {
    if (this.layout.value !== 'percent') return whole(this.layout.value === 'period' ? period : samples);
    const percent = percentOf(period, total);
    return this.style.number(`${decimal(percent, 2)}%`, 0, percent);
  }

  private printGraph({ roots, period, repeats }: EntryTree): void {
    const { output, layout } = this;
    const [trunk] = roots;
    let branches = roots;
    let margin = MARGIN;
    // One root that has all of the entry's samples needs no share of its own.
    const isPlain = roots.length === 1 && trunk?.period === period;
    if (isPlain) {
      const frames = trunk.frames.slice(Number(trunk.frames[0] === repeats)).slice(0, layout.printLimit || Infinity);
      if (frames.length > 0) {
        margin += '   ';
        output.text(`${MARGIN}|\n${MARGIN}---${frames.map((frame) => this.name(frame)).join(`\n${margin}`)}\n`);
      }
      branches = trunk.children;
      if (frames.length === 0 && branches.length === 0) return;
    }
    const samples = isPlain ? trunk.samples : roots.reduce((sum, root) => sum + root.samples, 0);
    const forks = [this.fork(branches, margin, period, samples)];
    for (let fork = forks.at(-1); fork; fork = forks.at(-1)) {
      const branch = fork.next < (layout.printLimit || Infinity) ? fork.branches[fork.next++] : undefined;
      if (branch) forks.push(this.printBranch(fork, branch));
      else this.printRest(forks.pop() as Fork);
    }
    output.text('\n');
  }

  private fork(branches: readonly CallNode[], margin: string, period: number, samples: number): Fork {
    const total = this.layout.type === 'fractal' ? period : this.total;
    return { branches, next: 0, margin, total, restPeriod: period, restSamples: samples };
  }

  private printBranch(fork: Fork, node: CallNode): Fork {
    const { margin, branches, total } = fork;
    fork.restPeriod -= node.period;
    fork.restSamples -= node.samples;
    const isLast = fork.next === branches.length && (this.layout.type !== 'fractal' || fork.restPeriod === 0);
    const start = margin + (isLast ? ' ' : '|');
    const inner = start + STEP;
    const frames = node.frames.map((frame) => this.name(frame)).join(`\n${inner}`);
    this.output.text(`${margin}|${STEP}\n${start}--${this.value(node.period, node.samples, total)}--${frames}\n`);
    return this.fork(node.children, inner, node.period - node.selfPeriod, node.samples - node.selfSamples);
  }

  /** The shares of a fractal add up to 100%, with a line for what is not shown. */
  private printRest({ margin, total, restPeriod, restSamples }: Fork): void {
    if (this.layout.type !== 'fractal' || restPeriod === 0 || restPeriod === total) return;
    if (this.layout.value === 'count' && restSamples === 0) return;
    this.output.text(`${margin} --${this.value(restPeriod, restSamples, total)}--[...]\n`);
  }

  private printChains(roots: readonly CallNode[]): void {
    const separator = this.style.separator ?? ';';
    for (const chain of chainsOf(roots, this.least, this.layout.printLimit)) {
      const frames = chain.frames.map((frame) => this.name(frame));
      const value = this.value(chain.period, chain.samples, this.total);
      if (this.layout.type === 'folded')
        this.output.text(`${value} ${frames.map((frame) => frame.replaceAll(separator, '.')).join(separator)}\n`);
      else
        this.output.text(`${MARGIN.slice(1)}${value}\n${frames.map((frame) => `${MARGIN}    ${frame}\n`).join('')}\n`);
    }
  }
}
