/* eslint-disable @typescript-eslint/no-confusing-void-expression -- a line for each key reads as a table */
import type { Annotation } from '../../annotate/annotation';
import { invalidArgument } from '../../base/errors';
import type { Display } from '../commands/annotate/display';
import { annotationView, type AnnotationView as Listing, type Callee, spansAt } from '../commands/annotate/view';
import { bind, type Binding, openHelp, openPrompt } from './dialogs';
import type { Key } from './keys';
import { type Line, textOf } from './line';
import { List } from './list';
import type { Screen, View } from './screen';
import type { Size } from './terminal';

export interface AnnotationHost {
  /** Shared by all views, so that the user's choices carry over to the next function. */
  display: Display;
  /** Shows the function that a line calls. */
  follow(callee: Callee, from: AnnotationView): void;
  /** If set, this is called in place of returning to the view below. */
  onClose?: () => void;
}

type Switch = 'source' | 'useOffset' | 'jumpArrows' | 'jumpCounts' | 'lineNumbers' | 'rawBytes';

const HINTS = '?: help  q: back  H: hottest  tab: next hot  enter: follow';
const NEXT_COLUMN = { percent: 'period', period: 'samples', samples: 'percent' } as const;
const NEXT_LEVEL = { 1: 2, 2: 3, 3: 1 } as const;

/** The instructions or lines of one function. It opens at the hottest. */
export class AnnotationView implements View {
  private readonly list = new List();
  private readonly bindings = this.keys();
  private listing: Listing;
  /** Where each jump that was followed came from. */
  private readonly origins: number[] = [];
  private sought = '';

  constructor(
    private readonly screen: Screen,
    public annotation: Annotation,
    private readonly host: AnnotationHost,
  ) {
    this.listing = annotationView(annotation, host.display);
    this.list.centre(this.hotLines()[0] ?? 0);
  }

  /** Shows newer samples of the same function. */
  replace(annotation: Annotation): void {
    this.annotation = annotation;
    this.listing = annotationView(annotation, this.host.display);
  }

  draw(size: Size): Line[] {
    const { title, heading, lines } = this.listing;
    // The notes are at the top of the listing and the view opens further down, so the status line counts them.
    const { length: notes } = this.annotation.warnings;
    const page = {
      title: title.at(-1) ?? '',
      headings: [...title.slice(0, -1), heading].map((text) => [{ text }]),
      length: lines.length,
      line: (row: number) => spansAt(lines, row, this.list.index, this.host.display),
      status: this.screen.notice ?? (notes > 0 ? `home: notes (${notes})  ${HINTS}` : HINTS),
    };
    return this.list.draw(page, size);
  }

  press(key: Key): void {
    if (!this.list.move(key, this.listing.lines.length)) this.bindings.find(({ keys }) => keys.includes(key))?.run(key);
  }

  private keys(): Binding[] {
    const toggle = (key: string, name: Switch, what: string): Binding =>
      bind(key, `Show or hide ${what}`, () => this.redo((display) => (display[name] = !display[name])));
    const all = [
      bind('H', 'Go to the hottest line', () => this.list.centre(this.hotLines()[0] ?? 0)),
      bind('tab shift-tab', 'Go to the next cooler or hotter line', (key) => this.cycle(key === 'tab' ? 1 : -1)),
      bind('enter', 'Follow a jump or a call', () => this.follow()),
      bind('backspace', 'Return to the jump', () => this.list.centre(this.origins.pop() ?? this.list.index)),
      bind('/', 'Search', () => this.ask()),
      bind('n N', 'Find the next match, or the previous', (key) => this.find(key === 'n' ? 1 : -1)),
      toggle('s', 'source', 'the source'),
      toggle('k', 'lineNumbers', 'the numbers of the source lines'),
      toggle('j', 'jumpArrows', 'the arrows of jumps'),
      toggle('J', 'jumpCounts', 'how many jumps lead to each target'),
      toggle('r', 'rawBytes', 'the bytes of the instructions'),
      bind('o', 'Give offsets, or addresses', () => this.redo((display) => (display.useOffset = !display.useOffset))),
      bind('O', 'Give offsets to the targets of jumps, to calls too, or to all', () =>
        this.redo((display) => (display.offsetLevel = NEXT_LEVEL[display.offsetLevel])),
      ),
      bind('t', 'Give percentages, periods or samples', () =>
        this.redo((display) => (display.column = NEXT_COLUMN[display.column])),
      ),
      bind('p', 'Give shares of the function, or of all samples', () => this.swap('local', 'global')),
      bind('b', 'Weigh samples by their periods, or all alike', () => this.swap('period', 'hits')),
      bind('h ? f1', 'Show this help', () => openHelp(this.screen, all)),
      bind('q escape', 'Go back', () => (this.host.onClose ? this.host.onClose() : this.screen.close())),
    ];
    return all;
  }

  /** Hottest first. */
  private hotLines(): number[] {
    const { lines } = this.listing;
    const heat = (row: number): number => lines[row]?.percent ?? 0;
    return [...lines.keys()].filter(heat).sort((a, b) => heat(b) - heat(a));
  }

  private cycle(step: number): void {
    const hot = this.hotLines();
    const at = hot.indexOf(this.list.index);
    this.list.centre(hot.at(at < 0 ? 0 : (at + step) % hot.length) ?? this.list.index);
  }

  private follow(): void {
    const { jumpsTo, calls } = this.listing.lines[this.list.index] ?? {};
    if (calls !== undefined) this.host.follow(calls, this);
    else if (jumpsTo === undefined) throw invalidArgument('this line has no jump or call with a known target');
    else {
      this.origins.push(this.list.index);
      this.list.centre(jumpsTo);
    }
  }

  private ask(): void {
    openPrompt(this.screen, this, 'Search', (text) => {
      this.sought = text || this.sought;
      this.find(1);
    });
  }

  private find(step: number): void {
    const { lines } = this.listing;
    const text = this.sought;
    if (text === '') throw invalidArgument('there is nothing to find yet', 'Press /.');
    for (let distance = 1; distance <= lines.length; distance++) {
      const row = (this.list.index + distance * step + lines.length) % lines.length;
      if (textOf(lines[row]?.spans ?? []).includes(text)) return this.list.centre(row);
    }
    throw invalidArgument(`'${text}' is not there`);
  }

  private swap(one: string, other: string): void {
    this.redo((display) => {
      const [from, to] = display.percentType.includes(one) ? [one, other] : [other, one];
      display.percentType = display.percentType.replace(from, to) as Display['percentType'];
    });
  }

  /** Changes the display. The cursor stays on its instruction, or the next one, as source lines appear or go. */
  private redo(change: (display: Display) => unknown): void {
    const isCode = ({ spans }: Listing['lines'][number]): boolean => spans.at(-1)?.style !== 'source';
    const before = this.listing.lines;
    const instruction = before.slice(0, this.list.index).filter(isCode).length;
    change(this.host.display);
    this.replace(this.annotation);
    const { lines } = this.listing;
    if (lines.length === before.length) return;
    this.origins.length = 0;
    this.list.centre([...lines.entries()].filter(([, line]) => isCode(line))[instruction]?.[0] ?? 0);
  }
}

/** Throws the annotation's `problem`, if it has one. */
export function checkShowable({ name, problem }: Annotation): void {
  if (problem !== null) throw invalidArgument(`${name} cannot be annotated: ${problem}`);
}
