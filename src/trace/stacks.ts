import { ProfileBuilder } from '../profile/builder';
import type { ProfileModel } from '../profile/model';
import type { SampleRow } from '../profile/sample-table';
import type { SampleDescriber, SampleFrame } from '../samples/read-samples';
import type { Resolver } from '../samples/resolver';
import type { ResolvedSample } from '../samples/sample';
import { ENTRY_EVENT } from './tracer';

/** Without times, the profile grows with the number of distinct stacks and not with that of the calls. */
const CONTENTS = { stacks: true, addresses: true, timeline: false, sources: false, branches: false, traces: false };

export interface TakenStack {
  frames: SampleFrame[];
  row: SampleRow;
}

/** Takes the stack of an event as it begins, and adds it to a profile once the event turns out to be wanted. */
export class TraceStacks {
  private readonly builder: ProfileBuilder;
  private hasAny = false;

  constructor(
    resolver: Resolver,
    private readonly describer: SampleDescriber,
    maxStack: number | undefined,
  ) {
    this.builder = new ProfileBuilder(resolver, CONTENTS, { maxStack });
  }

  take(sample: ResolvedSample): TakenStack | undefined {
    const { stack } = sample;
    if (!stack) return undefined;
    this.hasAny = true;
    const row = { ...this.builder.rowOf(sample), period: 1 };
    // The sample itself lies in the kernel's tracepoint, which its stack may leave out.
    row.frame = this.builder.model.stacks.frame[row.stack] ?? row.frame;
    return { frames: this.describer.describeStack(stack), row };
  }

  add({ row }: TakenStack): void {
    this.builder.add(row);
  }

  /** Undefined if no sample had a stack. */
  finish(): ProfileModel | undefined {
    if (!this.hasAny) return undefined;
    const { model } = this.builder;
    this.builder.summarise();
    model.events.forEach((event, index) => {
      if (event.name === ENTRY_EVENT) model.events[index] = { ...event, name: 'system calls' };
    });
    return model;
  }
}
