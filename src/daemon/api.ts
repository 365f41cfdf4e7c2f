import { checkCall } from '../base/option-types';
import type { DaemonRequestOptions, DaemonSessionOptions } from './client';
import type { DaemonStatus } from './listing';
import type { RunningDaemon, StartDaemonOptions } from './server';

/** Recording sessions that a config file defines. All but `start` also work on a daemon in another process. */
export const daemon = {
  /**
   * Runs the daemon in this process. Resolves when each session records or has failed to.
   *
   * @example
   * await using running = await daemon.start({ configFile: 'sessions.config' });
   * console.log(running.base, running.warnings);
   */
  async start(options: StartDaemonOptions = {}): Promise<RunningDaemon> {
    checkCall('daemon.start', options);
    return (await import('./server')).Daemon.start(options);
  },

  /**
   * Lists the daemon's sessions.
   *
   * @example
   * console.log(await daemon.list({ base: '/var/lib/perf-node' }));
   */
  async list(options: DaemonRequestOptions = {}): Promise<DaemonStatus> {
    checkCall('daemon.list', options);
    return (await import('./client')).list(options);
  },

  /**
   * Sends SIGUSR2, on which a session with `--overwrite` or `--switch-output` writes a file. Resolves to the sessions
   * that got it.
   *
   * @example
   * await daemon.signal({ base: '/var/lib/perf-node', session: 'host' });
   */
  async signal(options: DaemonSessionOptions = {}): Promise<{ name: string; pid: number }[]> {
    checkCall('daemon.signal', options);
    const text = await (await import('./client')).signalText(options);
    return Array.from(text.matchAll(/'(.*) \[(\d+)\]'$/gm), ([, name = '', pid]) => ({ name, pid: Number(pid) }));
  },

  /**
   * Says whether each session answers.
   *
   * @example
   * for (const { name, ok } of await daemon.ping({ base: '/var/lib/perf-node' })) console.log(name, ok);
   */
  async ping(options: DaemonSessionOptions = {}): Promise<{ name: string; ok: boolean }[]> {
    checkCall('daemon.ping', options);
    const text = await (await import('./client')).pingText(options);
    return Array.from(text.matchAll(/^(OK|FAIL) +(\S+)/gm), ([, state, name = '']) => ({ name, ok: state === 'OK' }));
  },

  /**
   * Stops the daemon, and resolves when every session has finished its file.
   *
   * @example
   * await daemon.stop({ base: '/var/lib/perf-node' });
   */
  async stop(options: DaemonRequestOptions = {}): Promise<void> {
    checkCall('daemon.stop', options);
    await (await import('./client')).ask({ kind: 'stop' }, options);
  },
};
