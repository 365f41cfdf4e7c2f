import { spawn } from 'node:child_process';
import { PerfError } from '../../../base/errors';
import type { DaemonOptions } from '../../../daemon/configuration';
import { print, warn } from '../../io/output';
import { Interrupts } from '../../process/workload';
import type { StartReport } from './background-main';

export async function runInForeground(options: DaemonOptions): Promise<number> {
  const { Daemon } = await import('../../../daemon/server');
  const interrupts = new Interrupts();
  const onLog = (line: string): void => {
    print(`${line}\n`);
  };
  try {
    const daemon = await Daemon.start({ ...options, onLog, signal: interrupts.signal });
    daemon.warnings.forEach(warn);
    await daemon.wait();
    return 0;
  } finally {
    interrupts.close();
  }
}

/** Returns when the sessions record, so that the next command of a script finds them. */
export async function startInBackground(options: DaemonOptions): Promise<number> {
  const child = spawn(process.execPath, [require.resolve('./background-main'), JSON.stringify(options)], {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const report = await new Promise<StartReport>((resolve) => {
    const fail = (): void => {
      resolve({ code: 'ERR_INTERNAL', message: 'the daemon ended as it started', hint: 'Add -f to see why.' });
    };
    child.on('message', resolve).on('error', fail).on('disconnect', fail);
  });
  child.unref();
  if ('code' in report) throw new PerfError(report.code, report.message, { hint: report.hint });
  report.warnings.forEach(warn);
  return 0;
}
