// The texts around the graph.
import type { PageCategory, PageFacts } from '../data';
import { CATEGORY_NAMES, categoryColor, changeColor } from './colors';
import { element, part, swatch } from './dom';
import { amount, counted, percent, whole } from './numbers';
import type { View } from './view';

const DOUBTFUL_SHARE = 0.02;

export function showHeading({ title, about, recordings }: PageFacts): void {
  document.title = `${title} – flame graph`;
  part('title').textContent = part('title').title = title;
  part('about').textContent = about.join(' · ');
  const prefix = (name: string): string => (recordings.length > 1 ? `${name}: ` : '');
  const counts = recordings.map(({ name, quality: { samples, lost, cut, unnamed } }) => {
    const doubts = Object.entries({ lost, cut, unnamed }).flatMap(([what, count]) =>
      count === null
        ? []
        : [' · ', element('span', count >= DOUBTFUL_SHARE * samples ? 'doubt' : '', `${whole(count)} ${what}`)],
    );
    return element('span', 'counts', prefix(name) + counted(samples, 'sample'), ...doubts);
  });
  part('counts').replaceChildren(...counts);
  const warnings = recordings.flatMap(({ name, warnings: own }) => own.map((warning) => prefix(name) + warning));
  part('warnings').hidden = warnings.length === 0;
  part('warning-count').textContent = counted(warnings.length, 'warning');
  part('warning-list').replaceChildren(...warnings.map((warning) => element('li', '', warning)));
}

function categoryKeys({ data, main, event }: View): HTMLElement[] {
  const present = new Map<PageCategory | null, number>();
  for (const [fn, { category }] of data.functions.entries())
    if (main.functionTotal[fn]) present.set(category, (present.get(category) ?? 0) + (main.functionSelf[fn] ?? 0));
  return (Object.keys(CATEGORY_NAMES) as PageCategory[]).flatMap((category) => {
    const self = present.get(category);
    if (self === undefined) return [];
    // Off-CPU stacks all end in the kernel, so shares by category would say nothing.
    const share = element('small', '', event.offCpu ? '' : percent(self / main.whole));
    const key = element('span', '', swatch(categoryColor(category)), CATEGORY_NAMES[category], share);
    key.title = 'The share that is spent in this kind of code itself';
    return key;
  });
}

export function showLegend(view: View): void {
  const { data, main, other, event } = view;
  if (data.isComparison) {
    const totals = view.inOrder(main, other).map((measure) => amount(view, measure.whole));
    const keys = Object.entries({ Less: changeColor(1, 0), Same: changeColor(1, 1), More: changeColor(0, 1) });
    part('legend').replaceChildren(...keys.map(([text, color]) => element('span', '', swatch(color), text)));
    part('whole').textContent = `${totals.join(' → ')} of ${event.name}`;
  } else {
    part('legend').replaceChildren(...categoryKeys(view));
    const samples = counted(other.whole, event.offCpu ? 'wait' : 'sample');
    part('whole').textContent = `${amount(view, main.whole)} of ${event.name} in ${samples}`;
  }
}
