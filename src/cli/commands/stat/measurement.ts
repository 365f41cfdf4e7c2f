import { invalidArgument } from '../../../base/errors';
import type { Settings } from '../../../config/settings';
import type { Layout, Row } from '../../../count/counters/rows';
import { RowBuilder } from '../../../count/stat/row-builder';
import { planStat, type StatPlan } from '../../../count/stat/plan';
import { runSession, type Session, type SessionHooks } from '../../../count/stat/session';
import { Stopper } from '../../../count/stat/stopper';
import { startsLate } from '../../../count/stat/target-counter-set';
import type { StdioChoice, WorkloadExit } from '../../../system/workload';
import { inheritedDescriptors } from '../../process/inherited-descriptors';
import { isTerminal, say, warn } from '../../io/output';
import { withV8Tuning } from '../../process/v8-tuning';
import { endLike, Interrupts } from '../../process/workload';
import { chooseFormat } from './choose-format';
import type { AroundRuns } from './around-runs';
import { type Destination, openDestination, STANDARD_ERROR } from './destination';
import { busiestFirst, type Format } from './format';
import { HumanFormat } from './human';
import type { StatArguments } from './options';
import { planOptionsFrom } from './plan-options';
import type { Remote } from './remote';

export const STAT_SETTINGS = ['stat.big-num', 'stat.no-csv-summary', 'stat.bpf-counter-events'] as const;

type Outcome = Pick<WorkloadExit, 'exitCode' | 'signal'>;
type Stdio = (StdioChoice | undefined)[];

function titleOf(args: StatArguments, { target }: StatPlan): string {
  if (args.flag('bpf-prog')) return `'BPF program(s) ${args.all('bpf-prog').join()}'`;
  if (target.kind === 'command') return `'${args.operands.join(' ')}'`;
  if ('ids' in target) return `${target.kind === 'processes' ? 'process' : 'thread'} id '${target.ids.join()}'`;
  const list = args.text('cpu');
  return list === undefined || args.flag('all-cpus') ? "'system wide'" : `'CPU(s) ${list}'`;
}

/** Runs `stat`, or with `recordTo`, `stat record`. */
export async function measure(
  args: StatArguments,
  settings: Settings<(typeof STAT_SETTINGS)[number]>,
  recordTo?: string | number,
): Promise<number> {
  const stdio = inheritedDescriptors();
  const isPiping = typeof recordTo === 'number';
  if (isPiping) stdio[recordTo] = STANDARD_ERROR;
  const options = planOptionsFrom(args);
  options.bpfCounters ??= settings.get('stat.bpf-counter-events')?.split(',');
  const plan = planStat({ ...options, stdio, output: recordTo });
  const format = await chooseFormat(args, settings, {
    title: titleOf(args, plan),
    clearsScreen: args.flag('interval-clear'),
    listsRuns: args.flag('table'),
    metricsOnly: args.flag('topdown') || args.flag('smi-cost'),
    marksSummary: args.flag('summary') && !(args.flag('no-csv-summary') ?? settings.get('stat.no-csv-summary')),
  });
  const path = recordTo === undefined ? args.text('output') : undefined;
  const destination = isPiping || args.flag('quiet') ? undefined : openDestination(args, path, stdio);
  if (args.flag('interval-clear') && destination && !isTerminal(destination.fd)) {
    throw invalidArgument('--interval-clear needs the counts to go to a terminal');
  }
  const measurement = new Measurement(args, plan, format, destination);
  const printsFewRowsOften = plan.intervalMs !== undefined && !plan.layout.split;
  return endLike(await withV8Tuning(printsFewRowsOften ? ['noOptimiser'] : [], () => measurement.run(stdio)));
}

class Measurement {
  private readonly stopper = new Stopper();
  private readonly interrupts = new Interrupts(this.stopper.abort);
  private readonly layout: Layout;
  private aroundRuns?: AroundRuns;
  private remote?: Remote;

  constructor(
    private readonly args: StatArguments,
    private readonly plan: StatPlan,
    private readonly format: Format,
    private readonly destination: Destination | undefined,
  ) {
    this.layout = { ...plan.layout, mergeHybrid: args.flag('hybrid-merge'), eachPmu: args.flag('no-merge') };
  }

  async run(stdio: Stdio): Promise<Outcome> {
    const { args } = this;
    let thaw: (() => void) | undefined;
    try {
      if ((['pre', 'post', 'sync'] as const).some((name) => args.flag(name))) {
        this.aroundRuns = new (await import('./around-runs')).AroundRuns(args, stdio);
      }
      await this.openRemote(stdio);
      if (args.flag('smi-cost') && !args.flag('null')) thaw = (await import('./around-runs')).freezeOnSmi();
      const plan = { ...this.plan, signal: this.stopper };
      let session: Session;
      do {
        session = await runSession(plan, [this.layout], this.hooks());
        await this.report(session);
      } while (args.integer('repeat') === 0 && !this.isOver() && !plan.signal.aborted && !this.destination?.isGone);
      return this.withFailedOutput(this.outcomeOf(session));
    } finally {
      thaw?.();
      this.remote?.close();
      this.destination?.close();
      this.interrupts.close();
    }
  }

