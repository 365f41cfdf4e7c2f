import { watchHotplug } from '../../system/hotplug';
import { changesIdentity } from '../../system/program';
import type { WorkloadExit } from '../../system/workload';
import { MeanRows, RunningMean } from './means';
import type { Layout, Row } from '../counters/rows';
import { CountCoverage } from './coverage';
import { RowBuilder } from './row-builder';
import type { StatPlan } from './plan';
import { type Ending, type RunHooks, runOnce } from './run';

export interface SessionHooks extends RunHooks {
  /** True once the user has asked to stop, though the command may still be ending. */
  isInterrupted?(): boolean;
  beforeRun?(): unknown;
  afterRun?(exit: WorkloadExit | undefined): unknown;
}

/** All the runs of one `stat`. */
export interface Session {
  /** One list for each layout asked for. */
  rows: Row[][];
  /** The elapsed time of each run. */
  runsNs: number[];
  elapsed: RunningMean;
  /** The mean CPU times. Absent unless the command is the target. */
  cpuTime?: { userNs: number; systemNs: number };
  /** How the first failed run ended, or else how the last run did. */
  exit?: WorkloadExit;
  endedBy: Ending;
  warnings: string[];
}

export async function runSession(
  plan: StatPlan,
  layouts: readonly Layout[],
  hooks: SessionHooks = {},
): Promise<Session> {
  const tables = layouts.map((layout) => ({ rowBuilder: new RowBuilder(layout), means: new MeanRows(layout) }));
  const [elapsed, user, system] = [new RunningMean(), new RunningMean(), new RunningMean()];
  const warnings = new Set<string>();
  const missedCpus = watchCpus(plan);
  const coverage = new CountCoverage(plan);
  const runsNs: number[] = [];
  let outcome: Pick<Session, 'exit' | 'endedBy'> = { endedBy: 'exit' };
  const isInterrupted = (): boolean => plan.signal?.aborted === true || hooks.isInterrupted?.() === true;

  while (runsNs.length < plan.repeat) {
    if (hooks.beforeRun) {
      await hooks.beforeRun();
      if (isInterrupted()) break;
    }
    const { span, exit, endedBy, warning } = await runOnce(plan, coverage.around(hooks));
    const isCutShort = endedBy === 'abort' || hooks.isInterrupted?.() === true;
    const hasFailed = outcome.endedBy === 'exit' && outcome.exit !== undefined && outcome.exit.exitCode !== 0;
    if (!hasFailed || isCutShort) outcome = { exit, endedBy };
    // An interrupted run would lower the means, so drop it unless it is the only one.
    if (isCutShort && runsNs.length > 0) break;

    for (const { rowBuilder, means } of tables) means.add(rowBuilder.rows(span));
    coverage.add(span, endedBy === 'exit' ? exit : undefined);
    runsNs.push(span.elapsedNs);
    elapsed.add(span.elapsedNs);
    if (exit) user.add(exit.userNs);
    if (exit) system.add(exit.systemNs);
    if (warning !== undefined) warnings.add(warning);
    if (isCutShort) break;
    await hooks.afterRun?.(exit);
    if (isInterrupted()) break;
  }
  if (plan.signal?.aborted && runsNs.length < plan.repeat) outcome.endedBy = 'abort';
  // A set-user-ID command explains the missing time, and has its own warning.
  const shortfall = coverage.warnings().filter(() => identityWarning(plan).length === 0);
  return {
    ...outcome,
    rows: tables.map(({ means }) => means.rows(elapsed.mean)),
    runsNs,
    elapsed,
    cpuTime: plan.target.kind === 'command' ? { userNs: user.mean, systemNs: system.mean } : undefined,
    warnings: [...new Set([...warningsOf(plan), ...warnings, ...missedCpus(), ...shortfall])],
  };
}

/** The warnings that apply to every run. Call this only after the command has been validated. */
export function warningsOf(plan: StatPlan): string[] {
  return [...plan.warnings, ...identityWarning(plan)];
}

/** Returns a function that warns of any CPU that has come online since, and so was not counted. */
export function watchCpus({ target }: StatPlan): () => string[] {
  return target.kind === 'cpus' ? watchHotplug({ ...target, wholeCpus: true }) : () => [];
}

function identityWarning({ target, workload, groups }: StatPlan): string[] {
  const followsCommand = groups.some(({ members }) => members.some(({ tool, uncore }) => !tool && !uncore));
  if (target.kind !== 'command' || !workload || !followsCommand) return [];
  const {
    command: [name = ''],
    env,
    cwd,
  } = workload;
  if (!changesIdentity(name, env?.PATH ?? process.env.PATH, cwd)) return [];
  return [
    `${name} runs as another user or group, so the kernel stops counting as it starts. Count as that user and group, or whole CPUs.`,
  ];
}
