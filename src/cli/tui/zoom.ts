// Finds the thread, binary or function that a line of the browser stands for.
import type { ProfileEvent, ProfileFrame, ProfileModel, ProfileThread } from '../../profile/model';
import type { ReportFilters } from '../../profile/report/classifier';
import { percentOf } from '../../profile/report/histogram';
import { functionText } from '../../profile/report/keys';
import { ANY_JIT } from '../../symbols/binary';
import { decimal } from '../text/table-style';
import type { Subject } from './branches';

export interface Zoom {
  kind: 'Thread' | 'DSO' | 'Symbol filter';
  label: string;
  filters: ReportFilters;
}

export function binaryZoom(name: string): Zoom {
  return { kind: 'DSO', label: name, filters: { dsos: [name] } };
}

/** A frame of the line's function. Undefined if there is none, or if the name matches several functions. */
export function frameOf(
  model: ProfileModel,
  { cells: { symbol, dso }, frame: text }: Subject,
): ProfileFrame | undefined {
  if (text === undefined) {
    const inBinary = ({ binary }: ProfileFrame): boolean => !dso || dso.value === ANY_JIT || binary?.name === dso.value;
    return model.frames.find((frame) => frame.fn.named && `${frame.fn.id}` === symbol?.id && inBinary(frame));
  }
  const found = model.frames.filter((frame) => frame.fn.named && functionText(frame) === text);
  return found.every(({ fn }) => fn === found[0]?.fn) ? found[0] : undefined;
}

export function binaryOf(model: ProfileModel, subject: Subject): string | undefined {
  return (subject.frame === undefined ? subject.cells.dso?.text : undefined) ?? frameOf(model, subject)?.binary?.name;
}

/** The threads that the line may hold, busiest first, each with its share of the event. */
export function threadZooms(model: ProfileModel, event: ProfileEvent, { cells }: Subject): [Zoom, string][] {
  const { samples } = model;
  const thread = cells.pid ?? cells.tid;
  const fits = ({ pid, tid, comm }: ProfileThread): boolean =>
    (!thread || thread.value === tid) &&
    (!cells.tgid || cells.tgid.value === pid) &&
    (!cells.comm || cells.comm.value === comm);
  const byTid = new Map<number, { comm: string; period: number }>();
  for (let row = 0; row < samples.size; row++) {
    const owner = model.thread(samples.thread[row] ?? 0);
    if (samples.event[row] !== event.id || !fits(owner)) continue;
    byTid.set(owner.tid, {
      comm: owner.comm,
      period: (byTid.get(owner.tid)?.period ?? 0) + (samples.period[row] ?? 0),
    });
  }
  const share = (period: number): string => `${decimal(percentOf(period, event.period), 2)}%`;
  const busiest = [...byTid].sort(([, a], [, b]) => b.period - a.period);
  const zooms = busiest.map(([tid, { comm, period }]): [Zoom, string] => [
    { kind: 'Thread', label: `${comm} (${tid})`, filters: { tids: [tid] } },
    share(period),
  ]);
  if (!cells.comm || zooms.length < 2) return zooms;
  const name = cells.comm.text;
  const all = busiest.reduce((sum, [, { period }]) => sum + period, 0);
  return [...zooms, [{ kind: 'Thread', label: `${name} (all)`, filters: { comms: [name] } }, share(all)]];
}
