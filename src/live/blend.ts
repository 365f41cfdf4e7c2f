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
import { type Fading, keptPeriod } from '../profile/fading';

/** Caches the result of `make` for each id of a model. */
function byId<Item>(size: number, make: (id: number) => Item): (id: number) => Item {
  const made = new Array<Item | undefined>(size);
  return (id) => (made[id] ??= make(id));
}

type Place = string | number | undefined;

/** One of the functions that share a label. `start` tells apart static functions of one binary. */
interface Namesake {
  fn: ProfileFunction;
  start: number | undefined;
  /** The function's first frame. Most have only one, and so need no `others`. */
  first: ProfileFrame | undefined;
  /** By binary and then by place. */
  others: Map<ProfileBinary | undefined, Map<Place, number>> | undefined;
}

/**
 * Merges several models into one, without a timeline. Functions and threads are matched by content, not by id. Only
 * those that a sample still refers to are copied, which is how the ones that are gone get forgotten.
 */
export class Blend {
  readonly model: ProfileModel;
  private readonly binaries = new Interner<string, ProfileBinary>();
  private readonly sameBinary = new Map<ProfileBinary, ProfileBinary>();
  /** By label. */
  private readonly functions = new Map<string, Namesake[]>();
  private readonly threads: Interner<string, ProfileThread>;

  constructor({ features, contents, events }: ProfileModel) {
    this.model = new ProfileModel(features, contents);
    this.model.events.push(...events.map((event) => ({ ...event, samples: 0, period: 0 })));
    this.threads = new Interner(this.model.threads);
  }

  /** Adds the samples of `source`. With `fading`, it adds only those that survive it. */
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
    if (!binary) return undefined;
    let same = this.sameBinary.get(binary);
    if (!same)
      this.sameBinary.set(binary, (same = this.binaries.item(`${binary.buildId} ${binary.path}`, () => binary)));
    return same;
  }

  /** This and `frame` run over the whole model at each interval, so they avoid building string keys. */
  private namesake({ fn, address, offset }: ProfileFrame): Namesake {
    const binary = this.binary(fn.binary);
    const start = fn.named && binary && !fn.inlined ? address - offset : undefined;
    const known = this.functions.get(fn.label);
    let found = known?.find((other) => other.start === start && other.fn.binary === binary);
    if (found) return found;
    const { kind, named, label, name, inlined, origin, file, line, column } = fn;
    const id = this.model.functions.length;
    found = {
      fn: { id, kind, named, label, name, binary, inlined, origin, file, line, column },
      start,
      first: undefined,
      others: undefined,
    };
    this.model.functions.push(found.fn);
    if (!known?.push(found)) this.functions.set(label, [found]);
    return found;
  }

  private placeOf({ hex, address, inlined }: ProfileFrame): Place {
    const { addresses } = this.model.contents;
    // Adding 0.5 distinguishes an inlined frame from a real one without building a string.
    return hex ?? (addresses ? address : 0) + (inlined ? 0.5 : 0);
  }

  private frame(frame: ProfileFrame): number {
    const namesake = this.namesake(frame);
    const binary = this.binary(frame.binary);
    const place = this.placeOf(frame);
    const first = (namesake.first ??= this.copy(frame, namesake.fn, binary));
    if (first.binary === binary && this.placeOf(first) === place) return first.id;
    const others = (namesake.others ??= new Map<typeof binary, Map<Place, number>>());
    let byPlace = others.get(binary);
    if (!byPlace) others.set(binary, (byPlace = new Map<Place, number>()));
    let id = byPlace.get(place);
    if (id === undefined) byPlace.set(place, (id = this.copy(frame, namesake.fn, binary).id));
    return id;
  }

  private copy(frame: ProfileFrame, fn: ProfileFunction, binary: ProfileBinary | undefined): ProfileFrame {
    const { address, offset, hex, inlined, file, line } = frame;
    const copy = { id: this.model.frames.length, fn, binary, address, offset, hex, inlined, file, line };
    this.model.frames.push(copy);
    return copy;
  }
}
