// A busy program, and a `top` that watches it on a terminal.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ROOT } from './harness';

export async function startBusy(...args: string[]): Promise<ChildProcess> {
  const script = join(__dirname, 'fixtures', 'churn.js');
  // What top holds of a log grows with it. A small one reaches its limit in the first minutes.
  const env = { ...process.env, PERF_NODE_JIT_LOG_KB: '2048' };
  const child = spawn(process.execPath, ['-r', join(ROOT, 'dist', 'register.js'), script, ...args], { env });
  await once(child.stdout, 'data');
  return child;
}

/** On all the threads that it has now. */
export function cpuMsOf(pid: number): number {
  const nanoseconds = (tid: string): number => parseInt(readFileSync(`/proc/${pid}/task/${tid}/schedstat`, 'utf8'));
  return readdirSync(`/proc/${pid}/task`).reduce((sum, tid) => sum + nanoseconds(tid), 0) / 1e6;
}

export class Watcher {
  private constructor(
    private readonly terminal: ChildProcess,
    readonly pid: number,
  ) {}

  /** Resolves once a profile with samples is on the screen. */
  static async start(command: readonly string[]): Promise<Watcher> {
    const line = `stty cols 120 rows 40; exec ${command.map((word) => `'${word}'`).join(' ')}`;
    const env = { ...process.env, TERM: 'xterm', SHELL: '/bin/sh' };
    const terminal = spawn('script', ['-qefc', line, '/dev/null'], { env });
    let screen = '';
    terminal.stdout.on('data', (text: Buffer) => (screen = (screen + text.toString()).slice(-10_000)));
    while (!screen.includes('[.]')) {
      if (terminal.exitCode !== null) throw new Error(`${command.join(' ')} failed:\n${screen}`);
      await setTimeout(100);
    }
    const children = readFileSync(`/proc/${terminal.pid}/task/${terminal.pid}/children`, 'utf8');
    return new Watcher(terminal, parseInt(children));
  }

  get rssMb(): number {
    return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${this.pid}/status`, 'utf8'))?.[1]) / 1024;
  }

  get descriptors(): number {
    return readdirSync(`/proc/${this.pid}/fd`).length;
  }

  async stop(): Promise<void> {
    process.kill(this.pid);
    await once(this.terminal, 'exit');
  }
}
