import { existsSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { v8Listener } from '../../native/v8';
import { CodeTable } from '../../javascript/code-table';
import { CLOCK_MONOTONIC, replayEntries, REPLACED } from '../../javascript/log-format';
import { encodeClock, encodeStoredNames, StoredKind } from '../../javascript/stored-names';
import type { RecordingContext, RecordStream } from '../extension';
import type { Follower } from './followers';
import { NameSources } from './name-sources';
import { whyNoLog } from './notes';
import { RecordedProcesses } from './recorded-processes';

/** Copies names from the recorded processes into the recording, as they appear. */
export class NameCollector {
  readonly sources = new NameSources();
  readonly processes: RecordedProcesses;
  /** The code of each process that has a log, if `keepCode` asked for it. */
  readonly code = new Map<number, CodeTable>();

  constructor(
    private readonly recording: RecordingContext,
    private readonly folder: string | undefined,
    private readonly keepCode: boolean,
  ) {
    this.processes = new RecordedProcesses(recording.pids, recording.target === 'cpus');
    if (recording.target !== 'command') for (const pid of recording.pids) this.sources.searchProcess(pid, true);
  }

  async beginFile(stream: RecordStream): Promise<void> {
    stream.append(encodeClock(this.clockOffset()));
    for (const follower of this.sources.followers) {
      follower.rewind();
      this.code.delete(follower.pid);
    }
    await this.poll(stream);
  }

  /** Without a stream, it only opens the logs, which would otherwise vanish when their processes exit. */
  async poll(stream: RecordStream | undefined, isLast = false): Promise<void> {
    const due = this.processes.update();
    if (stream && this.folder !== undefined) {
      for (const { pid } of this.sources.searchFolder(this.folder, this.processes.all)) await this.copyAll(stream, pid);
    }
    // Some runtimes write their map only when asked to, or as they exit.
    for (const pid of isLast ? new Set([...due, ...this.processes.all]) : due) {
      this.sources.searchProcess(pid, false);
      if (due.length > 1) await setImmediate();
    }
    if (stream) for (const { pid } of this.sources.followers) await this.copyAll(stream, pid);
  }

  /** Oldest first, which matters where one log has replaced another. */
  private async copyAll(stream: RecordStream, pid: number): Promise<void> {
    const hadEnded = !existsSync(`/proc/${pid}`);
    for (const follower of this.sources.followers.filter((candidate) => candidate.pid === pid)) {
      await this.copy(stream, follower);
      if (follower.endReason > 0) {
        this.recording.warn(`the JavaScript names of process ${pid} end early: ${whyNoLog(follower.endReason)}`);
      }
      if (hadEnded || follower.endReason !== 0) this.sources.drop(follower);
      if (follower.endReason === REPLACED && this.sources.searchProcess(pid, false)) await this.copyAll(stream, pid);
    }
  }

  private async copy(stream: RecordStream, follower: Follower): Promise<void> {
    const { kind, pid } = follower;
    for (let entries; (entries = follower.next());) {
      if (entries.length > 0) stream.append(encodeStoredNames(kind, pid, this.clockOffset(), entries));
      if (this.keepCode && kind === StoredKind.log) {
        const table = this.code.get(pid) ?? new CodeTable();
        this.code.set(pid, table);
        replayEntries(entries, table);
      }
      // A busy writer always has a little more, which can wait for the next poll.
      if (follower.caughtUp) return;
      await setImmediate();
    }
  }

  /** Measured each time, because the wall clock can be stepped and the raw clock drifts. */
  private clockOffset(): bigint {
    return v8Listener().clockOffset(this.recording.clockid ?? CLOCK_MONOTONIC);
  }
}
