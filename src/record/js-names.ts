import { rmSync } from 'node:fs';
import { perfMapPath } from '../javascript/locations';
import { CLOCK_MONOTONIC } from '../javascript/log-format';
import type { EndingFile, Launch, RecordExtension, RecordingContext, RecordStream } from './extension';
import { NameCollector } from './js/collector';
import { planLaunch, type PlannedLaunch } from './js/launch';
import { LogFolder } from './js/log-folder';
import { writePerfMap } from './js/map-export';
import { readNotes, warningsOf, whyNoLog } from './js/notes';
import { holdOwnLog } from './js/own-log';
import { refusedPreloadWarning } from './js/refused-preload';
import { generatesCode, unnamedWarnings } from './js/unnamed-share';

/** Gets JavaScript named, and stores the names in the recording. */
export class JsNames implements RecordExtension {
  /** A process cannot read the kernel's own perf clock. */
  readonly clockid = CLOCK_MONOTONIC;
  private folder: LogFolder | undefined;
  private planned: PlannedLaunch | undefined;
  private running: { recording: RecordingContext; collector: NameCollector } | undefined;
  private releaseOwnLog: (() => void) | undefined;
  /** Processes that we attached to, and have yet to warn of should they have no names. */
  private attached: number[] = [];
  /** The user asked V8 for maps too, so they are not ours to delete. */
  private userWantsMaps = false;

  /** `perfMap`: also leave /tmp/perf-PID.map for each process. */
  constructor(private readonly perfMap: boolean) {}

  launch(launch: Launch): Launch {
    this.userWantsMaps = /--perf[-_]basic[-_]prof/.test([...launch.command, launch.env.NODE_OPTIONS].join(' '));
    this.folder = LogFolder.create();
    const warning = 'JavaScript has no names: no temporary folder can be written to. Set TMPDIR to one that can.';
    this.planned = this.folder ? planLaunch(launch, this.folder) : { ...launch, warning };
    return { command: this.planned.command, env: this.planned.env };
  }

  start(recording: RecordingContext): void {
    if (this.planned?.warning) recording.warn(this.planned.warning);
    if (recording.target === 'self') {
      const held = holdOwnLog();
      if (typeof held === 'number') recording.warn(`no JavaScript names for this process: ${whyNoLog(held)}`);
      else this.releaseOwnLog = held;
    }
    if (!this.planned) this.attached = recording.pids.filter(generatesCode);
    this.running = { recording, collector: new NameCollector(recording, this.folder?.logs, this.perfMap) };
  }

  async beginFile(stream: RecordStream): Promise<void> {
    await this.running?.collector.beginFile(stream);
  }

  async poll(stream: RecordStream | undefined): Promise<void> {
    this.searchOwnMaps();
    await this.running?.collector.poll(stream);
  }

  async endFile(file: EndingFile): Promise<void> {
    if (!this.running) return;
    const { recording, collector } = this.running;
    this.searchOwnMaps();
    await collector.poll(file, true);
    const nameless = this.attached.splice(0).filter((pid) => !collector.sources.named.has(pid));
    for (const warning of await unnamedWarnings(file.path, nameless)) recording.warn(warning, 'unnamed-code');
  }

  async commandFailed(path: string | undefined): Promise<void> {
    if (!this.running || !this.folder || !this.planned?.preloads || path === undefined) return;
    const { recording, collector } = this.running;
    const reached = new Set([...collector.sources.named, ...readNotes(this.folder.logs).map(({ pid }) => pid)]);
    const warning = await refusedPreloadWarning(path, reached);
    if (warning !== undefined) recording.warn(warning);
  }

  close(): void {
    this.releaseOwnLog?.();
    this.releaseOwnLog = undefined;
    try {
      if (this.running) this.finish(this.running.recording, this.running.collector);
    } finally {
      this.folder?.remove();
    }
  }

  private finish(recording: RecordingContext, collector: NameCollector): void {
    collector.sources.close();
    for (const warning of warningsOf(this.folder ? readNotes(this.folder.logs) : [])) recording.warn(warning);
    if (this.userWantsMaps) return;
    if (!this.perfMap) for (const pid of this.mapsOnOurBehalf()) rmSync(perfMapPath(pid), { force: true });
    for (const [pid, table] of collector.code) writePerfMap(pid, table);
  }

  /** A process may come and go between two polls, and leave only its note. */
  private searchOwnMaps(): void {
    const sources = this.running?.collector.sources;
    for (const pid of this.mapsOnOurBehalf()) if (sources?.named.has(pid) === false) sources.searchMap(pid);
  }

  /** The processes in which V8's flags, added by us, write a map. */
  private mapsOnOurBehalf(): readonly number[] {
    if (!this.running || !this.folder) return [];
    const { recording, collector } = this.running;
    if (this.planned?.writesMap) return recording.pids;
    const noted = readNotes(this.folder.logs).flatMap(({ pid, word }) => (word === 'map' ? pid : []));
    // A pid from another namespace may be that of a bystander here.
    return noted.filter((pid) => recording.pids.includes(pid) || collector.processes.isNew(pid));
  }
}
