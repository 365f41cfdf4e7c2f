// Opens annotation views, from a profile's browser or from `annotate`.
import type { Annotation } from '../../annotate/annotation';
import { PerfError } from '../../base/errors';
import type { ProfileFrame } from '../../profile/model';
import { percentOf } from '../../profile/report/histogram';
import type { Display } from '../commands/annotate/display';
import type { Callee } from '../commands/annotate/view';
import { decimal } from '../text/table-style';
import { AnnotationView, checkShowable } from './annotation-view';
import { shareSpan } from './columns';
import { openMenu, openWait } from './dialogs';
import { type Line, textOf } from './line';
import { List } from './list';
import { Screen, type View } from './screen';
import type { ColorSettings } from './theme';

/** Gives the functions of one name, hottest first. */
export type Finder = (name: string, signal: AbortSignal) => Promise<Annotation[]> | Annotation[];

export interface Annotating {
  screen: Screen;
  display: Display;
  find: Finder;
}

interface Sought extends Callee {
  binary: string | undefined;
}

const SMALLEST_PAGE = 4096n;

function summary({ name, binary, events: [event] }: Annotation, withEvent = false): Line {
  const percent = percentOf(event?.period ?? 0, event?.total.period ?? 0);
  const text = [withEvent && event?.name, name, binary].filter(Boolean).join('  ');
  return [shareSpan(`${decimal(percent, 2)}%`.padStart(8), percent), { text: `  ${text}` }];
}

function openView(context: Annotating, annotation: Annotation, onClose?: () => void): void {
  checkShowable(annotation);
  const { screen, display } = context;
  const follow = ({ name, start }: Callee, from: View): void => {
    annotateFunction(context, from, { name, start, binary: annotation.binary ?? undefined });
  };
  screen.open(new AnnotationView(screen, annotation, { display, follow, onClose }));
}

export function soughtAt({ fn, binary, address, offset }: ProfileFrame): Sought {
  return { name: fn.label, binary: binary?.path, start: BigInt(address - offset) };
}

/** Tells apart functions that share a name by their offset in a page, which is the same in the file and in memory. */
function startsAt({ instructions: [first] }: Annotation, start: bigint): boolean {
  return !first || (BigInt(first.address) - start) % SMALLEST_PAGE === 0n;
}

/** Opens a function's annotation, and asks the user to choose if several functions match. */
export function annotateFunction(context: Annotating, from: View, { name, binary, start }: Sought): void {
  const { screen, find } = context;
  const show = (all: Annotation[]): void => {
    const near = all.filter((annotation) => annotation.binary === binary);
    const likely = near.length > 0 ? near.filter((annotation) => startsAt(annotation, start)) : all;
    const choices = likely.map((annotation) => ({
      label: textOf(summary(annotation)),
      run: openView.bind(undefined, context, annotation, undefined),
    }));
    const [first, second] = choices;
    if (!first) throw new PerfError('ERR_NO_SAMPLES', `${name} has no samples of its own`);
    if (second) openMenu(screen, 'Annotate which function?', choices);
    else first.run();
  };
  openWait(screen, from, `Annotating ${name}`, async (signal) => find(name, signal), show);
}

/**
 * The browser of `annotate`. It opens on the first function from `read` that can be shown, with the list of all
 * functions one level back. When the user leaves, the signal tells `read` to stop.
 */
export async function browseAnnotations(
  read: (take: (annotation: Annotation) => void, signal: AbortSignal) => Promise<unknown>,
  display: Display,
  settings: ColorSettings,
): Promise<void> {
  const all: Annotation[] = [];
  const leaving = new AbortController();
  let screen: Screen | undefined;
  let shown: Promise<void> | undefined;
  let complete = false;
  const open = (opened: Screen, first: Annotation): void => {
    const context = { screen: opened, display, find: (name: string) => all.filter((each) => each.name === name) };
    const list = new List();
    opened.open({
      draw(size) {
        const severalEvents = all[0]?.events[0]?.name !== all.at(-1)?.events[0]?.name;
        const title = `Functions: ${all.length}${complete ? '' : ' so far'}`;
        const line = (index: number): Line => summary(all[index] ?? first, severalEvents);
        return list.draw(
          { title, length: all.length, line, status: opened.notice ?? 'enter: annotate  q: quit' },
          size,
        );
      },
      press(key) {
        if (key === 'q') opened.close();
        else if (key === 'enter' || key === 'a') openView(context, all[list.index] ?? first);
        else list.move(key, all.length);
      },
    });
    openView(context, first, () => {
      if (complete && all.length === 1) opened.quit();
      else opened.close();
    });
  };
  const take = (annotation: Annotation): void => {
    all.push(annotation);
    screen?.update();
    if (shown || annotation.problem !== null) return;
    shown = Screen.show(settings, (opened) => {
      open((screen = opened), annotation);
    }).finally(leaving.abort.bind(leaving));
    // The promise is awaited only after reading has stopped, so an earlier failure must not count as unhandled.
    shown.catch(() => undefined);
  };
  try {
    await read(take, leaving.signal);
    screen?.update(() => (complete = true));
  } catch (error) {
    if (!shown) throw error;
    if (!leaving.signal.aborted) screen?.fail(error);
  }
  await shown;
}
