import { once } from 'node:events';
import { PerfError, withHint } from '../../base/errors';
import { print, redirectOutput, writeMessage } from '../io/output';
import type { Key } from './keys';
import type { Line } from './line';
import { type Size, Terminal } from './terminal';
import { type ColorSettings, themeOf } from './theme';

export interface View {
  draw(size: Size): Line[];
  press(key: Key): void;
}

/** A stack of views, of which the top one is shown and takes the keys. */
export class Screen {
  /** For the status line, until the next key. */
  notice: string | undefined;
  /** Aborts when the user has left. */
  readonly left: AbortSignal;
  private readonly leaving = new AbortController();
  private readonly views: View[] = [];
  private readonly terminal: Terminal;
  /** Output that is held until the screen closes, because it would be drawn over. */
  private readonly held: (() => void)[] = [];
  private failure: { error: unknown } | undefined;

  /** Shows the views that `begin` opens, until the last is closed. */
  static async show(settings: ColorSettings, begin: (screen: Screen) => void): Promise<void> {
    const screen = new Screen(settings);
    screen.update(() => {
      begin(screen);
    });
    if (!screen.left.aborted) await once(screen.left, 'abort');
    redirectOutput(undefined);
    for (const write of screen.held) write();
    if (screen.failure) throw screen.failure.error;
  }

  private constructor(settings: ColorSettings) {
    this.left = this.leaving.signal;
    this.terminal = new Terminal(themeOf(settings), {
      keys: (keys) => {
        this.update(() => {
          for (const key of keys) this.press(key);
        });
      },
      damaged: () => {
        this.update();
      },
    });
    redirectOutput({
      print: (data) => this.held.push(print.bind(null, data)),
      say: (lines) => this.held.push(writeMessage.bind(null, lines)),
    });
  }

  open(view: View): void {
    this.views.push(view);
  }

  get shown(): View | undefined {
    return this.views.at(-1);
  }

  /** Goes back to the view below. */
  close(): void {
    this.views.pop();
    if (this.views.length === 0) this.quit();
  }

  quit(): void {
    if (this.left.aborted) return;
    this.terminal.close();
    this.leaving.abort();
  }

  /** Gives the terminal back, and makes `show` fail. */
  fail(error: unknown): void {
    this.failure ??= { error };
    this.quit();
  }

  /** Makes a change, and draws the result. */
  update(change?: () => void): void {
    try {
      if (!this.left.aborted) change?.();
      if (!this.left.aborted) this.terminal.draw(this.shown?.draw(this.terminal.size) ?? []);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Runs a user's action, and shows a PerfError in the status line. Any other error is a bug, and is rethrown. */
  attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof PerfError)) throw error;
      this.notice = withHint(error);
    }
  }

  private press(key: Key): void {
    if (key === 'ctrl-c') this.quit();
    if (this.left.aborted) return;
    this.notice = undefined;
    this.attempt(() => this.shown?.press(key));
  }
}
