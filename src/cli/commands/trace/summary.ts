import { printable } from '../../../base/printable';
import type { SyscallSummary, TraceCaller, TracedThread, TraceResult } from '../../../trace/types';
import { frameText, milliseconds } from './lines';

const MOST_CALLERS = 20;
const HEADING = [
  '   syscall            calls  errors  total       min       avg       max       stddev',
  '                                     (msec)    (msec)    (msec)    (msec)        (%)',
  '   --------------- --------  ------ -------- --------- --------- ---------     ------',
];

const count = (value: number, width: number): string => String(value).padStart(width);

function callLines({ name, calls, errors, errnos, time }: SyscallSummary, withErrnos: boolean): string[] {
  const times = time
    ? [time.totalNs, time.minNs, time.meanNs, time.maxNs].map((ns) => milliseconds(ns, 9))
    : Array<string>(4).fill('?'.padStart(9));
  const spread = (time ? `${(100 * time.errorOfMean).toFixed(2)}%` : '?').padStart(10);
  return [
    `   ${name.padEnd(15)} ${count(calls, 8)} ${count(errors, 6)} ${times.join(' ')} ${spread}`,
    ...(withErrnos ? Object.entries(errnos).map(([errno, hits]) => `\t\t\t\t${errno}: ${hits}`) : []),
  ];
}

function threadLines(thread: TracedThread, allEvents: number, withErrnos: boolean): string[] {
  const { comm, tid, events, majorFaults, minorFaults, syscalls } = thread;
  const parts = [`${printable(comm)} (${tid})`, `${events} events`, `${((100 * events) / allEvents).toFixed(1)}%`];
  if (majorFaults > 0) parts.push(`${majorFaults} majfaults`);
  if (minorFaults > 0) parts.push(`${minorFaults} minfaults`);
  const table = syscalls.length > 0 ? [...HEADING, ...syscalls.flatMap((call) => callLines(call, withErrnos)), ''] : [];
  return [` ${parts.join(', ')}`, '', ...table, ''];
}

function callerLines(callers: readonly TraceCaller[]): string[] {
  if (callers.length === 0) return [];
  const rows = callers
    .slice(0, MOST_CALLERS)
    .map(
      ({ name, count: calls, totalNs, frame }) =>
        `   ${count(calls, 8)} ${milliseconds(totalNs, 10)}  ${printable(name).padEnd(15)} ${frameText(frame)}`,
    );
  if (callers.length > MOST_CALLERS) rows.push(`   and ${callers.length - MOST_CALLERS} more, which --flame shows`);
  return [' Where they came from:', '', '      count       msec  event           caller', ...rows, ''];
}

export function summaryText({ threads, callers, lost }: TraceResult, withErrnos: boolean): string {
  const allEvents = threads.reduce((sum, { events }) => sum + events, 0);
  return [
    '',
    ' Summary of events:',
    '',
    ...threads.flatMap((thread) => threadLines(thread, allEvents, withErrnos)),
    ...callerLines(callers),
    ...(lost > 0 ? [` LOST ${lost} events, so these counts are too low.`, ''] : []),
    '',
  ].join('\n');
}
