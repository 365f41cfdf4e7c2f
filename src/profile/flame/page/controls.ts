import type { PageFunction } from '../data';
import { byId, part } from './dom';
import { percent } from './numbers';
import type { Choices, Recordings } from './view';

const menu = (id: string): HTMLSelectElement => byId(id, HTMLSelectElement);
const isOn = (id: string): boolean => byId(id, HTMLInputElement).checked;

export function setUpControls({ facts, isComparison }: Recordings): void {
  menu('event').replaceChildren(...facts.events.map(({ name }, index) => new Option(name, String(index))));
  menu('event').value = String(facts.firstEvent);
  menu('widths').hidden = menu('compare').hidden = !isComparison;
  byId('js-only', HTMLInputElement).disabled = !facts.functions.some(({ js }) => js);
}

/** The threads and the kinds of wait depend on the event. */
export function followEvent(data: Recordings): void {
  const { threads, events } = data.facts;
  const event = Number(menu('event').value);
  const shares = data.threadShares(event);
  const mains = shares.filter(([thread]) => threads[thread]?.isMain);
  // Idle pools wait all the time, and would hide the waits that matter.
  const opensOnMain = menu('thread').length === 0 && events[event]?.offCpu && mains.length === 1;
  const chosen = opensOnMain ? String(mains[0]?.[0]) : menu('thread').value;
  menu('thread').replaceChildren(new Option(`All threads (${shares.length})`, ''));
  for (const [thread, share] of shares) {
    const value = String(thread);
    menu('thread').add(
      new Option(`${threads[thread]?.title ?? ''}: ${percent(share)}`, value, false, value === chosen),
    );
  }
  menu('wait').hidden = !events[event]?.offCpu;
}

export function readChoices(): Choices {
  return {
    event: Number(menu('event').value),
    thread: menu('thread').value,
    wait: part('wait').hidden ? '' : menu('wait').value,
    inverted: isOn('inverted'),
    jsOnly: isOn('js-only'),
    baselineWidths: menu('widths').value === 'before',
    amounts: menu('compare').value === 'amounts',
  };
}

/** Names are full of brackets and dots, so a query is plain text unless it stands between slashes. */
export function search(functions: readonly PageFunction[], query: string): Uint8Array {
  const source = /^\/(.+)\/$/.exec(query)?.[1];
  const pattern = new RegExp(source ?? query.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'i');
  return Uint8Array.from(functions, ({ name, place, category }) =>
    Number(pattern.test(name) || (category !== null && pattern.test(place))),
  );
}
