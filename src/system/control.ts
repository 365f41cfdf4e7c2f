// perf's `--control`: commands arrive as lines on one descriptor, and each is acknowledged on another.
import { closeSync, constants, fstatSync, writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { errorCode, invalidArgument, ioError } from '../base/errors';
import { PinnedPath } from './pinned-path';

/** perf sends the string's terminator too, and scripts that read a fixed five bytes rely on it. */
const ACKNOWLEDGEMENT = 'ack\n\0';
const LONGEST_COMMAND = 4096;
const FORMS = 'Write fifo:CONTROL[,ACK] or fd:CONTROL[,ACK].';

/** Returns, or resolves to, false for an unknown command. That is acknowledged too, so that no script hangs. */
export type ControlHandler = (command: string) => boolean | Promise<boolean>;

/** Opens for reading and writing, so that open() does not wait for a writer and reads see no EOF when one leaves. */
function openFifo(path: string): number {
  try {
    return PinnedPath.reach(path).use((fifo) => {
      if (fifo.stats.isFIFO()) return fifo.open(constants.O_RDWR | constants.O_NONBLOCK);
      throw invalidArgument(`${path} is not a FIFO`, 'Create one with mkfifo.');
    });
  } catch (error) {
    throw ioError(`open ${path}`, error, errorCode(error) === 'ENOENT' ? 'Create it with mkfifo.' : undefined);
  }
}

function checkDescriptor(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw invalidArgument(`'${text}' is not a descriptor number`, FORMS);
  try {
    fstatSync(Number(text));
  } catch (error) {
    throw ioError(`use descriptor ${text} for control`, error);
  }
  return Number(text);
}

/** A control channel. It does not keep the event loop alive, and it takes ownership of the control descriptor. */
export class Control {
  private socket: Socket | undefined;
  private unfinished = '';
  private queue = Promise.resolve();
  private closed = false;

  private constructor(
    private readonly input: number,
    private readonly output: number | undefined,
    private readonly ownsOutput: boolean,
  ) {}

  /** Takes `fifo:CONTROL[,ACK]` or `fd:CONTROL[,ACK]`. */
  static open(text: string): Control {
    const [, kind, input, output] = /^(fifo|fd):([^,]+)(?:,(.+))?$/s.exec(text) ?? [];
    if (!input) throw invalidArgument(`'${text}' does not name a control channel`, FORMS);
    if (kind === 'fd') {
      const fd = checkDescriptor(input);
      const stats = fstatSync(fd);
      if (!stats.isFIFO() && !stats.isSocket()) throw invalidArgument(`descriptor ${fd} is not a pipe or a socket`);
      return new Control(fd, output === undefined ? undefined : checkDescriptor(output), false);
    }
    const fd = openFifo(input);
    try {
      return new Control(fd, output === undefined ? undefined : openFifo(output), true);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  /** Commands are handled one at a time, in order. Unknown commands and failures go to `onProblem`. */
  async listen(handle: ControlHandler, onProblem: (message: string) => void): Promise<void> {
    const { Socket } = await import('node:net');
    if (this.closed) return;
    const obey = async (command: string): Promise<void> => {
      if (this.closed) return;
      try {
        if (!(await handle(command))) onProblem(`unknown control command '${command}'`);
      } finally {
        this.acknowledge();
      }
    };
    const complain = (error: unknown): void => {
      onProblem(ioError('obey a control command', error).message);
    };
    this.socket = new Socket({ fd: this.input, readable: true, writable: false, allowHalfOpen: true }).unref();
    this.socket.on('error', complain).on('data', (bytes: Buffer) => {
      const lines = (this.unfinished + bytes.toString('latin1')).split(/[\n\0]/);
      this.unfinished = (lines.pop() ?? '').slice(0, LONGEST_COMMAND);
      for (const command of lines.map((line) => line.trim()).filter(Boolean)) {
        this.queue = this.queue.then(() => obey(command)).catch(complain);
      }
    });
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    // Wait for the current command, which may be `stop`, to be acknowledged.
    void this.queue.then(() => {
      if (this.socket) this.socket.destroy();
      else closeSync(this.input);
      if (this.ownsOutput && this.output !== undefined) closeSync(this.output);
    });
  }

  private acknowledge(): void {
    if (this.output !== undefined) writeSync(this.output, ACKNOWLEDGEMENT);
  }
}
