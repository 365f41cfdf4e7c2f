// A lane for each thread, which shows when it ran, collected garbage and stalled.
import type { PageFacts, PageGroup, PageStall } from '../data';
import { categoryColor } from './colors';
import { element, part } from './dom';
import { counted, duration } from './numbers';
import type { Range, Recordings } from './view';

type Axis = NonNullable<PageFacts['axis']>;

const MOST_BINS = 800;
/** A narrower bin would show the rhythm of the sampling rather than of the program. */
const LEAST_BIN_MS = 5;
const MOST_LANES = 200;
const LANE_PIXELS = 16;
/** A shorter drag is a click. */
const LEAST_DRAG_PIXELS = 3;
const MOST_TICKS = 6;

interface Lane {
  thread: number;
  running: Float64Array;
  collecting: Float64Array;
  sum: number;
}

/** The lanes of the first on-CPU event. Threads that run JavaScript come first, and then the busiest. */
function lanesOf({ facts, columns }: Recordings, { durationMs, slotMs, stalls }: Axis, bins: number): Lane[] {
  const event = facts.events.findIndex(({ offCpu }) => !offCpu);
  const lanes = new Map<number, Lane>();
  const laneOf = (thread: number): Lane => {
    const lane = lanes.get(thread) ?? {
      thread,
      running: new Float64Array(bins),
      collecting: new Float64Array(bins),
      sum: 0,
    };
    lanes.set(thread, lane);
    return lane;
  };
  for (const { thread } of stalls) laneOf(thread);
  const laneOfGroup = facts.groups.map((group) => (group.event === event ? laneOf(group.thread) : undefined));
  const { group, slot, period } = columns;
  for (let row = 0; row < group.length; row++) {
    const lane = laneOfGroup[group[row] ?? 0];
    if (!lane) continue;
    const bin = Math.min(bins - 1, Math.floor((bins * (slot[row] ?? 0) * slotMs) / durationMs));
    const amount = period[row] ?? 0;
    lane.sum += amount;
    lane.running[bin] = (lane.running[bin] ?? 0) + amount;
    if ((facts.groups[group[row] ?? 0] as PageGroup).collects)
      lane.collecting[bin] = (lane.collecting[bin] ?? 0) + amount;
  }
  const rank = ({ thread }: Lane): number =>
    Number(facts.threads[thread]?.runsScripts) + Number(stalls.some((stall) => stall.thread === thread));
  return [...lanes.values()].sort((a, b) => rank(b) - rank(a) || b.sum - a.sum).slice(0, MOST_LANES);
}

function chartOf({ running, collecting }: Lane, full: number): HTMLCanvasElement {
  const canvas = Object.assign(document.createElement('canvas'), { width: running.length, height: LANE_PIXELS });
  const pen = canvas.getContext('2d');
  for (const [amounts, category] of [[running, 'dependency'] as const, [collecting, 'gc'] as const]) {
    if (!pen) break;
    pen.fillStyle = categoryColor(category, -2);
    amounts.forEach((amount, bin) => {
      const height = Math.ceil(LANE_PIXELS * Math.min(1, amount / full));
      pen.fillRect(bin, LANE_PIXELS - height, 1, height);
    });
  }
  return canvas;
}

export function stallTitle({ durationMs, culprit }: PageStall): string {
  return duration(durationMs) + (culprit === undefined ? '' : ` in ${culprit}`);
}

export class TimeAxis {
  range: Range | undefined;
  private readonly overlay = part('ranges');

