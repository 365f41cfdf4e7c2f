import { isCharacter, type Key } from './keys';
import { cells, type Line, widthOf, wrapped } from './line';
import { bar, List } from './list';
import type { Screen, View } from './screen';

/** One table drives a view's keys and its help. */
export interface Binding {
  keys: readonly Key[];
  help: string;
  run(key: Key): void;
}

/** `keys` is a space-separated list. */
export function bind(keys: string, help: string, run: Binding['run']): Binding {
  return { keys: keys.split(' '), help, run };
}

export interface Choice {
  label: string;
  run(): void;
}

const LONGEST_ANSWER = 1000;
const MOVING = [
  ['up down', 'Move by a line; page-up, page-down and space by a page; home and end all the way'],
  ['left right', 'Move sideways'],
];
const LEAVING = [['ctrl-c', 'Quit, from any screen']];

const goesBack = (key: Key): boolean => key === 'q' || key === 'escape';

/** Shows the lines that `lines` gives for the screen's width. With `marked`, a cursor starts on that line. */
export function openLines(screen: Screen, title: string, lines: (columns: number) => string[], marked?: number): void {
  const list = new List(marked !== undefined);
  list.index = marked ?? 0;
  let length = 0;
  screen.open({
    draw(size) {
      const all = lines(size.columns);
      length = all.length;
      return list.draw({ title, length, line: (index) => [{ text: all[index] ?? '' }], status: 'q: back' }, size);
    },
    press(key) {
      if (!list.move(key, length) && (goesBack(key) || key === 'enter')) screen.close();
    },
  });
}

export function openText(screen: Screen, title: string, paragraphs: readonly string[]): void {
  openLines(screen, title, (columns) => paragraphs.flatMap((paragraph) => wrapped(paragraph, columns)));
}

export function openHelp(screen: Screen, bindings: readonly Binding[]): void {
  const described = bindings.map(({ keys, help }) => [
    keys.length > 4 ? `${keys[0]}-${keys.at(-1)}` : keys.join(' '),
    help,
  ]);
  const rows = [...MOVING, ...described, ...LEAVING];
  const margin = Math.max(...rows.map(([keys = '']) => keys.length)) + 2;
  const NARROWEST = 20;
  openLines(screen, 'Keys', (columns) =>
    rows.flatMap(([keys = '', help = '']) =>
      wrapped(help, Math.max(columns - margin, NARROWEST)).map((text, row) => (row ? '' : keys).padEnd(margin) + text),
    ),
  );
}

export function openMenu(screen: Screen, title: string, choices: readonly Choice[]): void {
  const list = new List();
  const line = (index: number): Line => [{ text: choices[index]?.label ?? '' }];
  screen.open({
    draw: (size) => list.draw({ title, length: choices.length, line, status: 'enter: choose  q: back' }, size),
    press(key) {
      if (list.move(key, choices.length) || !(goesBack(key) || key === 'enter')) return;
      screen.close();
      if (key === 'enter') choices[list.index]?.run();
    },
  });
}

/** A view that shows `below` with its status line replaced. */
function over(below: View, status: (columns: number) => string, press: View['press']): View {
  return {
    draw: (size) => [...below.draw(size).slice(0, size.rows - 1), bar(status(size.columns), size.columns)],
    press,
  };
}

export function openPrompt(screen: Screen, below: View, question: string, onAnswer: (answer: string) => void): void {
  const typed: string[] = [];
  const status = (columns: number): string => {
    const text = `${question}: ${typed.join('')}_`;
    return cells(text, widthOf(text) - columns, Infinity);
  };
  screen.open(
    over(below, status, (key) => {
      if (key === 'backspace') typed.pop();
      else if (key === 'ctrl-u') typed.length = 0;
      else if (isCharacter(key) && typed.length < LONGEST_ANSWER) typed.push(key);
      else if (key === 'enter' || key === 'escape') screen.close();
      if (key === 'enter') onAnswer(typed.join(''));
    }),
  );
}

/** Shows a message until `work` is done or the user cancels it. */
export function openWait<Result>(
  screen: Screen,
  below: View,
  message: string,
  work: (signal: AbortSignal) => Promise<Result>,
  onResult: (result: Result) => void,
): void {
  const givenUp = new AbortController();
  const giveUp = (): void => {
    givenUp.abort();
  };
  screen.left.addEventListener('abort', giveUp, { signal: givenUp.signal });
  const finish = (then: () => void): void => {
    if (givenUp.signal.aborted) return;
    giveUp();
    screen.update(() => {
      screen.close();
      screen.attempt(then);
    });
  };
  screen.open(
    over(
      below,
      () => `${message} (q: give up)`,
      (key) => {
        if (goesBack(key)) finish(() => undefined);
      },
    ),
  );
  // The message must be drawn before work that blocks.
  new Promise(setImmediate)
    .then(() => work(givenUp.signal))
    .then(
      (result) => {
        finish(onResult.bind(undefined, result));
      },
      (error: unknown) => {
        finish(() => {
          throw error;
        });
      },
    );
}
