import { availableParallelism } from 'node:os';
import { readKernelFile } from './files';

let usableCpus: number | undefined;

/** In CPUs. Older versions of Node leave it out of `availableParallelism`. Without a limit the file starts with "max". */
function containerQuota(): number {
  const [quota, period] = (readKernelFile('/sys/fs/cgroup/cpu.max') ?? '').split(' ').map(Number);
  return quota && period ? quota / period : Infinity;
}

/** Whether the calling thread can run just now without taking a CPU from another. */
export function hasSpareCpu(): boolean {
  // The fourth field counts the threads of the whole machine that run or wait to, as in 2/1840.
  const runnable = parseInt(readKernelFile('/proc/loadavg')?.split(' ')[3] ?? '');
  return runnable <= (usableCpus ??= Math.min(availableParallelism(), containerQuota()));
}

/** V8 compiles and collects on other threads in bursts, and a CPU that is free between two of them is not spare. */
const LOOKS = { remembered: 12, mostBusy: 4 };
/** How long to wait after a `look` that gave false. */
export const LOOK_PAUSE_MS = 20;

/** Tells when a CPU is spare, and mostly has been of late. */
export class SpareCpuWatch {
  private readonly wasSpare = Array<boolean>(LOOKS.remembered).fill(false);

  look(): boolean {
    const isSpare = hasSpareCpu();
    this.wasSpare.shift();
    this.wasSpare.push(isSpare);
    return isSpare && this.wasSpare.filter((spare) => !spare).length <= LOOKS.mostBusy;
  }
}
