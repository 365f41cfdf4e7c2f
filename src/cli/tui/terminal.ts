import { closeSync, openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { ioError } from '../../base/errors';
import { isInForeground } from '../io/foreground';
import { writeAll } from '../io/output';
import { endLike } from '../process/workload';
import { type Key, keyDecoder } from './keys';
import { clipped, isAscii, type Line, widthOf } from './line';
import type { Theme } from './theme';

export interface Size {
  columns: number;
  rows: number;
}

interface Listener {
  keys(keys: Key[]): void;
  /** What was drawn is gone, or no longer fits. */
  damaged(): void;
}

type Handler = [emitter: NodeJS.EventEmitter, event: string, handle: () => void];

/** Use the alternate screen, hide the cursor, and turn off wrapping, so that a too wide line cannot spoil the next. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[m\x1b[?7h\x1b[?25h\x1b[?1049l';
/** The signals that end a process, can be caught, and are not left to Node or V8. */
const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2', 'SIGALRM', 'SIGXCPU'] as const;
/** For a terminal that does not tell its size. */
const USUAL_SIZE: Size = { columns: 80, rows: 24 };
/** A delay after resuming, so that any signal that came while we were stopped is handled first. */
const WAKING_MS = 20;

/** Keys are not read from standard input, because the recording may come through it. */
function openKeyboard(): ReadStream {
  const fd = openSync('/dev/tty', 'r');
  const stream = new ReadStream(fd) as ReadStream & { _handle: { fd: number } };
  // Where it can, libuv opens the terminal again, and later closes only that descriptor.
  if (stream._handle.fd !== fd) closeSync(fd);
  return stream;
}

/** Takes over the terminal, and restores it however the process stops or ends. */
export class Terminal {
  private input: ReadStream | undefined;
  private shown: string[] = [];
  private waking: NodeJS.Timeout | undefined;
  private closed = false;
  private readonly onStop = this.suspend.bind(this, process.pid, 'SIGTSTP');
  private readonly handlers: Handler[] = [
    ...ENDING_SIGNALS.map((signal): Handler => [process, signal, this.die.bind(this, signal)]),
    [process, 'SIGTSTP', this.onStop],
    [process, 'SIGCONT', this.resume.bind(this)],
    // This comes before Node prints an uncaught exception.
    [process, 'exit', this.leave.bind(this)],
    [process.stdout, 'resize', this.clear.bind(this)],
    // After a hang-up, asking for the size fails.
    [process.stdout, 'error', () => undefined],
  ];

  constructor(
    private readonly theme: Theme,
    private readonly listener: Listener,
  ) {
    this.listen('on');
    try {
      this.enter();
    } catch (error) {
      this.close();
      throw ioError('use the terminal', error, 'Add --stdio.');
    }
  }

  get size(): Size {
    const { columns, rows } = process.stdout;
    return columns > 0 && rows > 0 ? { columns, rows } : USUAL_SIZE;
  }

  /** Writes only the rows that have changed. */
  draw(lines: readonly Line[]): void {
    if (!this.input) return;
    const { columns, rows } = this.size;
    let changes = '';
    for (let row = 0; row < rows; row++) {
      const text = this.paint(clipped(lines[row] ?? [], columns));
      if (text !== this.shown[row]) changes += `\x1b[${row + 1}H${(this.shown[row] = text)}`;
    }
    this.write(changes);
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.waking);
    this.leave();
    this.listen('off');
  }

  private listen(how: 'on' | 'off'): void {
    for (const [emitter, event, handle] of this.handlers) emitter[how](event, handle);
  }

  private paint(line: Line): string {
    let [painted, column, current] = ['', 1, 'none'];
    for (const { text, style = 'normal' } of line) {
      if (this.theme[style] !== current) painted += `\x1b[0;${(current = this.theme[style])}m`.replace(';m', 'm');
      painted += text;
      column += widthOf(text);
      // Terminals disagree on the width of some characters, so move the cursor to the next column explicitly.
      if (!isAscii(text) && column <= this.size.columns) painted += `\x1b[K\x1b[${column}G`;
    }
    return painted;
  }

  private write(text: string): void {
    try {
      writeAll(1, text);
    } catch {
      // The terminal is gone. SIGHUP or the end of the input will end us.
    }
  }

  private enter(): void {
    const input = (this.input = openKeyboard());
    input.setRawMode(true).setEncoding('utf8');
    input.on('data', keyDecoder(this.hear.bind(this)));
    for (const event of ['end', 'error']) {
      input.on(event, () => {
        if (this.input === input) this.die('SIGHUP');
      });
    }
    this.shown = [];
    this.write(ENTER);
  }

  private leave(): void {
    const { input } = this;
    if (!input) return;
    this.input = undefined;
    this.write(LEAVE);
    // In the background the terminal's modes belong to the shell, and changing them would stop us.
    if (isInForeground()) input.setRawMode(false);
    input.destroy();
  }

  private clear(): void {
    this.shown = [];
    this.listener.damaged();
  }

  /** In raw mode the terminal sends no signals, so we handle Ctrl-\ and Ctrl-Z ourselves. */
  private hear(keys: Key[]): void {
    if (!this.input) return;
    if (keys.includes('ctrl-\\')) this.die('SIGQUIT');
    if (keys.includes('ctrl-l')) this.shown = [];
    this.listener.keys(keys.filter((key) => key !== 'ctrl-l' && key !== 'ctrl-z'));
    const WHOLE_JOB = 0;
    if (keys.includes('ctrl-z')) this.suspend(WHOLE_JOB, 'SIGTSTP');
  }

  private die(signal: string): never {
    this.close();
    process.exit(endLike({ exitCode: null, signal }));
  }

  /** With our SIGTSTP handler removed, `kill` stops the process, and returns only once it is continued. */
  private suspend(whom: number, signal: string): void {
    if (this.closed) return;
    this.leave();
    process.off('SIGTSTP', this.onStop);
    process.kill(whom, signal);
    process.on('SIGTSTP', this.onStop);
    this.resume();
  }

  /** Takes the terminal back after a stop. If we were continued in the background (`bg`), we stop again. */
  private resume(): void {
    clearTimeout(this.waking);
    this.waking = setTimeout(() => {
      if (!isInForeground()) {
        this.suspend(process.pid, 'SIGSTOP');
        return;
      }
      // SIGSTOP gives us no chance to leave, and the shell has used the terminal since, so set it up again.
      this.leave();
      this.enter();
      // Only the foreground process was told of any resize meanwhile, so make Node read the size again.
      process.kill(process.pid, 'SIGWINCH');
      this.clear();
    }, WAKING_MS);
  }
}
