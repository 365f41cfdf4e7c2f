// A summary as plain text or as Markdown. The limits below keep either within 50 lines.
import { printable } from '../../../base/printable';
import { WORK } from '../../../profile/attribution';
import type { Stall } from '../../../profile/stalls';
import type { Summary, SummaryFunction } from '../../../summary/types';
import {
  categoryShares,
  counted,
  headline,
  located,
  percent,
  type Quote,
  shortened,
  tellingFrames,
  time,
  workName,
} from './phrases';

const MOST = { packages: 4, functions: 5, linesOfEach: 2, stalls: 3, frames: 4, warnings: 4 };
/** Smaller shares, in percent, are left out. */
const LEAST_SHARE = 1;
/** A category that makes up this share of a function or a stall is named beside it. */
const TELLING_SHARE = 0.2;
const LONGEST_QUOTE = 80;
const FIGURE_WIDTH = 8;

export interface Style {
  quote: Quote;
  sentence(text: string): string;
  headline(line: string): string;
  heading(title: string): string;
  item(figure: string, text: string): string;
  detail(text: string): string;
}

export const PLAIN: Style = {
  quote: printable,
  sentence: printable,
  headline: (line) => line,
  heading: (title) => title,
  item: (figure, text) => `${figure && figure.padStart(FIGURE_WIDTH)}  ${text}`,
  detail: (text) => ' '.repeat(FIGURE_WIDTH + 4) + text,
};

export const MARKDOWN: Style = {
  quote(text) {
    const fence = '`'.repeat(1 + (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0));
    const padding = fence.length > 1 || text === '' ? ' ' : '';
    return fence + padding + printable(text) + padding + fence;
  },
  sentence: (text) => printable(text).replace(/[\\`*_[\]<>&~|#@!$]|:(?=\/\/)/g, '\\$&'),
  headline: (line) => `- ${line}`,
  heading: (title) => `### ${title}`,
  item: (figure, text) => `- ${figure && `**${figure}** `}${text}`,
  detail: (text) => `  - ${text}`,
};

function categoryLines({ categories, packages }: Summary, style: Style): string[] {
  const named = packages.filter((each) => each.percent >= LEAST_SHARE / 2).slice(0, MOST.packages);
  const list = named.map((each) => `${style.quote(each.name)} ${percent(each.percent)}`).join(', ');
  return categoryShares(categories)
    .filter(([work, share]) => share >= LEAST_SHARE || work === 'gc')
    .map(([work, share]) =>
      style.item(percent(share), WORK[work] + (work === 'dependencies' && list ? `: ${list}` : '')),
    );
}

function functionLines(fn: SummaryFunction, style: Style): string[] {
  const parts = categoryShares(fn.categories)
    .filter(([work, share]) => work !== 'own' && work !== 'dependencies' && share >= TELLING_SHARE * fn.percent)
    .map(([work, share]) => `${workName(work)} ${percent(share)}`);
  const caller = fn.caller ? `, from ${located(fn.caller, style.quote)}` : '';
  const madeOf = parts.length > 0 && fn.file !== null ? `; ${parts.join(', ')}` : '';
  const lines = fn.lines.filter((line) => line.percent >= (TELLING_SHARE / 2) * fn.percent).slice(0, MOST.linesOfEach);
  return [
    style.item(percent(fn.percent), located(fn, style.quote) + caller + madeOf),
    ...lines.map(({ line, percent: share, text }) => {
      const quoted =
        text === null ? '' : `: ${style.quote(shortened(text.trim().replaceAll('\t', ' '), LONGEST_QUOTE))}`;
      return style.detail(`${percent(share)} at line ${line}${quoted}`);
    }),
  ];
}

function stallLines(stall: Stall, namesThread: boolean, style: Style): string[] {
  const { durationMs, waitingForCpuMs, earlierMs, pid, tid } = stall;
  const [first] = stall.stacks;
  const shares = Object.entries({
    'on the CPU': stall.onCpuMs,
    blocked: stall.offCpuMs - waitingForCpuMs,
    'waiting for a CPU': waitingForCpuMs,
  }).filter(([, ms]) => ms >= durationMs * 0.01);
  const isCollecting = first?.work === 'gc' && first.ms >= TELLING_SHARE * durationMs;
  const remarks = [
    `at ${time(stall.startMs)}: ${shares.map(([what, ms]) => `${time(ms)} ${what}`).join(', ')}`,
    isCollecting && 'most of all garbage collection',
    stall.startup && 'before the loop first polled',
    earlierMs > 0 && `began ${time(earlierMs)} before the recording`,
    stall.ongoing && 'had not ended',
    namesThread && (pid === tid ? `process ${pid}` : `worker ${tid} of process ${pid}`),
  ];
  const frames = tellingFrames(stall).slice(0, MOST.frames);
  const stack = frames.map((frame) =>
    located(frame.file?.startsWith('node:') ? { ...frame, file: null } : frame, style.quote),
  );
  return [
    style.item(time(durationMs), remarks.filter(Boolean).join('; ')),
    style.detail(stack.length > 0 ? `in ${stack.join(', from ')}` : 'no JavaScript was seen in it'),
  ];
}

function warningLines(warnings: readonly string[], style: Style): string[] {
  const shown = warnings.length > MOST.warnings ? warnings.slice(0, MOST.warnings - 1) : warnings;
  const rest =
    shown === warnings ? [] : [`${counted(warnings.length - shown.length, 'more warning')}, which --json lists`];
  return [...shown, ...rest].map((warning) => style.item('', style.sentence(warning)));
}

export function summaryText(summary: Summary, style: Style): string {
  const { functions, eventLoops, warnings } = summary;
  const stalls = summary.stalls?.slice(0, MOST.stalls) ?? [];
  const top = functions.filter((fn, rank) => rank === 0 || fn.percent >= LEAST_SHARE).slice(0, MOST.functions);
  const sections = {
    'Where the time went': categoryLines(summary, style),
    'Top functions, each with the native and built-in code that it calls': top.flatMap((fn) =>
      functionLines(fn, style),
    ),
    'Longest stalls of the event loop': stalls.flatMap((stall) => stallLines(stall, eventLoops?.length !== 1, style)),
    'Reasons for doubt': warningLines(warnings, style),
  };
  const filled = Object.entries(sections).filter(([, lines]) => lines.length > 0);
  const first = headline(summary, style.quote).map((line) => style.headline(line));
  return [...first, ...filled.flatMap(([title, lines]) => ['', style.heading(title), ...lines]), ''].join('\n');
}
