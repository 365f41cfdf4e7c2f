import { categoryColor } from './colors';
import { element, part, swatch } from './dom';
import { shortPlace } from './names';
import { amount, change, compared, counted, percent } from './numbers';
import type { View } from './view';

const MOST_ROWS = 100;

interface Column {
  title: string;
  /** Rows are sorted by the magnitude of this value. */
  value(fn: number): number;
  cell(value: number): HTMLElement;
}

function profileColumns(view: View): Column[] {
  const { functionSelf, functionTotal, whole } = view.main;
  const cell = (value: number): HTMLElement => {
    const made = element('td', 'share', percent(value / whole), element('small', '', amount(view, value)));
    made.style.setProperty('--share', `${(100 * value) / whole}%`);
    return made;
  };
  return [
    { title: 'Self', value: (fn) => functionSelf[fn] ?? 0, cell },
    { title: 'Total', value: (fn) => functionTotal[fn] ?? 0, cell },
  ];
}

function comparisonColumns(view: View): Column[] {
  const pair = (sums: 'functionSelf' | 'functionTotal', fn: number) =>
    view.compared(view.main[sums][fn] ?? 0, view.other[sums][fn] ?? 0);
  const difference = ([before, after]: [number, number]): number => after - before;
  const plain = (value: number) => element('td', '', compared(view, value));
  const signed = (value: number) => element('td', value > 0 ? 'more' : value < 0 ? 'less' : '', change(view, value));
  return [
    { title: 'Δ Self', value: (fn) => difference(pair('functionSelf', fn)), cell: signed },
    { title: 'Δ Total', value: (fn) => difference(pair('functionTotal', fn)), cell: signed },
    { title: 'Self before', value: (fn) => pair('functionSelf', fn)[0], cell: plain },
    { title: 'Self after', value: (fn) => pair('functionSelf', fn)[1], cell: plain },
  ];
}

export class FunctionTable {
  private sortedBy = 0;
  private picked: number | undefined;

  constructor(private readonly pick: (fn: number) => void) {}

  /** Lists the functions that were `found`, or all. */
  draw(view: View, found: Uint8Array | undefined, picked: number | undefined): void {
    const { data, main, other } = view;
    this.picked = picked;
    const columns = data.isComparison ? comparisonColumns(view) : profileColumns(view);
    const order = columns[this.sortedBy] as Column;
    const totalOf = (fn: number): number => main.functionTotal[fn] ?? 0;
    const isListed = (fn: number): boolean =>
      totalOf(fn) + (other.functionTotal[fn] ?? 0) > 0 &&
      (found ? found[fn] === 1 : data.fn(fn).category !== null || main.functionSelf[fn] !== 0);
    const listed = [...data.functions.keys()].filter(isListed).map((fn) => ({ fn, size: Math.abs(order.value(fn)) }));
    const top = listed.sort((a, b) => b.size - a.size || totalOf(b.fn) - totalOf(a.fn)).slice(0, MOST_ROWS);

    const headings = columns.map(({ title }, index) => {
      const heading = element('th', '', element('button', '', title));
      if (index === this.sortedBy) heading.setAttribute('aria-sort', 'descending');
      heading.addEventListener('click', () => {
        this.sortedBy = index;
        this.draw(view, found, this.picked);
      });
      return heading;
    });
    const extent = (top.length < listed.length ? `Top ${top.length} of ` : '') + counted(listed.length, 'function');
    part('headings').replaceChildren(...headings, element('th', 'function', extent));
    part('functions').replaceChildren(...top.map(({ fn }) => this.row(view, columns, fn, fn === picked)));
  }

  markRow(picked: number | undefined): void {
    this.picked = picked;
    for (const row of part('functions').children) row.classList.toggle('picked', row.id === `function-${picked}`);
    document.querySelector('.picked')?.scrollIntoView({ block: 'nearest' });
  }

  private row(view: View, columns: readonly Column[], fn: number, isPicked: boolean): HTMLElement {
    const { name, place, category } = view.data.fn(fn);
    const button = element('button', '', swatch(categoryColor(category)), name);
    const label = element('td', 'function', button, element('small', '', shortPlace(place)));
    label.title = `${name}\n${place}`;
    const cells = columns.map((column) => column.cell(column.value(fn)));
    const row = element('tr', isPicked ? 'picked' : '', ...cells, label);
    row.id = `function-${fn}`;
    row.addEventListener('click', this.pick.bind(undefined, fn));
    return row;
  }
}
