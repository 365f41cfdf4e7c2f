// The keys of the browser, which are those of perf's.
/* eslint-disable @typescript-eslint/no-confusing-void-expression -- a line for each key reads as a table */
import { invalidArgument } from '../../base/errors';
import { KERNEL_NAME } from '../../symbols/cache-layout';
import { bind, type Binding, openHelp, openText } from './dialogs';
import type { Key } from './keys';
import type { Warning } from '../../base/warning';
import type { ProfileState } from './profile-state';
import type { Screen } from './screen';
import type { Zoom } from './zoom';

/** What the keys ask of the view. */
interface ProfileActions {
  readonly screen: Screen;
  readonly state: ProfileState;
  readonly warnings: readonly Warning[];
  showsHeadings: boolean;
  change(change: () => void): void;
  fold(extent: 'line' | 'entry' | 'all', open?: boolean): void;
  annotate(): void;
  zoom(kind: Zoom['kind'], zoom?: Zoom): void;
  toggleBinary(name?: string): void;
  toggleThread(): void;
  ask(question: string, onAnswer: (answer: string) => void): void;
  openMenu(): void;
}

const DIGITS = Array.from('0123456789');

function parseLimit(answer: string): number {
  const limit = Number(answer.replace(/%$/, ''));
  if (limit >= 0 && limit <= 100) return limit;
  throw invalidArgument(`the limit is a percentage from 0 to 100, not '${answer}'`);
}

function zoomBindings(view: ProfileActions): Binding[] {
  const { state, screen } = view;
  const filterSymbols = (text: string): void => {
    const kind = 'Symbol filter';
    view.zoom(kind, text === '' ? undefined : { kind, label: text, filters: { symbolFilter: text } });
  };
  const zoomOut = (): void => {
    const latest = state.zooms.at(-1);
    if (latest) view.zoom(latest.kind);
    else screen.notice = 'Nothing to zoom out of. Press q to quit.';
  };
  const setLimit = (answer: string): void => {
    const limit = parseLimit(answer);
    view.change(() => (state.percentLimit = answer === '' ? undefined : limit));
  };
  return [
    bind('/', 'List only the functions whose name holds a text', () => view.ask('Symbol filter', filterSymbols)),
    bind('t', 'Zoom into a thread of this line, or out again', () => view.toggleThread()),
    bind('d', 'Zoom into the binary of this line, or out again', () => view.toggleBinary()),
    bind('k', 'Zoom into the kernel, or out again', () => view.toggleBinary(KERNEL_NAME)),
    bind('j', 'Show only JavaScript, or all code again', () => view.change(() => (state.onlyJs = !state.onlyJs))),
    bind('escape', 'Undo the latest zoom or filter', zoomOut),
    bind('F', 'Give shares of all samples, or of those zoomed into', () =>
      view.change(() => (state.relative = !state.relative)),
    ),
    bind('L', 'Leave out entries and branches below a share', () => view.ask('Percent limit', setLimit)),
  ];
}

function eventBindings(view: ProfileActions): Binding[] {
  const { state } = view;
  const turn = (key: Key): void => {
    const { length } = state.sections;
    if (length < 2) throw invalidArgument('there is no other event');
    view.change(() => (state.section = (state.section + (key === 'tab' ? 1 : length - 1)) % length));
  };
  const sortBy = (digit: Key): void => {
    if (Number(digit) >= state.events.length) throw invalidArgument(`there is no event ${digit}; they count from 0`);
    view.change(() => (state.sortingEvent = Number(digit)));
  };
  return [
    bind('tab shift-tab', 'Go to the next or the previous event', turn),
    bind(DIGITS.join(' '), 'Sort by this event of a group', sortBy),
  ];
}

/** `more` are the bindings that one command adds. */
export function profileBindings(view: ProfileActions, more: readonly Binding[]): Binding[] {
  const { screen } = view;
  const showWarnings = (): void => {
    const { warnings } = view;
    openText(screen, 'Warnings', warnings.length > 0 ? warnings.flatMap(({ message }) => [message, '']) : ['None.']);
  };
  const all: Binding[] = [
    bind('enter m', 'Show what can be done with this line', () => view.openMenu()),
    bind('+', 'Expand or collapse one level', () => view.fold('line')),
    bind('e c', 'Expand (or collapse) all of this entry; collapse it', (key) =>
      view.fold('entry', key === 'c' ? false : undefined),
    ),
    bind('E C', 'Expand all entries; collapse them', (key) => view.fold('all', key === 'E')),
    bind('a', 'Annotate this function', () => view.annotate()),
    ...zoomBindings(view),
    ...eventBindings(view),
    bind('H', 'Show or hide the titles of the columns', () => (view.showsHeadings = !view.showsHeadings)),
    bind('w', 'Show the warnings', showWarnings),
    ...more,
    bind('h ? f1', 'Show this help', () => openHelp(screen, all)),
    bind('q', 'Go back, or quit', () => screen.close()),
  ];
  return all;
}
