// The panel with the details of one function or one stall.
import { ROOT } from '../../stack-table';
import type { PageLine, PageStall } from '../data';
import { categoryColor } from './colors';
import { element, part, swatch } from './dom';
import { shortPlace } from './names';
import { duration, percent } from './numbers';
import { stallTitle } from './time-axis';
import type { View } from './view';

const MOST_NEIGHBOURS = 6;

/** Sums a function's callers and callees. Nested recursive calls count once. */
function neighbours({ tree, main }: View, chosen: number): Record<'Callers' | 'Callees', Map<number, number>> {
  const { size, fn, parent, end } = tree;
  const found = { Callers: new Map<number, number>(), Callees: new Map<number, number>() };
  const countedTo = { Callers: new Map<number, number>(), Callees: new Map<number, number>() };
  const add = (side: keyof typeof found, other: number, node: number): void => {
    if (node < (countedTo[side].get(other) ?? 0) || main.total(node) === 0) return;
    countedTo[side].set(other, end[node] ?? size);
    found[side].set(other, (found[side].get(other) ?? 0) + main.total(node));
  };
  for (let node = 1; node < size; node++) {
    const above = parent[node] ?? ROOT;
    if (above === ROOT) continue;
    if (fn[node] === chosen) add('Callers', fn[above] ?? 0, node);
    if (fn[above] === chosen) add('Callees', fn[node] ?? 0, node);
  }
  return found;
}

function shareCell(share: number, most: number): HTMLElement {
  const cell = element('span', 'share', share > 0 ? percent(share) : '');
  cell.style.setProperty('--share', `${(100 * share) / (most || 1)}%`);
  return cell;
}

function sourceLines(lines: readonly PageLine[]): HTMLElement {
  const most = Math.max(...lines.map(({ total }) => total));
  const indent = Math.min(...lines.map(({ text }) => (text?.trim() ? text.search(/\S/) : Infinity)));
  const rows = lines.map(({ line, text, self, total }, index) => {
    const followsGap = line > (lines[index - 1]?.line ?? Infinity) + 1;
    const cells = [shareCell(self, most), shareCell(total, most), element('small', '', String(line))];
    return element('div', followsGap ? 'line gap' : 'line', ...cells, element('code', '', text?.slice(indent) ?? ''));
  });
  const heading = element('div', 'line', element('small', '', 'Self'), element('small', '', 'Total'));
  return element('div', 'source', heading, ...rows);
}

function open(title: string, subtitle: string, ...content: HTMLElement[]): void {
  part('details-title').textContent = part('details-title').title = title;
  part('details-place').textContent = subtitle;
  part('details-body').replaceChildren(...content);
  part('details').hidden = false;
}

export function closeDetails(): void {
  part('details').hidden = true;
}

export function showFunction(view: View, chosen: number, pick: (fn: number) => void): void {
  const { data, main, choices } = view;
  const lists = Object.entries(neighbours(view, chosen)).flatMap(([title, amounts]) => {
    const heaviest = [...amounts].sort(([, a], [, b]) => b - a).slice(0, MOST_NEIGHBOURS);
    const rows = heaviest.map(([fn, amount]) => {
      const { name, place, category } = data.fn(fn);
      const label = element('span', '', swatch(categoryColor(category)), name, element('small', '', shortPlace(place)));
      const row = element(
        'button',
        'neighbour',
        shareCell(amount / main.whole, (main.functionTotal[chosen] ?? 0) / main.whole),
        label,
      );
      row.addEventListener('click', pick.bind(undefined, fn));
      return row;
    });
    const more = amounts.size > rows.length ? `, the top ${rows.length} of ${amounts.size}` : '';
    return rows.length > 0 ? element('section', title.toLowerCase(), element('h3', '', title + more), ...rows) : [];
  });
  const lines = data.facts.lines[choices.event]?.[chosen] ?? [];
  const source = element('section', '', element('h3', '', 'Lines, over the whole recording'), sourceLines(lines));
  const { name, place } = data.fn(chosen);
  open(name, place, ...(lines.length > 0 ? [source] : []), ...lists);
}

export function showStall(stall: PageStall, threadTitle: string): void {
  const stacks = stall.stacks.map(({ ms, work, frames }) => {
    const rows = frames.map((frame) => {
      const row = element(
        'div',
        frame.includes(' node:') ? 'stall-frame place' : 'stall-frame',
        frame.replace(/(?<= )\/.*/, shortPlace),
      );
      return Object.assign(row, { title: frame });
    });
    const none = element('div', 'place', 'No JavaScript was seen.');
    return element('section', '', element('h3', '', `${duration(ms)}: ${work}`), ...(rows.length > 0 ? rows : [none]));
  });
  const blocked = stall.blockedMs >= 1 ? ` Blocked for ${duration(stall.blockedMs)}.` : '';
  open(`Stall of ${stallTitle(stall)}`, `At ${duration(stall.startMs)} on ${threadTitle}.${blocked}`, ...stacks);
}
