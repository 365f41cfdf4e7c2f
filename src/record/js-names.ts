import { CLOCK_MONOTONIC } from '../javascript/log-format';
import { v8SupportOfProgram, whatV8Lacks } from '../javascript/v8-support';
import { v8Heap } from '../native/v8-heap';
import { SampleType } from '../system/attr';
import { hasField } from './attrs';
import type { EndingFile, Launch, RecordExtension, RecordingContext, RecordStream } from './extension';
import { NameCollector } from './js/collector';
import { HeapReading, otherNodeRuns, testV8Of } from './js/heap-reading';
import { whyNoPreload, withPreload } from './js/launch';
import { LogFolder } from './js/log-folder';
import { writePerfMap } from './js/map-export';
import { readNotes, warningsOf, whyNoLog } from './js/notes';
import { holdOwnLog } from './js/own-log';
import { inspectProgram } from './js/program';
import { refusedPreloadWarning } from './js/refused-preload';
import { generatesCode, unnamedWarnings } from './js/unnamed-share';
import type { Plan } from './plan';
import type { SampledTasks } from './target';
import { LARGEST_STACK_COPY } from './vocabulary';

/** Gets JavaScript named, and stores the names in the recording. */
export class JsNames implements RecordExtension {
  /** Logs of JIT code need the same clock as samples, and a process cannot read the kernel's own perf clock. */
  readonly clockid = CLOCK_MONOTONIC;
  private folder: LogFolder | undefined;
  private running: { recording: RecordingContext; collector: NameCollector; heaps: HeapReading } | undefined;
  private releaseOwnLog: (() => void) | undefined;
  private launchesNode = false;
  /** Warnings that arise before the recording starts are kept here until it does. */
  private readonly earlyWarnings: string[] = [];
  /** Attached processes that still need a warning if they turn out to have no names. */
  private attached: number[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly target: SampledTasks,
  ) {}

  launch(launch: Launch): Launch {
    const { jsNames, options } = this.plan;
    const program = inspectProgram(launch);
    this.launchesNode = program.mayRunNode || jsNames === 'outside';
    const support = program.node === undefined ? undefined : v8SupportOfProgram(program.node);
    const lack = support && whatV8Lacks(support);
    if (lack) this.earlyWarnings.push(lack);
    // Only the preload sees all the code, which a map for stock perf must have.
    if (jsNames === 'outside' || (jsNames === 'auto' && program.opaque && !options.perfMap)) return launch;

    const folder = LogFolder.create();
    const obstacle = folder ? whyNoPreload(launch, program, folder) : 'no temporary folder can be written to';
    if (folder && obstacle === undefined) return { ...launch, env: withPreload(launch.env, (this.folder = folder)) };
    folder?.remove();
    this.launchesNode = true;
    if (jsNames === 'preload') this.earlyWarnings.push(`JavaScript has no names: ${obstacle}. Use --js-names=auto.`);
    return launch;
  }

  expectsV8(): boolean {
    const { kind, pids, recordsCommand } = this.target;
    if (this.plan.jsNames === 'preload') return false;
    if (recordsCommand) return this.launchesNode || (kind === 'cpus' && otherNodeRuns());
    // Check every process, because the check also runs the self-test for a V8 that we do not know.
    return pids.filter((pid) => testV8Of(pid, (warning) => this.earlyWarnings.push(warning))).length > 0;
  }

  start(recording: RecordingContext): void {
    const { jsNames, callGraph, options } = this.plan;
    for (const warning of this.earlyWarnings) recording.warn(warning);
    if (recording.target === 'self' && jsNames !== 'outside') {
      // The reader can put interpreted frames only into a callchain that is made of the kernel's, or by us.
      const held = holdOwnLog(jsNames === 'auto' && !/dwarf|lbr/.test(callGraph?.method ?? '') && !options.perfMap);
      if (typeof held === 'number') recording.warn(`no JavaScript names for this process: ${whyNoLog(held)}`);
      else this.releaseOwnLog = held;
    }
    const collector = new NameCollector(recording, this.folder?.logs, options.perfMap ?? false);
    const heaps = new HeapReading(recording);
    this.running = { recording, collector, heaps };
    if (this.target.recordsCommand) return;
    this.attached = recording.pids.filter(generatesCode);
    if (jsNames !== 'preload') for (const pid of this.attached) heaps.explainAtStart(pid, collector.sources.named);
  }

  /**
   * The preload is much cheaper if it can leave the naming to the reader. That takes the whole stacks of
   * `--call-graph auto`, and a reader that the kernel lets in.
   */
  standbyFolder({ events, pids }: RecordingContext): string | undefined {
    const { callGraph, options } = this.plan;
    const hasWholeStacks =
      callGraph?.stackSize === LARGEST_STACK_COPY &&
      events.every(({ attr, stackCopy }) => stackCopy === 'unwound' || !hasField(attr, SampleType.callchain));
    const isRead = pids.every((pid) => v8Heap().refusal(pid) === 0);
    return hasWholeStacks && isRead && !options.perfMap ? this.folder?.logs : undefined;
  }

  async beginFile(stream: RecordStream): Promise<void> {
    await this.running?.collector.beginFile(stream);
  }

  async poll(stream: RecordStream | undefined): Promise<void> {
    await this.running?.collector.poll(stream);
    this.running?.heaps.explain(this.running.collector.sources.named, false);
  }

  async endFile(file: EndingFile): Promise<void> {
    if (!this.running) return;
    const { recording, collector, heaps } = this.running;
    await collector.poll(file, true);
    const { named } = collector.sources;
    heaps.explain(named, file.last);
    const { accountedFor } = heaps;
    const nameless = this.attached.splice(0).filter((pid) => !named.has(pid) && !accountedFor.has(pid));
    for (const warning of await unnamedWarnings(file.path, nameless)) recording.warn(warning, 'unnamed-code');
  }

  async commandFailed(path: string | undefined): Promise<void> {
    if (!this.running || !this.folder || path === undefined) return;
    const { recording, collector } = this.running;
    const reached = new Set([...collector.sources.named, ...readNotes(this.folder.logs).map(({ pid }) => pid)]);
    const warning = await refusedPreloadWarning(path, reached);
    if (warning !== undefined) recording.warn(warning);
  }

  close(): void {
    this.releaseOwnLog?.();
    this.releaseOwnLog = undefined;
    try {
      if (this.running) this.finish(this.running);
    } finally {
      this.folder?.remove();
    }
  }

  private finish({ recording, collector, heaps }: NonNullable<JsNames['running']>): void {
    collector.sources.close();
    const named = new Set([...heaps.accountedFor, ...collector.sources.named]);
    const notes = (this.folder ? readNotes(this.folder.logs) : []).filter(({ pid, word }) =>
      word === 'child' ? this.plan.jsNames === 'preload' : !named.has(pid),
    );
    for (const warning of warningsOf(notes)) recording.warn(warning);
    for (const [pid, table] of collector.code) writePerfMap(pid, table);
  }
}
