// d3-flame-graph makes elements for all that it is given, so it is given only the boxes that can be seen.
import flamegraph, { type Datum } from 'd3-flame-graph';
import { select } from 'd3-selection';
import type { Branch } from './branch';
import { changeColor, functionColor, MATCH } from './colors';
import { element, part } from './dom';
import { isProgram } from './fold-rules';
import { boxLabel } from './names';
import { hideTooltip, moveTooltip, showTooltip } from './tooltip';
import type { View } from './view';

const ROW_PIXELS = 18;
const NARROWEST_PIXELS = 1.5;
/** The library hides the text of narrower boxes. */
const LABELLED_PIXELS = 35;
const MOST_BOXES = 3000;
/** After a zoom, this many of the boxes that lead to it stay in sight. */
const CONTEXT_ROWS = 3;

interface Box extends Datum {
  branch: Branch;
  depth: number;
  children: Box[];
}

/** The widest boxes from `focus` on, each after its parent. */
function visibleBranches(focus: Branch, pixels: number): Branch[] {
  const least = (focus.main * NARROWEST_PIXELS) / pixels;
  const found = [focus];
  for (const branch of found) for (const child of branch.children) if (child.main >= least) found.push(child);
  // Parents stay before their children, because no child is wider than its parent and the sort is stable.
  return found.sort((a, b) => b.main - a.main).slice(0, MOST_BOXES);
}

function boxesOf(view: View, focus: Branch, pixels: number): Box[] {
  const boxes = new Map<Branch | undefined, Box>();
  const ancestors = focus.path.slice(0, -1);
  for (const branch of [...ancestors, ...visibleBranches(focus, pixels)]) {
    const parent = boxes.get(branch.parent);
    const depth = parent ? parent.depth + 1 : 0;
    const name = boxLabel(view.data.fn(branch.fn), (pixels * branch.main) / focus.main);
    const box = { branch, name, depth, value: branch.main, fade: depth < ancestors.length, children: [] };
    parent?.children.push(box);
    boxes.set(branch, box);
  }
  // Sorting by name keeps a function in the same place across recordings. An inverted graph stays sorted by width.
  const nameOf = ({ branch }: Box): string => boxLabel(view.data.fn(branch.fn), Infinity);
  if (!view.choices.inverted)
    for (const { children } of boxes.values()) children.sort((a, b) => nameOf(a).localeCompare(nameOf(b)));
  return [...boxes.values()];
}

/** The box with the most self time. If the program's JavaScript is shown, only it and its callees are candidates. */
function hottest({ data }: View, boxes: readonly Box[]): Box | undefined {
  const inProgram = new Set<Branch | undefined>();
  for (const { branch } of boxes)
    if (inProgram.has(branch.parent) || isProgram(data.fn(branch.fn).role)) inProgram.add(branch);
  const candidates = boxes.filter(({ branch }) => inProgram.size === 0 || inProgram.has(branch));
  const selves = candidates.map(({ branch }) =>
    branch.children.reduce((rest, child) => rest - child.main, branch.main),
  );
  return candidates[selves.indexOf(Math.max(...selves))];
}

const boxOf = (frame: Element): Box => select<Element, { data: Box }>(frame).datum().data;

export class Graph {
  private readonly area = part('graph');
  private width = 0;
  private height = 0;

  constructor(zoomTo: (branch: Branch) => void, redraw: () => void) {
    const { area } = this;
    const zoom = (event: Event): void => {
      const frame = event.target instanceof Element && event.target.closest('.frame');
      if (!frame) return;
      // The library's own zoom would only stretch the boxes that it has.
      event.stopPropagation();
      zoomTo(boxOf(frame).branch);
    };
    area.addEventListener('click', zoom, { capture: true });
    area.addEventListener('mousemove', moveTooltip);
    new ResizeObserver(() => {
      if (area.clientWidth !== this.width || area.clientHeight !== this.height) redraw();
    }).observe(area);
  }

  /** Scrolls to `sought`. Without it the whole graph opens on its hottest box, and a zoom on its focus. */
  draw(view: View, focus: Branch, marked: Uint8Array | undefined, sought?: Branch): void {
    const { area } = this;
    const { inverted } = view.choices;
    [this.width, this.height] = [area.clientWidth, area.clientHeight];
    hideTooltip();
    area.replaceChildren();
    if (focus.main === 0) {
      area.append(element('p', 'empty', 'No samples match these choices.'));
      return;
    }
    const boxes = boxesOf(view, focus, this.width);
    const rows = 1 + boxes.reduce((deepest, { depth }) => Math.max(deepest, depth), 0);
    const show = (event: MouseEvent, { data }: { data: Box }): void => {
      showTooltip(view, data.branch);
      moveTooltip(event);
    };
    const chart = flamegraph<Box>()
      .width(this.width)
      .height(Math.max(rows * ROW_PIXELS, area.clientHeight))
      .cellHeight(ROW_PIXELS)
      .inverted(inverted)
      .transitionDuration(0)
      .tooltip(Object.assign(() => undefined, { show, hide: hideTooltip }))
      .setColorMapper(({ data }) => this.colorOf(view, data.branch, marked));
    chart(select(area).datum(boxes[0]));
    // A hidden text would still be laid out.
    for (const text of area.querySelectorAll('foreignObject'))
      if (Number(text.getAttribute('width')) < LABELLED_PIXELS) text.remove();
    const shown = sought ? sought.path.length - 1 : focus.parent || inverted ? 0 : (hottest(view, boxes)?.depth ?? 0);
    const toShown = (shown + 1 + CONTEXT_ROWS) * ROW_PIXELS - area.clientHeight;
    const skipped = Math.max(0, toShown, (focus.path.length - 1 - CONTEXT_ROWS) * ROW_PIXELS);
    area.scrollTop = inverted ? skipped : area.scrollHeight - area.clientHeight - skipped;
  }

  recolor(view: View, marked: Uint8Array | undefined): void {
    for (const frame of this.area.querySelectorAll('.frame'))
      frame.querySelector('rect')?.setAttribute('fill', this.colorOf(view, boxOf(frame).branch, marked));
  }

  private colorOf(view: View, { fn, main, other }: Branch, marked: Uint8Array | undefined): string {
    if (marked?.[fn]) return MATCH;
    const color = view.data.isComparison ? changeColor(...view.compared(main, other)) : functionColor(view.data.fn(fn));
    return marked ? `color-mix(in srgb, ${color} 40%, #e8eaee)` : color;
  }
}
