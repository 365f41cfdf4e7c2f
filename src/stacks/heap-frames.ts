import type { ThreadSnapshot } from '../native/threads';
import { type HeapNamer, type UnwoundFrame, v8Heap, type V8Support } from '../native/v8-heap';
import type { JitNames } from '../javascript/names';
import { whatV8Lacks } from '../javascript/v8-support';
import { ELF_MACHINES } from './unwinder';

export interface HeapSource {
  support: V8Support;
  /** A descriptor of the binary that holds V8. */
  fd: number;
  /** A pid, or rows of address, size, descriptor and offset. */
  memory: number | Float64Array;
  /** The start and the end of each anonymous executable mapping, in order. */
  generated: Float64Array;
}

/** Names the JavaScript frames of stopped threads or of a core from V8's heap, with no help from the process. */
export class HeapFrames {
  readonly warning: string | undefined;
  private readonly namer: HeapNamer | undefined;

  constructor(
    private readonly heap: HeapSource,
    machine: string,
    private readonly pid: number,
    private readonly names: JitNames,
  ) {
    this.warning = whatV8Lacks(heap.support);
    if (heap.support.heap) this.namer = new (v8Heap().Namer)(heap.fd, ELF_MACHINES[machine] ?? 0, heap.memory);
  }

  /** Gives the frames again, at the addresses by which `names` then knows them. */
  name(frames: UnwoundFrame[], snapshot: ThreadSnapshot): UnwoundFrame[] {
    if (!this.namer) return frames;
    const named = this.namer.name(frames, snapshot, this.heap.generated);
    this.names.addFromHeap(this.pid, named.entries);
    return named.frames;
  }

  close(): void {
    this.namer?.close();
  }
}
