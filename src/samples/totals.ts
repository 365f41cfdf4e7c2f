import type { Binary } from '../symbols/binary';
import type { Stack, StackMethod } from './stack-builder';
import type { StackEnd } from '../stacks/stack-end';

/** How far the samples of a scan can be trusted. */
export class Totals {
  samples = 0;
  /** The samples whose frame was asked for, and those of them that lie in no known function. */
  located = 0;
  unnamed = 0;
  /** The unnamed samples of each program or library. */
  readonly unnamedIn = new Map<Binary, number>();
  /** The samples that pass through generated code for which there is no name. */
  unnamedCode = 0;
  /** A thread that had some. Its name tells the runtime. */
  unnamedCodeIn: { pid: number; comm: string } = { pid: -1, comm: '' };
  /** How the stacks that were asked for end. */
  readonly ends = new Map<StackMethod, Partial<Record<StackEnd, number>>>();
  /** What the rings dropped, and what the kernel or the recorder counted for each event. */
  lostRecords = 0;
  lostSamples = 0;

  /** perf reports the same losses in both ways. */
  get lost(): number {
    return Math.max(this.lostRecords, this.lostSamples);
  }

  addUnnamed(binary: Binary | undefined, count: number): void {
    this.unnamed += count;
    if (binary?.kind === 'user') this.unnamedIn.set(binary, (this.unnamedIn.get(binary) ?? 0) + count);
  }

  addStack({ method, end }: Stack): void {
    let ends = this.ends.get(method);
    if (!ends) this.ends.set(method, (ends = {}));
    ends[end] = (ends[end] ?? 0) + 1;
  }
}
