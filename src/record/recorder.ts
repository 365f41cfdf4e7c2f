import { invalidArgument } from '../base/errors';
import { COVERAGE_FEATURE, coverageWarning, encodeCoverage } from '../perfdata/coverage';
import type { WritableFeatures } from '../perfdata/write/features';
import type { EncodedFeatures } from '../perfdata/write/layout';
import { sampleRewriterArea } from '../native/unwind';
import { Workload } from '../system/workload';
import type { DrainLink } from './drain-link';
import type { EventSet, OpenEvent } from './event-set';
import { InitialState } from './initial-state';
import type { Launch, RecordExtension, RecordingContext } from './extension';
import { extensionsFor, runHooks } from './choose-extensions';
import { SampleCoverage } from './coverage';
import { Files } from './files';
import { fileBehind } from './destination';
import { type OpenEvents, openEvents } from './open-events';
import type { RecordCounts, RecordedFile, RecordResult } from './options';
import type { Plan, Warn } from './plan';
import { SampleRewriter } from './sample-rewriter';
import { sampleSleepers } from './sleepers';
import type { SampledTasks } from './target';

/** How many bytes of records may wait in memory between two files. */
const BACKLOG_BYTES = 64 << 20;
const DROPPED_SHARE_WORTH_A_WARNING = 0.05;

/**
 * Some kernels drop a few samples in most recordings, so only many are worth a warning. The result always has the
 * count.
 */
export const manyDropped = ({ samples, dropped }: RecordCounts): boolean =>
  dropped > (samples + dropped) * DROPPED_SHARE_WORTH_A_WARNING;

/** Called with the events that the kernel accepted, before a command starts. */
export type OpenListener = (opened: OpenEvents, plan: Plan) => void;

interface Running {
  set: EventSet;
  ringBytes: number;
  initialState: InitialState;
  files: Files;
}

