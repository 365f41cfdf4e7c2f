import { spawn } from 'node:child_process';
import { closeSync, existsSync } from 'node:fs';
import { describeErrno, PerfError } from '../../base/errors';
import type { Settings } from '../../config/settings';
import { files } from '../../native/files';
import { redirectOutput, warn, writeAll, writeMessage, type Redirection } from './output';

/** Ignored while the pager runs, which gets them too. If we exited, the pager would be left holding the screen. */
const KEYBOARD_SIGNALS = ['SIGINT', 'SIGQUIT'] as const;

/** A broken config file must not keep the user from reading the help. */
export function pagerWanted(commandName: string, settings: Settings): boolean {
  try {
    return settings.get(`pager.${commandName}`) ?? true;
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    warn(error.message);
    return true;
  }
}

/** Starts at the first output, so that progress and early errors reach the terminal as usual. */
class Pager implements Redirection {
  private fd: number | undefined;
  private ended: Promise<number | null> | undefined;
  /** Messages wait for the pager to end, as they would be drawn over its screen. */
  private readonly held: string[] = [];
  private readonly ignore = (): void => undefined;

  constructor(private readonly commandLine: string) {}

  print(data: string | Uint8Array): void {
    if (data.length > 0) writeAll((this.fd ??= this.start()), data);
  }

  say(lines: string): void {
    if (this.ended) this.held.push(lines);
    else writeMessage(lines);
  }

  async finish(): Promise<void> {
    if (this.fd === undefined || !this.ended) return;
    closeSync(this.fd);
    const status = await this.ended;
    for (const signal of KEYBOARD_SIGNALS) process.off(signal, this.ignore);
    writeMessage(this.held.join(''));
    // The shell's statuses for a program that it could not run.
    if (status !== 126 && status !== 127) return;
    throw new PerfError('ERR_PAGER', `cannot run the pager '${this.commandLine}'`, {
      hint: 'Set PERF_PAGER to another, or use `perf-node --no-pager`.',
    });
  }

  private start(): number {
    let pipe;
    try {
      pipe = files().pipe();
    } catch {
      // Help must be readable where the addon does not load.
      return 1;
    }
    if (typeof pipe === 'number') throw new PerfError('ERR_PAGER', `cannot start the pager: ${describeErrno(-pipe)}`);
    for (const signal of KEYBOARD_SIGNALS) process.on(signal, this.ignore);
    const child = spawn('/bin/sh', ['-c', `trap : INT QUIT; ${this.commandLine}`], {
      stdio: [pipe.reader, 'inherit', 'inherit'],
      env: { LESS: 'FRSX', ...process.env },
    });
    closeSync(pipe.reader);
    this.ended = new Promise((resolve) => {
      child.on('exit', resolve).on('error', () => {
        resolve(127);
      });
    });
    return pipe.writer;
  }
}

/** Sends what `run` prints through the user's pager, and waits until the user has left it. */
export async function withPager(run: () => Promise<number>): Promise<number> {
  const { PERF_PAGER, PAGER } = process.env;
  const commandLine = PERF_PAGER ?? PAGER ?? ['/usr/bin/pager', '/usr/bin/less'].find((path) => existsSync(path));
  if (!commandLine || commandLine === 'cat') return run();
  const pager = new Pager(commandLine);
  redirectOutput(pager);
  try {
    return await run();
  } finally {
    redirectOutput(undefined);
    await pager.finish();
  }
}
