import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../bootstrap/shell';

export interface Outcome {
  succeeded: boolean;
  output: string;
}

/** The command for a task of scripts/. */
export const task = (...words: string[]): string[] => [process.execPath, join(ROOT, 'scripts', 'run.js'), ...words];

/** Runs a command beside other work. Its output goes to a file, so it carries on while this process is blocked. */
export async function inBackground(command: readonly string[], niceness: number, env = process.env): Promise<Outcome> {
  const folder = mkdtempSync(join(tmpdir(), 'perf-node-log-'));
  const log = join(folder, 'output');
  const fd = openSync(log, 'a');
  try {
    const child = spawn('nice', ['-n', `${niceness}`, ...command], { cwd: ROOT, env, stdio: ['ignore', fd, fd] });
    await once(child, 'exit');
    return { succeeded: child.exitCode === 0, output: readFileSync(log, 'utf8') };
  } finally {
    closeSync(fd);
    rmSync(folder, { recursive: true });
  }
}
