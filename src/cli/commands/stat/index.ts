import { invalidArgument } from '../../../base/errors';
import type { Settings } from '../../../config/settings';
import { Sheet } from '../../../count/sheet';
import { planStat, type StatPlan } from '../../../count/stat-plan';
import { runSession } from '../../../count/stat-session';
import type { Arguments } from '../../arguments';
import { defineCommand } from '../../command';
import { eventSelectors } from '../../event-options';
import { inheritedDescriptors } from '../../inherited-descriptors';
import { isTerminal, say, warn } from '../../output';
import { endLike, Interrupts } from '../../workload';
import { csvFormat } from './csv';
import { openDestination } from './destination';
import type { Format } from './format';
import { HumanFormat } from './human';
import { jsonFormat } from './json';
import { describeVerbosely, hintAbout } from './notes';
import { LocalNumbers } from './numbers';
import { REFUSED_OPTIONS, STAT_OPTIONS, type StatOptionName } from './options';

type StatArguments = Arguments<StatOptionName>;

function planFrom(args: StatArguments): StatPlan {
  const command = args.operands.length > 0 ? args.operands : undefined;
  const [pid, tid] = [args.integers('pid', 1), args.integers('tid', 1)];
  const countsAll = args.flag('all-cpus') ?? !(command ?? pid ?? tid);
  const intervalMs = args.integer('interval-print') || undefined;
  const timeoutMs = args.integer('timeout') || undefined;
  if (intervalMs && timeoutMs) throw invalidArgument('--timeout cannot be combined with -I');
  return planStat({
    command,
    stdio: command && inheritedDescriptors(),
    pid,
    tid,
    cpus: args.text('cpu') ?? (countsAll ? 'all' : undefined),
    events: eventSelectors(args),
    detailed: Math.min(args.count('detailed'), 3),
    inherit: !args.flag('no-inherit'),
    repeat: args.integer('repeat', 1),
    intervalMs,
    timeoutMs,
  });
}

function titleOf(args: StatArguments, { target }: StatPlan): string {
  if (target.kind === 'command') return `'${args.operands.join(' ')}'`;
  if (target.kind !== 'cpus') return `${target.kind === 'processes' ? 'process' : 'thread'} id '${target.ids.join()}'`;
  const list = args.text('cpu');
  return list === undefined || args.flag('all-cpus') ? "'system wide'" : `'CPU(s) ${list}'`;
}

function formatFrom(args: StatArguments, settings: Settings<'stat.big-num'>, plan: StatPlan): Format {
  const separator = args.text('field-separator');
  if (separator !== undefined && args.flag('json-output')) throw invalidArgument('choose one of -x and -j');
  if (separator !== undefined && args.flag('big-num')) throw invalidArgument('-B cannot be combined with -x');
  if (separator !== undefined) return csvFormat(separator === '\\t' ? '\t' : separator);
  if (args.flag('json-output')) return jsonFormat;
  const groupsDigits = args.flag('big-num') ?? settings.get('stat.big-num') ?? true;
  return new HumanFormat(titleOf(args, plan), new LocalNumbers(groupsDigits));
}

export const command = defineCommand({
  summary: 'Count events for a command, a process or whole CPUs',
  usage: [
    'stat [options] [--] <command> [arguments]',
    'stat [options] (-p <pids> | -t <tids> | -a | -C <cpus>) [command]',
  ],
  options: STAT_OPTIONS,
  refused: REFUSED_OPTIONS,
  operands: 'command',
  settings: ['stat.big-num'],
  async run(args, settings) {
    const plan = planFrom(args);
    const format = formatFrom(args, settings, plan);
    const destination = openDestination(args);
    const sheet = new Sheet({});
    const interrupts = new Interrupts();
    const session = await runSession({ ...plan, signal: interrupts.signal }, [{}], {
      onWorkload(workload) {
        interrupts.forwardTo(workload);
      },
      onInterval(span, timeNs) {
        destination.write(format.interval(sheet.rows(span), timeNs));
      },
      isInterrupted: () => interrupts.received !== undefined,
    });

    const [rows = []] = session.rows;
    const { exit, endedBy } = session;
    const isForPeople = format instanceof HumanFormat;
    session.warnings.forEach(warn);
    if (args.flag('verbose')) describeVerbosely(rows, args.count('verbose'));
    if (exit?.signal && isForPeople && !interrupts.received)
      say(`${String(args.operands[0])}: ended by ${exit.signal}`);
    if (plan.intervalMs === undefined) destination.write(format.totals(rows, session));
    if (isForPeople && !args.flag('verbose') && isTerminal(2)) hintAbout(rows);
    destination.close();
    interrupts.close();

    if (endedBy === 'timeout') return 0;
    return endLike(exit && endedBy === 'exit' ? exit : { exitCode: 0, signal: interrupts.received ?? null });
  },
});
