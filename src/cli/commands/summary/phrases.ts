// How the parts of a summary are put into words.
import { relative } from 'node:path';
import { clipped } from '../../../base/printable';
import { WORK, type Work } from '../../../profile/attribution';
import { originOfFile } from '../../../profile/category';
import { isProgramFrame, type StallFrame } from '../../../profile/script-stacks';
import type { Stall } from '../../../profile/stalls';
import type { Summary } from '../../../summary/types';

/** Formats text from the recording for display. */
export type Quote = (text: string) => string;

const LONGEST_NAME = 60;
const HEADLINE_CATEGORIES = 3;

export const percent = (value: number): string => `${value.toFixed(value < 10 ? 1 : 0)}%`;
export const time = (ms: number): string => (ms < 1000 ? `${ms.toFixed(0)} ms` : `${(ms / 1000).toFixed(2)} s`);
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The name of a kind of work, for use in the middle of a sentence. */
export const workName = (work: Work): string => WORK[work].replace(/^(?!JSON|Node)./, (first) => first.toLowerCase());

export function shortened(text: string, length: number): string {
  return clipped(text, length) === text ? text : `${clipped(text, length - 1)}…`;
}

function shortPath(file: string): string {
  const inPackage = /^.*\/node_modules\/(.*)/s.exec(file)?.[1];
  const nearby = file.startsWith('/') ? relative('.', file) : file;
  return inPackage ?? (nearby.startsWith('..') ? file : nearby);
}

export function located({ name, file, line }: StallFrame, quote: Quote): string {
  const place = file === null ? '' : ` (${quote(shortPath(file) + (line === null ? '' : `:${line}`))})`;
  return quote(shortened(name, LONGEST_NAME)) + place;
}

/** The heaviest first. */
export function categoryShares(categories: Partial<Record<Work, number | null>>): [Work, number][] {
  const shares = Object.entries(categories).map(([work, share]): [Work, number] => [work as Work, share ?? 0]);
  return shares.filter(([, share]) => share > 0).sort(([, a], [, b]) => b - a);
}

/** The frames that explain a stall, innermost first: the Node function that was called, and then the program's. */
export function tellingFrames({ commonStack, stacks }: Stall): StallFrame[] {
  const frames = commonStack.some(isProgramFrame) ? commonStack : (stacks[0]?.frames ?? []);
  const innermost = frames.findIndex(isProgramFrame);
  if (innermost < 0) return frames.slice(0, 1);
  // Further out, a framework's own frames would crowd out the user's.
  const isOwn = ({ file }: StallFrame): boolean => originOfFile(file ?? '') === 'own';
  return frames.filter((frame, depth) => depth === innermost - 1 || depth === innermost || isOwn(frame));
}

function timeLine({ cpuMs, durationMs, categories, quality, event }: Summary, quote: Quote): string {
  const amount = cpuMs === null ? `${counted(quality.samples, 'sample')} of ${quote(event)}` : `${time(cpuMs)} of CPU`;
  const top = categoryShares(categories).slice(0, HEADLINE_CATEGORIES);
  const shares = top.map(([work, share]) => `${workName(work)} ${percent(share)}`).join(', ');
  return `${amount} in ${time(durationMs)}${shares && `: ${shares}`}`;
}

function hottestLine({ functions: [hottest] }: Summary, quote: Quote): string {
  if (!hottest) return 'Hottest function: none, as no code was seen running';
  const line = hottest.lines[0]?.line ?? hottest.line;
  return `Hottest function: ${located({ ...hottest, line }, quote)}, ${percent(hottest.percent)}`;
}

function loopLine({ eventLoops, stalls, stallMs }: Summary, quote: Quote): string {
  const [busiest, second] = eventLoops ?? [];
  if (!stalls) return 'Event loop: none was watched';
  const which = second ? `Event loops: the busiest of ${eventLoops?.length} was` : 'Event loop:';
  // A loop that waits for events all along makes no turns either.
  const neverPolled = busiest?.turns === 0 && busiest.busyPercent > 50;
  const load = busiest ? ` ${percent(busiest.busyPercent)} busy${neverPolled ? ', and never polled' : ''};` : '';
  const [longest] = stalls;
  if (!longest) return `${which}${load} no stall over ${stallMs} ms`;
  const frames = tellingFrames(longest);
  const culprit = frames.find(isProgramFrame) ?? frames[0];
  const count = stalls.length === 1 ? '1 stall, of' : `${stalls.length} stalls, the longest`;
  return `${which}${load} ${count} ${time(longest.durationMs)}${culprit ? ` in ${located(culprit, quote)}` : ''}`;
}

/** The first three lines of a summary. */
export function headline(summary: Summary, quote: Quote): string[] {
  return [timeLine, hottestLine, loopLine].map((line) => line(summary, quote));
}
