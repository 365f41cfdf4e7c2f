import { printable } from '../../base/printable';
import { STACK_ENDS } from '../../stacks/stack-end';
import { categoryOf, isJavaScript } from '../category';
import { Interner } from '../columns';
import { matchFunctions } from '../diff/match';
import { threadTitle } from '../export/selection';
import type { ProfileFunction, ProfileModel } from '../model';
import { ROOT, StackTable } from '../stack-table';
import type { PageFacts, PageFunction, PageGroup } from './data';

/** A stack with a gap still reaches its root. */
const ROOTLESS = STACK_ENDS.map((end) => end !== 'complete' && end !== 'gap');

function describe(fn: ProfileFunction): PageFunction {
  const source = fn.file === undefined ? undefined : [fn.file, fn.line, fn.column].filter(Boolean).join(':');
  const place = (source ?? fn.binary?.path ?? '') + (fn.inlined ? ' (inlined)' : '');
  return { name: printable(fn.name), place: printable(place), category: categoryOf(fn), js: isJavaScript(fn) };
}

/** The samples of one or two models, on one tree of functions. */
export class MergedStacks {
  readonly tree = new StackTable();
  readonly functions = new Interner<ProfileFunction | string, PageFunction>();
  readonly threads = new Interner<string, PageFacts['threads'][number]>();
  readonly groups = new Interner<string, PageGroup>();
  /** Each entry but the first is a row, with a node for its `parent` and a group for its `frame`. */
  readonly rows = new StackTable();
  readonly periods: number[] = [];
  readonly counts: number[] = [];
  private readonly showsComms: boolean;

  /** `events` gives the page's number for each event of each model, or -1 to leave it out. */
  constructor(
    private readonly models: readonly ProfileModel[],
    events: readonly (readonly number[])[],
  ) {
    this.showsComms = new Set(models.flatMap(({ threads }) => threads.map(({ comm }) => comm))).size > 1;
    const matches = matchFunctions(models);
    // The latest recording goes first, so that a function that has moved is shown where it is now.
    for (const [recording, model] of [...models.entries()].reverse()) {
      const ids = model.functions.map((fn) => {
        const key = models.length > 1 ? (matches[recording]?.[fn.id] ?? fn) : fn;
        return this.functions.id(key, () => describe(fn));
      });
      const labels = Int32Array.from(model.frames, ({ fn }) => ids[fn.id] ?? 0);
      this.add(model, this.grafter(model.stacks, labels), this.grouper(model, recording, events[recording] ?? []));
    }
  }

  private add(model: ProfileModel, graft: (stack: number, base: number) => number, groupOf: (row: number) => number) {
    const { samples } = model;
    const bases: number[] = [];
    for (let row = 0; row < samples.size; row++) {
      const group = groupOf(row);
      if (group < 0) continue;
      const thread = samples.thread[row] ?? 0;
      let base = (bases[thread] ??= this.showsComms ? this.box(ROOT, model.thread(thread).comm, 'thread name') : ROOT);
      if (ROOTLESS[samples.end[row] ?? 0]) base = this.box(base, '[cut stacks]', 'their outer frames are missing');
      const merged = this.rows.child(graft(samples.stack[row] ?? ROOT, base), group) - 1;
      this.periods[merged] = (this.periods[merged] ?? 0) + (samples.period[row] ?? 0);
      this.counts[merged] = (this.counts[merged] ?? 0) + (samples.count[row] ?? 0);
    }
  }

  private box(parent: number, name: string, place: string): number {
    const describeBox = () => ({ name: printable(name), place, category: null, js: false });
    return this.tree.child(parent, this.functions.id(`${place} ${name}`, describeBox));
  }

  /** Gives the node of a stack that stands on `base`. It remembers each stack's latest, so most walks are short. */
  private grafter(stacks: StackTable, labels: Int32Array): (stack: number, base: number) => number {
    const nodeOf = new Int32Array(stacks.size);
    const baseOf = new Int32Array(stacks.size).fill(-1);
    const pending: number[] = [];
    return (stack, base) => {
      let known = stack;
      for (; known !== ROOT && baseOf[known] !== base; known = stacks.parent[known] ?? ROOT) pending.push(known);
      let node = known === ROOT ? base : (nodeOf[known] ?? ROOT);
      for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
        nodeOf[next] = node = this.tree.child(node, labels[stacks.frame[next] ?? 0] ?? 0);
        baseOf[next] = base;
      }
      return node;
    };
  }

  private grouper(model: ProfileModel, recording: number, events: readonly number[]): (row: number) => number {
    const { samples, threads, details } = model;
    const known = new Map<number, number>();
    const create = (row: number, event: number): number => {
      const task = model.thread(samples.thread[row] ?? 0);
      // Between runs only a thread's name stays the same.
      const name = this.models.length > 1 ? task.comm : threadTitle(task);
      const isMain = task.tid === task.pid;
      const title = printable(name) + (isMain ? ', main thread' : '');
      const wait = details[samples.detail[row] ?? 0]?.wait?.toString();
      const group = { recording, event, thread: this.threads.id(title, () => ({ title, isMain })), wait };
      return this.groups.id(JSON.stringify(group), () => group);
    };
    return (row) => {
      const event = events[samples.event[row] ?? 0] ?? -1;
      if (event < 0) return -1;
      const key = ((samples.detail[row] ?? 0) * events.length + event) * threads.length + (samples.thread[row] ?? 0);
      let group = known.get(key);
      if (group === undefined) known.set(key, (group = create(row, event)));
      return group;
    };
  }
}