  private async openRemote(stdio: Stdio): Promise<void> {
    const channel = this.args.text('control');
    if (channel === undefined) return;
    this.remote = new (await import('./remote')).Remote(channel, stdio, this.plan, {
      onStop: this.stopper.abort,
      onNews: this.tell.bind(this),
      onProblem: this.warn.bind(this),
    });
    await this.remote.listen();
  }

  private isOver(): boolean {
    return this.interrupts.received !== undefined || this.aroundRuns?.failure !== undefined;
  }

  private hooks(): SessionHooks {
    const { plan, aroundRuns, interrupts, destination } = this;
    const rowBuilder = new RowBuilder(this.layout);
    return {
      beforeRun: aroundRuns?.beforeRun.bind(aroundRuns),
      afterRun: aroundRuns?.afterRun.bind(aroundRuns),
      onWorkload: interrupts.forwardTo.bind(interrupts),
      isInterrupted: () => this.isOver(),
      onOpen: () => {
        if (startsLate(plan)) this.tell('Events disabled');
      },
      onStart: (eventSwitch) => {
        if (plan.delayMs !== undefined) this.tell('Events enabled');
        this.remote?.runStarted(eventSwitch);
      },
      onEnd: () => this.remote?.runEnded(),
      onInterval: (span, timeNs) => {
        destination?.write(this.format.interval(this.arranged(rowBuilder.rows(span)), timeNs));
        // Stop if nobody reads the output, unless there is a command to wait for or a file to write.
        if (destination?.isGone && !plan.workload && plan.output === undefined) this.stopper.abort();
      },
    };
  }

  private arranged(rows: readonly Row[]): readonly Row[] {
    return this.plan.breakdown === 'thread' ? busiestFirst(rows, this.plan.target.kind === 'every-thread') : rows;
  }

  private async report(session: Session): Promise<void> {
    const { args, destination } = this;
    const {
      exit,
      runsNs,
      warnings,
      rows: [rows = []],
    } = session;
    if (runsNs.length === 0 || args.flag('quiet')) return;
    const isForPeople = this.format instanceof HumanFormat;
    warnings.forEach(warn);
    if (args.flag('verbose')) (await import('./notes')).describeVerbosely(rows, args.count('verbose'));
    if (exit?.signal && isForPeople && !this.interrupts.received)
      say(`${String(args.operands[0])}: ended by ${exit.signal}`);
    if (this.plan.intervalMs === undefined || args.flag('summary'))
      destination?.write(this.format.totals(this.arranged(rows), session));
    if (rows.some(({ heading }) => heading.tally.needsKernelAccess))
      this.note((await import('./notes')).falseZeroNote(rows));
    if (isForPeople && !args.flag('verbose') && isTerminal(STANDARD_ERROR)) (await import('./notes')).hintAbout(rows);
  }

  private outcomeOf({ exit, endedBy }: Session): Outcome {
    const interrupted = { exitCode: 0, signal: this.interrupts.received ?? null };
    if (this.aroundRuns?.failure) return this.aroundRuns.failure;
    // A signal that arrives just as one run succeeds still interrupts the series of runs.
    const cutsSeries = interrupted.signal !== null && exit?.exitCode === 0 && (this.args.integer('repeat') ?? 1) !== 1;
    return exit && endedBy === 'exit' && !cutsSeries ? exit : interrupted;
  }

  /** Failing to write the counts gives status 1, unless the command itself failed. */
  private withFailedOutput(outcome: Outcome): Outcome {
    const failure = this.destination?.failure;
    if (!failure) return outcome;
    say(`perf-node: ${failure.message}`);
    return outcome.exitCode === 0 && outcome.signal === null ? { exitCode: 1, signal: null } : outcome;
  }

  /** Among CSV a note is a `#` comment, as in perf's files. JSON has no comments, so it uses a `note` field. */
  private note(message: string): void {
    if (this.destination?.fd !== STANDARD_ERROR || this.format instanceof HumanFormat) say(`note: ${message}`);
    else if (!this.args.flag('json-output')) say(`# ${message}`);
  }

  /** Reports that events were enabled or disabled, unless the message would land among CSV or JSON. */
  private tell(message: string): void {
    const wouldMix = this.destination?.fd === STANDARD_ERROR && !(this.format instanceof HumanFormat);
    if (!wouldMix && !this.args.flag('quiet')) say(message);
  }

  private warn(message: string): void {
    if (!this.args.flag('quiet')) warn(message);
  }
}
