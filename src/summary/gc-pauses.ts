// How long each event loop was paused for garbage collection.
import type { Attribution } from '../profile/attribution';
import type { ProfileEvent, ProfileModel } from '../profile/model';
import { ROOT } from '../profile/stack-table';
import { addTo } from './functions';

/** The jobs that V8 gives to other threads during a pause. The loop's own thread may sleep until they are done. */
const DURING_A_PAUSE =
  /\b(?:Scavenger(?:Collector::)?JobTask|PageEvacuationJob|PointersUpdatingJob|ParallelClearingJob)::/;

interface Loop {
  pid: number;
  tid: number;
}

/** In nanoseconds, by thread. The event must measure time. */
export function gcPauses(model: ProfileModel, attribution: Attribution, event: ProfileEvent, loops: readonly Loop[]) {
  const { samples, stacks, functions } = model;
  const isJob = functions.map(({ name }, id) => attribution.roles[id] === 'gc' && DURING_A_PAUSE.test(name));
  const isInJob = (stack: number): boolean => {
    for (let node = stack; node !== ROOT; node = stacks.parent[node] ?? ROOT)
      if (isJob[attribution.frameAt(node).fn.id]) return true;
    return false;
  };
  const loopIds = new Set(loops.map(({ tid }) => tid));
  const pauses = new Map<number, number>();
  /** For each loop, the time up to which it is accounted for, as a pause or otherwise. */
  const countedUntil = new Map<number, number>();
  /** For each process, the loop that collected last. Jobs are charged to it, as samples do not name their loop. */
  const collecting = new Map(loops.filter(({ pid, tid }) => pid === tid).map(({ pid, tid }) => [pid, tid]));
  for (let row = 0; row < samples.size; row++) {
    if (samples.event[row] !== event.id) continue;
    const { pid, tid } = model.thread(samples.thread[row] ?? 0);
    const [stack, time, period] = [samples.stack[row] ?? ROOT, samples.time[row] ?? 0, samples.period[row] ?? 0];
    const collects = attribution.workOf(stack) === 'gc';
    const loop = loopIds.has(tid) ? tid : collects && isInJob(stack) ? collecting.get(pid) : undefined;
    if (loop === undefined) continue;
    // Several threads collect at once, and that time counts once.
    if (collects) addTo(pauses, loop, Math.min(period, time - (countedUntil.get(loop) ?? -Infinity)));
    if (collects) collecting.set(pid, loop);
    countedUntil.set(loop, time);
  }
  return pauses;
}
