import { rowsUpTo } from './address';
import type { Mapping } from './binary';

let lastId = 0;
let lastVersion = 0;

/** What one process, or the kernel, has mapped at one moment. */
export class AddressSpace {
  readonly id = ++lastId;
  /** Changes with the mappings. No two address spaces ever share a value. */
  version = ++lastVersion;
  /** The latest version at which a mapped address got different contents. Caches of addresses hold until it changes. */
  epoch = this.version;
  /** The last result of `find`, which is usually the next one too. */
  private latest: Mapping | undefined;

  constructor(
    readonly pid: number,
    private readonly sorted: Mapping[] = [],
    /** The parent, for a child that has not called exec. */
    readonly forkedFrom?: number,
  ) {}

  /** By address, and disjoint. */
  get mappings(): readonly Mapping[] {
    return this.sorted;
  }

  find(address: number): Mapping | undefined {
    const { latest } = this;
    if (latest && address >= latest.start && address < latest.end) return latest;
    const mapping = this.sorted[this.countUpTo(address) - 1];
    return mapping && address < mapping.end ? (this.latest = mapping) : undefined;
  }

  /** Replaces whatever it overlaps, as mmap does. */
  map(mapping: Mapping): void {
    if (!(mapping.start < mapping.end)) return;
    // A JIT announces the same memory again whenever it changes its protection.
    const holder = mapping.binary.anonymous ? this.find(mapping.start) : undefined;
    const isKnown =
      holder?.binary.anonymous &&
      holder.end >= mapping.end &&
      (holder.binary === mapping.binary || (mapping.data && !holder.data));
    if (!isKnown) this.replace(mapping.start, mapping.end, [mapping]);
  }

  unmap(start: number, end: number): void {
    if (start < end) this.replace(start, end, []);
  }

  fork(pid: number): AddressSpace {
    return new AddressSpace(pid, this.sorted.slice(), this.pid);
  }

  private replace(start: number, end: number, pieces: Mapping[]): void {
    const first = this.countUpTo(start) - (this.find(start) ? 1 : 0);
    const overlapped = this.sorted.slice(first, this.countUpTo(end - 1));
    const [head, tail] = [overlapped[0], overlapped.at(-1)];
    const [added] = pieces;
    const keepsMeaning = overlapped.every(({ binary }) => binary.anonymous && binary === added?.binary);
    if (head && head.start < start) pieces.unshift({ ...head, end: start });
    if (tail && tail.end > end) pieces.push({ ...tail, start: end, offset: tail.offset + end - tail.start });
    this.sorted.splice(first, overlapped.length, ...pieces);
    this.latest = undefined;
    this.version = ++lastVersion;
    if (!keepsMeaning) this.epoch = this.version;
  }

  private countUpTo(address: number): number {
    return rowsUpTo(address, this.sorted.length, (row) => this.sorted[row]?.start ?? 0);
  }
}
