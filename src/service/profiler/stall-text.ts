import { printable } from '../../base/printable';
import type { StallFrame } from '../../profile/script-stacks';
import type { Stall } from '../../profile/stalls';
import type { Labels } from '../labels/scope';

/** This many frames usually fit in 4 KiB, up to which a write to a pipe is not mixed with those of other writers. */
const MOST_FRAMES = 30;

function frameText({ name, file, line }: StallFrame): string {
  const place = file === null ? '' : ` (${file}${line === null ? '' : `:${line}`})`;
  return `    at ${name || '(anonymous)'}${place}`;
}

/** Most of a stall may have no known stack, as when it began before the profiler did. The rest then stands for it. */
export function stackOf({ commonStack, stacks }: Stall): StallFrame[] {
  return commonStack.length > 0 ? commonStack : (stacks.find(({ frames }) => frames.length > 0)?.frames ?? []);
}

/** A stall that still lasts, in the shape of an error's stack, which log collectors keep together. */
export function stallText(stall: Stall, labels: Labels): string {
  const { pid, tid, durationMs, earlierMs, onCpuMs } = stall;
  const frames = stackOf(stall);
  const whose = Object.entries(labels).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  const detail = earlierMs > 0 ? 'since before the profiler was ready' : `${Math.round(onCpuMs)} ms of it on the CPU`;
  const times = `${Math.round(durationMs + earlierMs)} ms so far, ${detail}`;
  const lines = [
    `perf-node: the event loop of process ${pid}${tid === pid ? '' : `, thread ${tid},`} is stalled: ${times}${whose.length > 0 ? ';' : ''}${whose.join('')}`,
    ...frames.slice(0, MOST_FRAMES).map(frameText),
    ...(frames.length > MOST_FRAMES ? [`    ... ${frames.length - MOST_FRAMES} more`] : []),
    ...(frames.length === 0 ? ['    (no JavaScript stack is known)'] : []),
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}