  constructor(
    data: Recordings,
    private readonly axis: Axis,
    private readonly onRange: () => void,
    private readonly onStall: (stall: PageStall) => void,
  ) {
    const { durationMs, stalls } = axis;
    const bins = Math.max(1, Math.min(MOST_BINS, Math.floor(durationMs / LEAST_BIN_MS)));
    const lanes = lanesOf(data, axis, bins);
    const isTime = data.facts.events.find(({ offCpu }) => !offCpu)?.unit === 'nanoseconds';
    const full = isTime ? (1e6 * durationMs) / bins : Math.max(...lanes.map(({ running }) => Math.max(...running)));
    part('lanes').prepend(
      ...lanes.map((lane) => this.laneRow(data.facts.threads[lane.thread]?.title ?? '', lane, full)),
    );
    part('ticks').replaceChildren(...this.ticks());
    const [longest] = stalls;
    part('stalls').hidden = !longest;
    if (longest) {
      part('stalls').textContent =
        `${counted(stalls.length, 'stall')}${stalls[1] ? ', longest' : ':'} ${stallTitle(longest)}`;
      part('stalls').addEventListener('click', onStall.bind(undefined, longest));
    }
    part('range').addEventListener('click', this.choose.bind(this, undefined));
    part('lanes').addEventListener('pointerdown', this.drag.bind(this));
    part('axis').hidden = false;
  }

  /** Shows a range without notifying the listener. */
  set(range: Range | undefined): void {
    this.range = range;
    part('range').hidden = part('selection').hidden = !range;
    if (!range) return;
    this.place(part('selection'), range);
    part('range').textContent = `${duration(range[0])} to ${duration(range[1])} ✕`;
  }

  choose(range: Range | undefined): void {
    this.set(range);
    this.onRange();
  }

  private laneRow(title: string, lane: Lane, full: number): HTMLElement {
    const marks = this.axis.stalls
      .filter(({ thread }) => thread === lane.thread)
      .map((stall) => {
        const mark = this.place(element('button', 'stall'), [stall.startMs, stall.startMs + stall.durationMs]);
        mark.title = mark.ariaLabel = `Stall of ${stallTitle(stall)}`;
        mark.addEventListener('click', this.onStall.bind(undefined, stall));
        return mark;
      });
    const name = Object.assign(element('span', 'lane-name', title), { title });
    return element('div', 'lane', name, element('div', 'track', chartOf(lane, full), ...marks));
  }

  private ticks(): HTMLElement[] {
    const { durationMs } = this.axis;
    const power = 10 ** Math.floor(Math.log10(durationMs / MOST_TICKS));
    const step = power * ([1, 2, 5].find((factor) => factor * power * MOST_TICKS >= durationMs) ?? 10);
    return Array.from({ length: Math.ceil((0.92 * durationMs) / step) }, (_, index) => {
      const text = step < 100 ? `${+(index * step).toPrecision(3)} ms` : `${(index * step) / 1000} s`;
      return this.place(element('span', '', text), [index * step, (index + 1) * step]);
    });
  }

  private place(box: HTMLElement, [from, to]: Range): HTMLElement {
    const share = (ms: number): number =>
      (100 * Math.max(0, Math.min(ms, this.axis.durationMs))) / this.axis.durationMs;
    Object.assign(box.style, { left: `${share(from)}%`, width: `${share(to) - share(from)}%` });
    return box;
  }

  private drag(down: PointerEvent): void {
    const { left, width } = this.overlay.getBoundingClientRect();
    if (down.button !== 0 || down.clientX < left || down.clientX > left + width) return;
    const timeAt = (x: number): number => this.axis.durationMs * Math.max(0, Math.min(1, (x - left) / width));
    const dragging = new AbortController();
    let hasMoved = false;
    const move = ({ clientX }: PointerEvent): void => {
      if (!(hasMoved ||= Math.abs(clientX - down.clientX) >= LEAST_DRAG_PIXELS)) return;
      // Capturing the pointer keeps the end of a drag from clicking a stall.
      part('lanes').setPointerCapture(down.pointerId);
      this.set([timeAt(Math.min(clientX, down.clientX)), timeAt(Math.max(clientX, down.clientX))]);
    };
    const end = (): void => {
      dragging.abort();
      if (hasMoved) this.onRange();
    };
    addEventListener('pointermove', move, { signal: dragging.signal });
    for (const name of ['pointerup', 'pointercancel']) addEventListener(name, end, { signal: dragging.signal });
  }
}
