import type { PageFunction } from '../data';
import { byId, part } from './dom';
import { isProgram } from './fold-rules';
import { percent } from './numbers';
import type { Choices, Range, Recordings } from './view';

const menu = (id: string): HTMLSelectElement => byId(id, HTMLSelectElement);
const isOn = (id: string): boolean => byId(id, HTMLInputElement).checked;

export function setUpControls({ facts, isComparison }: Recordings): void {
  menu('event').replaceChildren(...facts.events.map(({ name }, index) => new Option(name, String(index))));
  menu('event').value = String(facts.firstEvent);
  menu('widths').hidden = menu('compare').hidden = !isComparison;
  const jsOnly = byId('js-only', HTMLInputElement);
  jsOnly.disabled = !facts.threads.some(({ runsScripts }) => runsScripts);
  // Folding needs call stacks, because it charges hidden frames to their callers.
  jsOnly.checked =
    facts.functions.some(({ role }) => isProgram(role)) &&
    facts.recordings.every(({ quality }) => quality.cut !== null);
}

/** The threads and the kinds of wait depend on the event. */
export function followEvent(data: Recordings): void {
  const { threads, events } = data.facts;
  const event = Number(menu('event').value);
  const shares = data.threadShares(event);
  const scripts = shares.filter(([thread]) => threads[thread]?.runsScripts);
  const mains = scripts.length > 0 ? scripts : shares.filter(([thread]) => threads[thread]?.isMain);
  let chosen = menu('thread').value;
  // Other threads and child processes wait nearly all the time, and would hide the waits that matter.
  if (menu('thread').length === 0 && events[event]?.offCpu)
    chosen = mains.length === 1 ? String(mains[0]?.[0]) : 'scripts';
  menu('thread').replaceChildren(new Option(`All threads (${shares.length})`, ''));
  if (scripts.length > 1)
    menu('thread').add(
      new Option(`Threads with JavaScript (${scripts.length})`, 'scripts', false, chosen === 'scripts'),
    );
  for (const [thread, share] of shares) {
    const value = String(thread);
    menu('thread').add(
      new Option(`${threads[thread]?.title ?? ''}: ${percent(share)}`, value, false, value === chosen),
    );
  }
  menu('wait').hidden = !events[event]?.offCpu;
}

/** Selects the thread, if it has samples of the current event. */
export function chooseThread(thread: number): void {
  if ([...menu('thread').options].some(({ value }) => value === String(thread))) menu('thread').value = String(thread);
}

export function readChoices(range: Range | undefined): Choices {
  return {
    range,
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
