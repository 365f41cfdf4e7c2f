import { CpuMode } from '../../perfdata/format';
import type { ProfileEvent, ProfileModel } from '../model';
import { ROOT, StackTable } from '../stack-table';
import { type CallNode, CallTrees, type TreeOptions } from './call-tree';
import { Classifier, FILTERED, type Grouping } from './classifier';
import { Forest, type ForestLinks, NO_ENTRY } from './forest';
import type { Cell } from './keys';
import { onlyJavaScript } from './only-javascript';

export interface Weights {
  /** The number of samples that were taken in the entry itself. */
  samples: number;
  period: number;
  /** The parts of `period` in each mode of the CPU. */
  kernel: number;
  user: number;
  guestKernel: number;
  guestUser: number;
  /** The period of the samples with the entry anywhere in their stack, each once. Without children, `period`. */
  inclusive: number;
}

export interface Entry extends Weights {
  id: number;
  /** One for each key. */
  cells: Cell[];
  /** How near to the root of a stack it comes; 0 if stacks were not looked at. */
  depth: number;
}

export interface HistogramOptions extends Grouping {
  /** Count the callers of each sample too. */
  children: boolean;
  /** Given if call trees are wanted. */
  trees?: TreeOptions;
  /** Shares are of the samples that pass the filters, rather than of all. */
  relative: boolean;
  /** Samples and frames in code without a name count for nothing. */
  hideUnresolved: boolean;
  /** All other code counts towards the JavaScript that called it. */
  onlyJs: boolean;
}

export function noWeights(): Weights {
  return { samples: 0, period: 0, kernel: 0, user: 0, guestKernel: 0, guestUser: 0, inclusive: 0 };
}

export function percentOf(part: number, whole: number): number {
  return whole === 0 ? 0 : (100 * part) / whole;
}

/** The samples of one event, grouped by some keys. It describes the model as it was when it was made. */
export class Histogram {
  /** In no order. */
  readonly entries: Entry[] = [];
  /** What shares are of. */
  readonly total = { samples: 0, period: 0 };
  private readonly classifier: Classifier;
  /** Numbers each pair of a row's class and a frame's class. That number, less 1, is the entry's id. */
  private readonly pairs = new StackTable();
  private readonly trees: CallTrees | undefined;
  private readonly model: ProfileModel;

  constructor(
    source: ProfileModel,
    readonly event: ProfileEvent,
    private readonly options: HistogramOptions,
  ) {
    const { children, trees, hideUnresolved } = options;
    const model = (this.model = options.onlyJs ? onlyJavaScript(source, event) : source);
    this.classifier = new Classifier(model, options);
    const forest = event.hasStacks && (children || trees) ? new Forest(model, hideUnresolved) : undefined;
    for (let row = 0; row < model.samples.size; row++) if (model.samples.event[row] === event.id) this.add(row, forest);
    const links = forest?.link((rowClass, frame) => (children ? this.entryOf(rowClass, frame) : NO_ENTRY));
    if (forest && links && children) this.accumulate(forest, links);
    else for (const entry of this.entries) entry.inclusive = entry.period;
    this.trees = forest && links && trees && new CallTrees(model, forest, links, trees, this.total.period);
  }

  /** The roots of an entry's call tree, heaviest first. It is made anew on each call. */
  callTree(entry: Entry): CallNode[] {
    return this.trees?.of(entry.id, entry.inclusive) ?? [];
  }

  private add(row: number, forest: Forest | undefined): void {
    const { model, classifier, options, total } = this;
    const { samples } = model;
    let stack = samples.stack[row] ?? ROOT;
    let frame = samples.frame[row] ?? 0;
    if (options.hideUnresolved && !model.frame(frame).fn.named) return;
    const cut = classifier.cuts?.[stack] ?? ROOT;
    if (cut !== ROOT) [stack, frame] = [cut, model.stacks.frame[cut] ?? 0];
    const period = samples.period[row] ?? 0;
    const count = samples.count[row] ?? 0;
    const rowClass = classifier.classOfRow(row);
    const id = rowClass === FILTERED ? NO_ENTRY : this.entryOf(rowClass, frame);
    if (id === NO_ENTRY && options.relative) return;
    total.samples += count;
    total.period += period;
    if (rowClass !== FILTERED) forest?.add(rowClass, stack, id, period, count);
    if (id === NO_ENTRY) return;
    const entry = this.entries[id] as Entry;
    entry.samples += count;
    entry.period += period;
    const mode = samples.mode[row];
    if (mode === CpuMode.user) entry.user += period;
    else if (mode === CpuMode.kernel) entry.kernel += period;
    else if (mode === CpuMode.guestKernel) entry.guestKernel += period;
    else if (mode === CpuMode.guestUser) entry.guestUser += period;
  }

  private entryOf(rowClass: number, frame: number): number {
    const frameClass = this.classifier.classOfFrame(frame);
    if (frameClass === FILTERED) return NO_ENTRY;
    const id = this.pairs.child(rowClass, frameClass) - 1;
    if (id < this.entries.length) return id;
    const cells = this.classifier.cells(rowClass, frameClass);
    // One literal makes one object, where adding to `noWeights()` would make two.
    this.entries.push({
      id,
      cells,
      depth: 0,
      samples: 0,
      period: 0,
      kernel: 0,
      user: 0,
      guestKernel: 0,
      guestUser: 0,
      inclusive: 0,
    });
    return id;
  }

  /** A node counts only if no ancestor belongs to the same entry, so a recursive function counts once. */
  private accumulate({ nodes, period }: Forest, links: ForestLinks): void {
    for (let node = 1; node < nodes.size; node++) {
      const id = links.entry[node] ?? NO_ENTRY;
      if (id === NO_ENTRY || links.outer[node] !== ROOT) continue;
      const entry = this.entries[id] as Entry;
      const depth = links.depth[node] ?? 0;
      entry.inclusive += period[node] ?? 0;
      if (entry.depth === 0 || depth < entry.depth) entry.depth = depth;
    }
  }
}
