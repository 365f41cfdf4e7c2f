// Runs a command that the user chose in the browser, and shows what it prints.
import { spawn } from 'node:child_process';
import { ioError } from '../../base/errors';
import { printable } from '../../base/printable';
import { openLines, openWait } from './dialogs';
import type { Screen, View } from './screen';

const MOST_MIB = 16;

export interface ShownCommand {
  title: string;
  words: readonly [string, ...string[]];
  /** The cursor starts on the first line that holds this. */
  sought?: string;
}

interface Output {
  text: string;
  /** How the command ended, unless it succeeded. */
  ending: string | undefined;
}

/** Runs the command in its own session, so that it cannot disturb the terminal and can be killed with its children. */
function capture([program, ...words]: ShownCommand['words'], signal: AbortSignal): Promise<Output> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, words, { stdio: ['ignore', 'pipe', 'pipe'], detached: true });
    const chunks: Buffer[] = [];
    let room = MOST_MIB << 20;
    const stop = (): void => {
      for (const stream of [child.stdout, child.stderr]) stream.destroy();
      try {
        if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
      } catch {
        // It has ended already.
      }
    };
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      if ((room -= chunk.length) < 0) stop();
    };
    signal.addEventListener('abort', stop);
    process.on('exit', stop);
    for (const stream of [child.stdout, child.stderr]) stream.on('data', take);
    child.on('error', (error) => {
      reject(ioError(`run ${program}`, error));
    });
    child.on('close', (status, killer) => {
      signal.removeEventListener('abort', stop);
      process.off('exit', stop);
      const failure = status === 0 ? undefined : `ended with ${killer ?? `status ${String(status)}`}`;
      resolve({ text: Buffer.concat(chunks).toString(), ending: room < 0 ? `stopped after ${MOST_MIB} MB` : failure });
    });
  });
}

export function showOutput(screen: Screen, below: View, { title, words, sought }: ShownCommand): void {
  const show = ({ text, ending }: Output): void => {
    const lines = (text.trimEnd() || 'It printed nothing.')
      .replaceAll('\t', '    ')
      .split('\n')
      .map((line) => printable(line));
    const marked =
      sought === undefined
        ? undefined
        : Math.max(
            0,
            lines.findIndex((line) => line.includes(sought)),
          );
    openLines(screen, ending ? `${title} (${ending})` : title, () => lines, marked);
  };
  openWait(screen, below, `Running: ${title}`, (signal) => capture(words, signal), show);
}