/** The steps of one recording. The session decides when each step runs, and never runs two at once. */
export class Recorder {
  workload: Workload | undefined;
  private readonly extensions: RecordExtension[];
  private set: EventSet | undefined;
  private running: Running | undefined;
  /** Undefined once sampling has been paused. */
  private coverage: SampleCoverage | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly target: SampledTasks,
    private readonly drain: DrainLink,
    private readonly warn: Warn,
  ) {
    this.extensions = extensionsFor(plan, target);
    plan.clockid ??= this.extensions.find(({ clockid }) => clockid !== undefined)?.clockid;
  }

  get eventNames(): string[] {
    return this.parts.set.events.flatMap(({ name, group }) => (group.tracker ? [] : name));
  }

  get features(): WritableFeatures {
    return this.parts.files.features;
  }

  get writesToFile(): boolean {
    return this.parts.files.isFile();
  }

  get filesEnded(): number | undefined {
    return this.running?.files.ended;
  }

  private get parts(): Running {
    if (!this.running) throw invalidArgument('the recording is not running');
    return this.running;
  }

  /** Everything that can fail for want of permission comes before the output is touched. */
  async start(onOpen?: OpenListener): Promise<void> {
    const { plan, target, drain, extensions, warn } = this;
    await this.holdCommand();
    plan.borrowsStack = sampleRewriterArea() !== undefined && extensions.some((extension) => extension.expectsV8?.());
    const { set, ringBytes } = openEvents(plan, target, drain.native, warn);
    this.set = set;
    onOpen?.({ set, ringBytes }, plan);
    if (set.fellBackToUser)
      warn('only user space is sampled: the kernel needs kernel.perf_event_paranoid=1 or CAP_PERFMON');
    const rewriter = new SampleRewriter(
      plan.options.js !== false && plan.jsNames !== 'preload',
      plan.options,
      extensions,
    );
    const dropsCopies = set.events.some(({ stackCopy }) => stackCopy === 'unwound' || stackCopy === 'borrowed');
    if (plan.borrowsStack || dropsCopies) extensions.push(rewriter);
    const initialState = new InitialState(set, plan, target, warn);
    const files = new Files({ plan, set, drain, initialState, extensions, warn });
    this.running = { set, ringBytes, initialState, files };

    const context: RecordingContext = {
      target: target.kind,
      pids: target.pids,
      events: set.events,
      clockid: plan.clockid,
      heapStatuses: () => rewriter.heapStatuses(),
      warn,
    };
    for (const extension of extensions) await extension.start?.(context);
    let transformer = extensions.find((extension) => 'transformer' in extension)?.transformer?.(context);
    for (const extension of extensions) transformer = extension.wrapTransformer?.(transformer, context) ?? transformer;

    // For a command, exec enables the events.
    const attached = target.kind !== 'command';
    if (attached) set.switchTo(true, ({ group }) => Boolean(group.tracker));
    const description = await initialState.describeAll(true);
    const keepNewest = Boolean(plan.options.overwrite);
    drain.native.start({
      backlogBytes: keepNewest ? ringBytes * set.ringCount : BACKLOG_BYTES,
      keepNewest,
      transformer,
      // On an overloaded machine, a fair share of a CPU is too little for the records of all that runs.
      raisesPriority: target.kind === 'cpus' || plan.tracer !== undefined,
      threadCpus: plan.ringThreads.map(({ runsOn }) => Uint16Array.from(runsOn)),
    });
    drain.native.append(description);
    if (!keepNewest) await files.begin(new Uint8Array());
    if (attached && plan.spans === undefined) set.switchTo(true);
    this.coverage = SampleCoverage.start(plan, target, set.events);
    if (attached && !set.hasTracker) drain.native.append(await initialState.describeChanges(false));
    if (plan.spans === undefined) await this.samplingBegan(attached);
    await this.workload?.start();
  }

  /** Switches the named event, or all. An event that fell back to user space still answers to its given name. */
  async setSampling(on: boolean, name?: string): Promise<void> {
    const { set, initialState } = this.parts;
    const isChosen = (event: OpenEvent): boolean =>
      !event.group.tracker && (name === undefined || name === event.name || name === event.spec.name);
    if (!set.events.some(isChosen)) throw invalidArgument(`no event is named '${String(name)}'`);
    set.switchTo(on, isChosen);
    if (!on) this.coverage = undefined;
    if (on && !set.hasTracker) this.drain.native.append(await initialState.describeChanges(true));
    if (on) await this.samplingBegan(true);
  }

  poll(): Promise<void> {
    // Another process may be gone by the end.
    if (this.target.kind === 'tasks') this.coverage?.read();
    return this.parts.files.poll();
  }

  releaseSamples(): Promise<number> {
    return this.parts.files.releaseSamples();
  }

  /** Finishes a file, and goes on recording. */
  async dump(path?: string): Promise<RecordedFile> {
    const { files, initialState } = this.parts;
    if (this.plan.options.overwrite) {
      if (path === undefined && !files.isFile()) throw invalidArgument('a stream takes only one dump, at the end');
      await files.begin(await initialState.describeAll(false), path ?? files.timedName());
      return files.end({ last: false, timed: path === undefined && 'named' });
    }
    const file = await files.end({ last: false, timed: 'rename' });
    await files.begin(await initialState.describeAll(false));
    return file;
  }

  /** Ends a stream, and goes on in a new one on another descriptor. */
  async moveTo(fd: number): Promise<RecordedFile> {
    const { files, initialState } = this.parts;
    const file = await files.end({ last: false, timed: false });
    await files.begin(await initialState.describeAll(false), fd);
    return file;
  }

  /** Ends the command, if it still runs, and the last file. */
  async finish(endedBy: RecordResult['endedBy']): Promise<Omit<RecordResult, 'endedBy' | 'warnings'>> {
    const { set, files, initialState, ringBytes } = this.parts;
    const { overwrite, switchOutput, timestampFilename } = this.plan.options;
    set.switchTo(false);
    this.coverage?.read();
    await runHooks(this.extensions, this.warn, (extension) => extension.stopping?.());
    // A flight recorder must describe the command now, before it is terminated.
    if (overwrite) await files.begin(await initialState.describeAll(false));
    const exit = await this.workload?.terminate();
    const check = (totals: RecordCounts): EncodedFeatures => {
      const shortfall = this.coverage?.shortfall(totals, endedBy === 'exit' ? exit : undefined);
      if (!shortfall) return new Map();
      const { message, kind } = coverageWarning(shortfall);
      this.warn(message, kind);
      return new Map([[COVERAGE_FEATURE, encodeCoverage(shortfall)]]);
    };
    const last = await files.end({ last: true, timed: Boolean(switchOutput || timestampFilename) && 'rename', check });
    if (exit?.exitCode)
      await runHooks(this.extensions, this.warn, (extension) =>
        extension.commandFailed?.(last.path ?? fileBehind(this.plan.options.output)),
      );

    const { samples, lost, dropped, throttles } = files.totals;
    if (lost > 0) {
      const share = ((100 * lost) / (lost + samples)).toFixed(1);
      this.warn(
        `lost ${lost} records (${share}%) in rings of ${ringBytes / 1024} KB; raise -m, or sample less with -F or -c`,
        'lost',
      );
    }
    if (manyDropped(files.totals)) {
      const share = overwrite ? 'samples in the whole run' : `of ${samples + dropped} samples`;
      this.warn(`the kernel dropped ${dropped} ${share} before they reached a ring; sample less with -F or -c`, 'lost');
    }
    if (throttles > 0) {
      this.warn(
        `the kernel throttled sampling ${throttles} times; lower -F, or raise kernel.perf_event_max_sample_rate`,
      );
    }
    for (const warning of this.target.missedCpus()) this.warn(warning);
    return {
      ...files.totals,
      output: last.path,
      files: files.finished,
      events: this.eventNames,
      userOnly: set.fellBackToUser,
      exitCode: exit?.exitCode ?? null,
      signal: exit?.signal ?? null,
    };
  }

  /** Frees everything that was acquired, however far the start got. */
  async close(): Promise<void> {
    this.set?.switchTo(false);
    // Closing an event can take the kernel a while, so let the drain thread hold the last reference and close it.
    this.set?.close();
    this.running?.files.abandon();
    this.running = undefined;
    await Promise.all([this.workload?.terminate(), this.drain.close()]);
    await runHooks(this.extensions, this.warn, (extension) => extension.close?.());
  }

  private async samplingBegan(targetRuns: boolean): Promise<void> {
    if (targetRuns && this.plan.options.offCpu) await sampleSleepers(this.target, this.warn);
    await runHooks(this.extensions, this.warn, (extension) => extension.sampling?.());
  }

  private async holdCommand(): Promise<void> {
    const { command, cwd, env = process.env, stdio } = this.plan.options;
    if (command === undefined) return;
    let launch = { command, env, cwd } as Launch;
    // A command that is not a list of words is left for Workload to refuse.
    if (this.target.recordsCommand && Array.isArray(command) && command.every((word) => typeof word === 'string')) {
      for (const extension of this.extensions) launch = { ...launch, ...extension.launch?.(launch) };
    }
    this.workload = await Workload.hold({ ...launch, stdio });
    this.target.commandPid = this.workload.pid;
  }
}
