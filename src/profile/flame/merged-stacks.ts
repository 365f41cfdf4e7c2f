import { printable } from '../../base/printable';
import { STACK_ENDS } from '../../stacks/stack-end';
import type { Attribution } from '../attribution';
import { categoryOf } from '../category';
import { Interner } from '../columns';
import { matchFunctions } from '../diff/match';
import { threadTitle } from '../export/selection';
import type { ProfileFunction, ProfileModel, ProfileThread } from '../model';
import type { Role } from '../roles';
import { ROOT, StackTable } from '../stack-table';
import type { PageFunction, PageGroup, PageThread } from './data';

/** A stack with a gap still reaches its root. */
const ROOTLESS = STACK_ENDS.map((end) => end !== 'complete' && end !== 'gap');
const HIDDEN = -1;

function describe(fn: ProfileFunction, role: Role): PageFunction {
  const source = fn.file === undefined ? undefined : [fn.file, fn.line, fn.column].filter(Boolean).join(':');
  const place = (source ?? fn.binary?.path ?? '') + (fn.inlined ? ' (inlined)' : '');
  return { name: printable(fn.name), place: printable(place), category: categoryOf(fn), role };
}

/** A model, and the page's number for each of its events, or -1 to leave that out. */
export interface PageSource {
  model: ProfileModel;
  attribution: Attribution;
  events: readonly number[];
}

/** The samples of one or two models, on one tree of functions. */
export class MergedStacks {
  readonly tree = new StackTable();
  readonly functions = new Interner<ProfileFunction | string, PageFunction>();
  readonly threads = new Interner<string, PageThread>();
  readonly groups = new Interner<string, PageGroup>();
  readonly rows = { node: [] as number[], group: [] as number[], period: [] as number[], count: [] as number[] };
  /** By row, if times are kept. Otherwise samples that differ only in time share a row. */
  readonly times: number[] = [];
  /** The page's number for each function of the latest recording. */
  functionIds: readonly number[] = [];
  private readonly alike = new StackTable();
  private readonly showsComms: boolean;
  /** The latest name of each thread, by tid, so that a renamed thread is still shown once. */
  private readonly lastNamed: Map<number, ProfileThread>;

  constructor(
    private readonly sources: readonly PageSource[],
    private readonly keepsTimes: boolean,
  ) {
    const models = sources.map(({ model }) => model);
    this.showsComms = new Set(models.flatMap(({ threads }) => threads.map(({ comm }) => comm))).size > 1;
    this.lastNamed = new Map(models[0]?.threads.map((thread) => [thread.tid, thread]));
    const matches = models.length > 1 ? matchFunctions(models) : [];
    // The latest recording goes first, so that a function that has moved is shown where it is now.
    for (const [recording, source] of [...sources.entries()].reverse()) {
      const { model, attribution } = source;
      const ids = model.functions.map((fn) => {
        const role = attribution.roles[fn.id] ?? 'unknown';
        const match = matches[recording]?.[fn.id] ?? fn;
        // The inlined and the normal form of a JavaScript function get the same key.
        const key = fn.kind === 'js' ? match.label : match;
        return role === 'profiler' ? HIDDEN : this.functions.id(key, () => describe(fn, role));
      });
      if (recording === sources.length - 1) this.functionIds = ids;
      const labels = Int32Array.from(model.frames, ({ fn }) => ids[fn.id] ?? 0);
      this.add(source, this.grafter(model.stacks, labels), this.grouper(source, recording));
    }
  }

  threadId(task: ProfileThread): number {
    // Between runs only a thread's name stays the same.
    const name = this.sources.length > 1 ? task.comm : threadTitle(this.lastNamed.get(task.tid) ?? task);
    const isMain = task.tid === task.pid;
    const title = printable(name) + (isMain ? ', main thread' : '');
    return this.threads.id(title, () => ({ title, isMain, runsScripts: false }));
  }

  private add({ model }: PageSource, graft: (stack: number, base: number) => number, groupOf: (row: number) => number) {
    const { samples } = model;
    const { rows } = this;
    const bases: number[] = [];
    for (let row = 0; row < samples.size; row++) {
      const group = groupOf(row);
      if (group < 0) continue;
      const thread = samples.thread[row] ?? 0;
      let base = (bases[thread] ??= this.showsComms ? this.box(ROOT, model.thread(thread).comm, 'thread name') : ROOT);
      if (ROOTLESS[samples.end[row] ?? 0]) base = this.box(base, '[cut stacks]', 'their outer frames are missing');
      const node = graft(samples.stack[row] ?? ROOT, base);
      const merged = this.keepsTimes ? this.times.push(samples.time[row] ?? 0) - 1 : this.alike.child(node, group) - 1;
      rows.node[merged] = node;
      rows.group[merged] = group;
      rows.period[merged] = (rows.period[merged] ?? 0) + (samples.period[row] ?? 0);
      rows.count[merged] = (rows.count[merged] ?? 0) + (samples.count[row] ?? 0);
    }
  }

  private box(parent: number, name: string, place: string): number {
    const describeBox = () => ({ name: printable(name), place, category: null, role: null });
    return this.tree.child(parent, this.functions.id(`${place} ${name}`, describeBox));
  }

  /**
   * Returns a function that adds a stack on top of the node `base`, and gives its last node. It caches each stack's
   * latest result, so most walks are short.
   */
  private grafter(stacks: StackTable, labels: Int32Array): (stack: number, base: number) => number {
    const nodeOf = new Int32Array(stacks.size);
    const baseOf = new Int32Array(stacks.size).fill(-1);
    const pending: number[] = [];
    return (stack, base) => {
      let known = stack;
      for (; known !== ROOT && baseOf[known] !== base; known = stacks.parent[known] ?? ROOT) pending.push(known);
      let node = known === ROOT ? base : (nodeOf[known] ?? ROOT);
      for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
        const label = labels[stacks.frame[next] ?? 0] ?? 0;
        nodeOf[next] = node = label === HIDDEN ? node : this.tree.child(node, label);
        baseOf[next] = base;
      }
      return node;
    };
  }

  private grouper({ model, attribution, events }: PageSource, recording: number): (row: number) => number {
    const { samples, threads, details } = model;
    const known = new Map<number, PageGroup & { id: number }>();
    return (row) => {
      const event = events[samples.event[row] ?? 0] ?? -1;
      if (event < 0) return -1;
      const [stack, task, detail] = [samples.stack[row] ?? ROOT, samples.thread[row] ?? 0, samples.detail[row] ?? 0];
      const collects = attribution.workOf(stack) === 'gc';
      const isIdle = details[detail]?.wait === 'blocked' && attribution.isIdle(stack);
      const key = ((detail * events.length + event) * threads.length + task) * 3 + (isIdle ? 2 : Number(collects));
      let found = known.get(key);
      if (!found) {
        const wait = isIdle ? 'idle' : details[detail]?.wait?.toString();
        const group = {
          recording,
          event,
          thread: this.threadId(model.thread(task)),
          wait,
          ...(collects && { collects }),
        };
        known.set(key, (found = { ...group, id: this.groups.id(JSON.stringify(group), () => group) }));
      }
      if (attribution.scriptIn(stack) !== ROOT) (this.threads.list[found.thread] as PageThread).runsScripts = true;
      return found.id;
    };
  }
}
