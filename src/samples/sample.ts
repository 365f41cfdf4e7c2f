import type { RecordedEvent } from '../perfdata/event-table';
import { BRANCH_ENTRY_SIZE, type SampleView } from '../perfdata/sample-view';
import { joinAddress } from '../symbols/address';
import type { Frame, FrameTable } from './frames';
import type { FrameLocator } from './frame-locator';
import type { RecordedMachine, Thread } from '../symbols/recorded-machine';
import { showsInlines, type Stack, type StackBuilder, type StackOptions } from './stack-builder';
import type { Totals } from './totals';

/** What a reader asks of the samples that it takes. */
export interface SampleNeeds extends Pick<StackOptions, 'inline'> {
  passes(sample: ResolvedSample): boolean;
  leaf: boolean;
  /** Has an effect only together with `leaf`. */
  stacks: boolean;
  branches: boolean;
  /** The lines of native code, even where inlined functions are not shown. */
  sources: boolean;
}

/**
 * The current sample of a scan. One object is reused for all samples, so it is valid only during the call that gets it.
 * Its frame and stack are found, and counted in the totals, only if they are asked for.
 */
export class ResolvedSample {
  /** Every field as recorded. */
  view!: SampleView;
  /** For a group that is sampled by its leader, the sample is visited once for each member. */
  event!: RecordedEvent;
  period = 0;
  thread!: Thread;
  /** In nanoseconds, rounded above 2^53; `view` has it exactly. 0 if the samples have no time. */
  time = 0;
  private leaf: Frame | undefined;
  private hasStack = false;

  constructor(
    private readonly machine: RecordedMachine,
    private readonly frames: FrameTable,
    private readonly locator: FrameLocator,
    private readonly stacks: StackBuilder,
    private readonly totals: Totals,
  ) {}

  /** These three are -1 if the samples lack them. */
  get pid(): number {
    return this.view.pid;
  }

  get tid(): number {
    return this.view.tid;
  }

  get cpu(): number {
    return this.view.cpu;
  }

  get comm(): string {
    return this.thread.comm;
  }

  /** Where the sample was taken. */
  get frame(): Frame {
    if (this.leaf) return this.leaf;
    const { view, totals } = this;
    const space = this.stacks.spaceOfSample(view, this.thread.process);
    const leaf = this.frames.get(this.locator.locate(space, view.ipHi | 0, view.ipLo | 0, false));
    totals.located++;
    if (!leaf.function) totals.addUnnamed(leaf.binary, 1);
    return (this.leaf = leaf);
  }

  /** Undefined if the event records none. Its first frame is usually `frame`, but a precise event's may lag behind. */
  get stack(): Stack | undefined {
    const { stacks, totals } = this;
    if (this.view.callchainAt < 0) return undefined;
    if (this.hasStack) return stacks;
    this.leaf = this.frame;
    stacks.build(this.view, this.thread.process);
    this.hasStack = true;
    totals.addStack(stacks);
    return stacks;
  }

  /** An end of one of the `view.branchCount` branches, newest first. `branchOf(view, index)` has its flags. */
  branchFrame(index: number, end: 'from' | 'to'): Frame {
    return this.frameOfField(this.view.branchAt + index * BRANCH_ENTRY_SIZE + (end === 'to' ? 8 : 0));
  }

  /** The frame of the user or kernel address at this position in `view`, such as `view.addrAt`. */
  frameOfField(at: number): Frame {
    const high = this.view.hi(at) | 0;
    const low = this.view.lo(at) | 0;
    const { space } = this.thread.process;
    const { kernelSpace } = this.machine;
    const address = joinAddress(high, low);
    const inKernel = !space.find(address) && (address < 0 || kernelSpace.find(address)?.start !== -Infinity);
    return this.frames.get(this.locator.locate(inKernel ? kernelSpace : space, high, low, false));
  }

  /** Finds all that will be asked for. It changes nothing else, so it may be cut short and called again. */
  prefetch(needs: SampleNeeds): void {
    if (!needs.passes(this)) return;
    const { view } = this;
    for (let index = 0; needs.branches && view.branchAt >= 0 && index < view.branchCount; index++) {
      this.branchFrame(index, 'from');
      this.branchFrame(index, 'to');
    }
    if (needs.leaf && view.event.layout.head.ip >= 0) this.leaf = this.frame;
    const stack = needs.leaf && needs.stacks ? this.stack : undefined;
    if (needs.sources || (stack && showsInlines(needs, stack))) this.machine.reads.postponeFor(this.frames.placeAll());
  }

  /** Moves on to the next sample. */
  load(view: SampleView): void {
    this.view = view;
    this.thread = this.machine.thread(view.pid, view.tid);
    this.time = view.timeHi * 2 ** 32 + view.timeLo;
    this.locator.setTime(this.time);
    this.leaf = undefined;
    this.hasStack = false;
  }
}
