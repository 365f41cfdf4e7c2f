// The program of a daemon in the background. Its argument is the options, and it tells its parent how the start went.
import type { PerfError } from '../../../base/errors';
import type { DaemonOptions } from '../../../daemon/configuration';
import { Daemon } from '../../../daemon/server';
import { Interrupts } from '../../process/workload';

export type StartReport = { warnings: string[] } | Pick<PerfError, 'code' | 'message' | 'hint'>;

function report(outcome: StartReport): void {
  process.send?.(outcome, () => {
    if (process.connected) process.disconnect();
  });
}

const options = JSON.parse(String(process.argv[2])) as DaemonOptions;
Daemon.start({ ...options, signal: new Interrupts().signal }).then(
  ({ warnings }) => {
    // Leave the working directory, so that its file system can be unmounted.
    process.chdir('/');
    report({ warnings });
  },
  (error: unknown) => {
    const { code, message, hint } = error as PerfError;
    report({ code, message, hint });
  },
);
