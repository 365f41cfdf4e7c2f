import { printable } from '../../base/printable';
import type { Stall, StallFrame } from '../../profile/stalls';
import type { Labels } from '../labels/scope';

/** With this many the text mostly fits the 4 KiB that a pipe takes in one piece, whoever else writes to it. */
const MOST_FRAMES = 30;

function frameText({ name, file, line }: StallFrame): string {
  const place = file === null ? '' : ` (${file}${line === null ? '' : `:${line}`})`;
  return `    at ${name || '(anonymous)'}${place}`;
}

/** A stall that still lasts, in the shape of an error's stack, which log collectors keep together. */
export function stallText(
  { pid, tid, durationMs, earlierMs, onCpuMs, stacks, commonStack }: Stall,
  labels: Labels,
): string {
  const frames = commonStack.length > 0 ? commonStack : (stacks[0]?.frames ?? []);
  const whose = Object.entries(labels).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  const times = `${Math.round(durationMs + earlierMs)} ms so far, ${Math.round(onCpuMs)} ms of it on the CPU`;
  const lines = [
    `perf-node: the event loop of process ${pid}${tid === pid ? '' : `, thread ${tid},`} is stalled: ${times}${whose.length > 0 ? ';' : ''}${whose.join('')}`,
    ...frames.slice(0, MOST_FRAMES).map(frameText),
    ...(frames.length > MOST_FRAMES ? [`    ... ${frames.length - MOST_FRAMES} more`] : []),
    ...(frames.length === 0 ? ['    (no JavaScript stack is known)'] : []),
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}
