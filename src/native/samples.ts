import { nativeArea } from './addon';

/** The size of the fixed part of an event's samples, and the offsets in it: -1 for a field that they lack. */
export interface SampleShape extends Record<'size' | 'ip' | 'tid' | 'time' | 'cpu' | 'period', number> {
  event: number;
  ids: BigUint64Array;
  hasCallchain: boolean;
  defaultPeriod: number;
}

/** Everything that distinguishes samples except address and time. `mode` is a `CpuMode`. An absent id is -1. */
export type SampleTask = Readonly<Record<'event' | 'pid' | 'tid' | 'cpu' | 'mode', number>>;

/** Indexes into the `state` that each call fills. The first two are the halves of the latest time in `take`. */
export const QueueState = { newestHi: 0, newestLo: 1, ready: 2, waitingBytes: 3, late: 4, size: 5 } as const;

/** The layout of a drained sample, as offsets in 32-bit words. The period is a double. */
export const Drained = { ipLo: 0, ipHi: 1, timeLo: 2, timeHi: 3, period: 4, task: 6, size: 8 } as const;

/** native/samples/sample_queue.h describes the methods. */
export interface NativeSampleQueue {
  /** Returns how many bytes it took. */
  take(bytes: Uint8Array, from: number, to: number, offset: number, state: Float64Array): number;
  release(timeHi: number, timeLo: number, offset: number, state: Float64Array): void;
  touches(start: bigint, size: bigint): boolean;
  /** Returns how many samples it wrote. */
  drain(into: Float64Array, state: Float64Array): number;
  task(id: number): SampleTask;
  close(): void;
}

interface SamplesArea {
  Queue: new (shapes: readonly SampleShape[], idOffset: number) => NativeSampleQueue;
}

/** With a negative `idOffset`, every sample has the first shape. */
export function createSampleQueue(shapes: readonly SampleShape[], idOffset: number): NativeSampleQueue {
  return new (nativeArea('samples') as SamplesArea).Queue(shapes, idOffset);
}
