import { Interner } from '../profile/columns';
import {
  type ProfileBinary,
  type ProfileEvent,
  type ProfileFrame,
  type ProfileFunction,
  ProfileModel,
  type ProfileThread,
} from '../profile/model';
import { ROOT } from '../profile/stack-table';
import { type Fading, keptPeriod } from './fading';

/** Remembers what `make` gives for each id of a model. */
function byId<Item>(size: number, make: (id: number) => Item): (id: number) => Item {
  const made = new Array<Item | undefined>(size);
  return (id) => (made[id] ??= make(id));
}

const binaryKey = (binary: ProfileBinary | undefined): string => (binary ? `${binary.buildId} ${binary.path}` : '');

/**
 * Makes one model of several, without a timeline. Things are matched by what they are rather than by their ids, and
 * only what a sample still refers to is copied: that is how functions and threads that are gone get forgotten.
 */
export class Blend {
  readonly model: ProfileModel;
  private readonly binaries = new Interner<string, ProfileBinary>();
  private readonly functions: Interner<string, ProfileFunction>;
  private readonly frames: Interner<string, ProfileFrame>;
  private readonly threads: Interner<string, ProfileThread>;

  constructor({ features, contents, events }: ProfileModel) {
    this.model = new ProfileModel(features, contents);
    this.model.events.push(...events.map((event) => ({ ...event, samples: 0, period: 0 })));
    this.functions = new Interner(this.model.functions);
    this.frames = new Interner(this.model.frames);
    this.threads = new Interner(this.model.threads);
  }

  /** Adds the samples of `source`, or those that outlast `fading`. */
  add(source: ProfileModel, fading?: Fading): void {
    const { model } = this;
    const { samples } = source;
    const frameOf = byId(source.frames.length, (id) => this.frame(source.frame(id)));
    const threadOf = byId(source.threads.length, (id) => this.thread(source.thread(id)));
    const stackOf = this.stackCopier(source, frameOf);
    for (let row = 0; row < samples.size; row++) {
      const all = samples.count[row] ?? 0;
      const count = fading ? fading.kept(all) : all;
      if (count === 0) continue;
      const frame = frameOf(samples.frame[row] ?? 0);
      const period = keptPeriod(samples.period[row] ?? 0, count, all);
      const event = model.events[samples.event[row] ?? 0] as ProfileEvent;
      const end = samples.end[row] ?? 0;
      const copy = {
        stack: stackOf(samples.stack[row] ?? ROOT),
        frame,
        event: event.id,
        thread: threadOf(samples.thread[row] ?? 0),
        cpu: samples.cpu[row] ?? -1,
        mode: samples.mode[row] ?? 0,
        end,
        detail: 0,
        time: 0,
        period,
      };
      model.samples.add(copy, count);
      event.samples += count;
      event.period += period;
      event.hasStacks ||= source.events[event.id]?.hasStacks ?? false;
      model.quality.samples += count;
      if (event.hasStacks) model.quality.cut = (model.quality.cut ?? 0) + (end === 0 ? 0 : count);
      if (!model.frame(frame).fn.named) model.quality.unnamed += count;
    }
    model.quality.lost += fading ? fading.kept(source.quality.lost) : source.quality.lost;
    if (model.startTime === 0 && !fading) model.startTime = source.startTime;
    model.endTime = Math.max(model.endTime, source.endTime);
  }

  private stackCopier({ stacks }: ProfileModel, frameOf: (id: number) => number): (stack: number) => number {
    const copies = new Int32Array(stacks.size);
    const path: number[] = [];
    return (stack) => {
      let node = stack;
      for (; node !== ROOT && copies[node] === ROOT; node = stacks.parent[node] ?? ROOT) path.push(node);
      let copy = copies[node] ?? ROOT;
      for (let next = path.pop(); next !== undefined; next = path.pop())
        copies[next] = copy = this.model.stacks.child(copy, frameOf(stacks.frame[next] ?? 0));
      return copy;
    };
  }

  private thread({ pid, tid, comm }: ProfileThread): number {
    return this.threads.id(`${pid} ${tid} ${comm}`, (id) => ({ id, pid, tid, comm }));
  }

  private binary(binary: ProfileBinary | undefined): ProfileBinary | undefined {
    return binary && this.binaries.item(binaryKey(binary), () => binary);
  }

  private frame(frame: ProfileFrame): number {
    const { fn: original, binary, address, offset, hex } = frame;
    // Static functions of one binary may share a name.
    const start = original.named && original.binary && !original.inlined ? address - offset : '';
    const fn = this.functions.item(`${start} ${binaryKey(original.binary)}\0${original.label}`, (id) => ({
      ...original,
      id,
      binary: this.binary(original.binary),
    }));
    const place = hex ?? (this.model.contents.addresses ? address : '');
    return this.frames.id(`${fn.id} ${place} ${binaryKey(binary)}`, (id) => ({
      ...frame,
      id,
      fn,
      binary: this.binary(binary),
    }));
  }
}
