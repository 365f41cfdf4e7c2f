import type { Branch } from './branch';
import { CATEGORY_NAMES, categoryColor } from './colors';
import { element, part, swatch } from './dom';
import { amount, change, counted, percent } from './numbers';
import type { View } from './view';

const GAP = 14;

function figures(view: View, branch: Branch): [string, string][] {
  const { main, other, choices, data } = view;
  const figure = (value: number, whole: number) => `${percent(value / whole)} · ${amount(view, value)}`;
  const total = figure(branch.main, main.whole);
  if (data.isComparison) {
    const [was, is] = view.inOrder(total, figure(branch.other, other.whole));
    const [before, after] = view.compared(branch.main, branch.other);
    return Object.entries({ Before: was, After: is, Change: change(view, after - before) });
  }
  const self = branch.children.reduce((rest, child) => rest - child.main, branch.main);
  return Object.entries({
    Total: `${total} · ${counted(branch.other, view.event.offCpu ? 'wait' : 'sample')}`,
    ...(!choices.inverted && { Self: figure(Math.max(0, self), main.whole) }),
  });
}

export function showTooltip(view: View, branch: Branch): void {
  const { name, place, category } = view.data.fn(branch.fn);
  const rows = figures(view, branch).flatMap(([term, value]) => [element('dt', '', term), element('dd', '', value)]);
  const tooltip = part('tooltip');
  tooltip.replaceChildren(element('strong', '', name), element('p', 'place', place), element('dl', '', ...rows));
  if (category) tooltip.append(element('p', 'place', swatch(categoryColor(category)), CATEGORY_NAMES[category]));
  tooltip.hidden = false;
}

export function moveTooltip({ clientX: x, clientY: y }: MouseEvent): void {
  const tooltip = part('tooltip');
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const top = y + GAP + height < innerHeight ? y + GAP : y - GAP - height;
  tooltip.style.translate = `${Math.max(0, Math.min(x + GAP, innerWidth - width - GAP))}px ${Math.max(0, top)}px`;
}

export function hideTooltip(): void {
  part('tooltip').hidden = true;
}
