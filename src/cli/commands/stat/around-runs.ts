// What is done around the runs: --pre, --sync, --post and the setting that --smi-cost needs.
import { writeFileSync } from 'node:fs';
import { ioError, PerfError } from '../../../base/errors';
import { files } from '../../../native/files';
import { readKernelFile, sysfsPath } from '../../../system/files';
import { Workload, type WorkloadExit, type WorkloadOptions } from '../../../system/workload';
import { say } from '../../io/output';
import { Interrupts } from '../../process/workload';
import type { StatArguments } from './options';

export class AroundRuns {
  /** How the hook ended, if one failed. */
  failure?: WorkloadExit;

  constructor(
    private readonly args: StatArguments,
    private readonly stdio: WorkloadOptions['stdio'],
  ) {}

  async beforeRun(): Promise<void> {
    await this.runHook('pre');
    if (this.args.flag('sync') && !this.failure) files().syncAll();
  }

  async afterRun(exit: WorkloadExit | undefined): Promise<void> {
    if (!exit?.exitCode) await this.runHook('post');
  }

  private async runHook(option: 'pre' | 'post'): Promise<void> {
    const line = this.args.text(option);
    if (line === undefined) return;
    const shell = await Workload.hold({ command: ['/bin/sh', '-c', line], stdio: this.stdio });
    const interrupts = new Interrupts();
    interrupts.forwardTo(shell);
    interrupts.signal.addEventListener('abort', () => void shell.terminate());
    const exit = await shell
      .start()
      .then(() => shell.exited)
      .finally(interrupts.close.bind(interrupts));
    if (exit.exitCode === 0) return;
    this.failure = exit;
    if (!interrupts.received)
      say(`perf-node: the command of --${option} failed (${exit.signal ?? `status ${String(exit.exitCode)}`})`);
  }
}

/** Freezes the core's counters during system management interrupts (SMIs). Returns a function that undoes that. */
export function freezeOnSmi(): () => void {
  const path = sysfsPath('devices/cpu/freeze_on_smi');
  const before = readKernelFile(path);
  if (before === undefined)
    throw new PerfError('ERR_NOT_SUPPORTED', `--smi-cost needs ${path}, which this machine lacks`);
  const set = (value: string): void => {
    try {
      if (before === '0') writeFileSync(path, `${value}\n`, { flag: 'r+' });
    } catch (error) {
      throw ioError(`write ${value} to ${path}`, error, 'It takes root.');
    }
  };
  set('1');
  return () => {
    set('0');
  };
}
