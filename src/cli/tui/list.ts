import type { Key } from './keys';
import { cells, clipped, type Line, lineWidth, restyled, widthOf, wrapped } from './line';
import type { Size } from './terminal';

/** What a list shows. Its lines are built only when they scroll into view. */
export interface Page {
  title: string;
  /** Lines below the title. They scroll sideways with the list. */
  headings?: readonly Line[];
  length: number;
  line(index: number): Line;
  /** How far the cursor's line is indented. The list moves sideways by itself to keep that in sight. */
  indent?: number;
  /** Wrapped, above the status line, where there is room. */
  advice?: string;
  status: string;
}

const SIDEWAYS_STEP = 8;
/** The advice and a long status may each take up to this part of the screen. */
const MOST_FOR_MESSAGES = 1 / 4;

/** A full-width bar. Cut text ends in an ellipsis, so that part of a number is not mistaken for all of it. */
export function bar(text: string, columns: number): Line {
  const fitted = widthOf(text.trimEnd()) > columns ? `${cells(text, 0, columns - 1)}…` : text;
  return restyled(clipped([{ text: fitted }], columns), 'root');
}

/** A list that scrolls both ways, between a title and a status line. */
export class List {
  /** The cursor's line, or the first visible line if there is no cursor. */
  index = 0;
  private top = 0;
  private left = 0;
  private height = 1;
  private centred = false;

  constructor(private readonly hasCursor = true) {}

  /** Handles a movement key. Returns false for any other key. */
  move(key: Key, length: number): boolean {
    const { height } = this;
    const page = key === 'page-up' ? -height : key === 'page-down' || key === ' ' ? height : 0;
    const steps: Partial<Record<Key, number>> = { up: -1, down: 1, home: -length, end: length };
    const step = page || steps[key];
    if (step !== undefined) this.index = Math.max(0, Math.min(this.index + step, length - 1));
    else if (key === 'right') this.left += SIDEWAYS_STEP;
    else if (key === 'left') this.left = Math.max(0, this.left - SIDEWAYS_STEP);
    else return false;
    this.top += page;
    return true;
  }

  /** Moves the cursor, and scrolls so that its line is in the middle. */
  centre(index: number): void {
    this.index = index;
    this.centred = true;
  }

  draw(page: Page, { columns, rows }: Size): Line[] {
    const message = (text: string): string[] =>
      wrapped(text, columns).slice(0, Math.max(1, Math.floor(rows * MOST_FOR_MESSAGES)));
    // The list always keeps one line. On a small screen, the parts below are dropped from the last to the first.
    let room = rows - 1;
    const ifRoom = <Item>(lines: readonly Item[]): readonly Item[] => {
      if (lines.length > room) return [];
      room -= lines.length;
      return lines;
    };
    const title = ifRoom([bar(page.title, columns)]);
    const status = ifRoom(message(page.status).map((text) => bar(text, columns)));
    const headings = ifRoom(page.headings ?? []);
    const advice = ifRoom(page.advice === undefined || room < 4 ? [] : message(page.advice));
    this.scroll(page.length, room + 1);

    const lines = Array.from({ length: this.height }, (_, row) =>
      this.top + row < page.length ? page.line(this.top + row) : [],
    );
    const widest = Math.max(...[...headings, ...lines].map(lineWidth));
    const third = Math.ceil(columns / 3);
    const shift = Math.max(0, Math.floor((page.indent ?? 0) / third) - 1) * third;
    this.left = Math.min(this.left, Math.max(0, widest - shift - columns));
    const inSight = (line: Line): Line => clipped(line, columns, shift + this.left);
    const cursor = this.hasCursor && page.length > 0 ? this.index - this.top : -1;
    return [
      ...title,
      ...headings.map(inSight),
      ...lines.map((line, row) => (row === cursor ? restyled(inSight(line), 'selected') : inSight(line))),
      ...advice.map((text): Line => [{ text, style: 'top' }]),
      ...status,
    ];
  }

  private scroll(length: number, height: number): void {
    const lastTop = Math.max(0, length - height);
    this.height = height;
    this.index = Math.max(0, Math.min(this.index, this.hasCursor ? length - 1 : lastTop));
    if (this.centred) this.top = this.index - (height >> 1);
    this.centred = false;
    const top = this.hasCursor ? Math.max(this.top, this.index - height + 1) : this.index;
    this.top = Math.max(0, Math.min(top, this.index, lastTop));
  }
}
