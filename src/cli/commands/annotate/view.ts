// The layout of --stdio2 and of the terminal browser.
import type { Annotation, Instruction, Target } from '../../../annotate/annotation';
import { printable } from '../../../base/printable';
import { whole } from '../../text/table-style';
import { type Display, ShareColumns, styled, type StyledText } from './display';
import { instructionText, rowsOf, targetName, targetText } from './rows';

export type { StyledText };

export interface Callee {
  name: string;
  /** Its address, or its offset in its file. */
  start: bigint;
}

export interface ViewLine {
  /** The second span from the end is the margin in which arrows are drawn. */
  spans: StyledText[];
  /** 0 for a line without samples. */
  percent: number;
  /** The index of the line that its jump leads to. */
  jumpsTo?: number;
  /** The function that it calls. */
  calls?: Callee;
}

export interface AnnotationView {
  title: string[];
  heading: string;
  lines: ViewLine[];
}

function markOf({ flow, target, offset }: Instruction): string {
  if (flow === 'return') return '←';
  if (flow === 'jump' && target?.local) return (target.offset ?? 0) > offset ? '↓' : '↑';
  return flow ? '→' : ' ';
}

function calleeAt({ name, address, offset }: Target): Callee | undefined {
  return name === null ? undefined : { name, start: BigInt(address) - BigInt(offset ?? 0) };
}

/** How many jumps lead to each offset. */
function jumpCounts(instructions: readonly Instruction[]): Map<number | null, number> {
  const counts = new Map<number | null, number>();
  for (const { flow, target } of instructions)
    if (flow === 'jump' && target?.local) counts.set(target.offset, (counts.get(target.offset) ?? 0) + 1);
  return counts;
}

function titleOf({ name, binary, events }: Annotation, { percentType }: Display): string[] {
  const counts = events.map(
    ({ name, samples, period }) =>
      `Samples: ${whole(Math.round(samples))} of event '${name}', Event count (approx.): ${whole(Math.round(period))}, ` +
      `[percent: ${percentType.replace('-', ' ')}]`,
  );
  return [...counts, binary === null ? name : `${name}() ${binary}`].map(printable);
}

export function annotationView(annotation: Annotation, display: Display): AnnotationView {
  const { instructions } = annotation;
  const columns = new ShareColumns(annotation.events, display, { width: 7, showsZero: false });
  const rows = rowsOf(annotation, display, columns);
  const counts = jumpCounts(instructions);
  const label = ({ offset, address }: Instruction | Target): string =>
    display.useOffset ? (offset ?? 0).toString(16) : address.slice(2);
  const last = instructions.at(-1);
  // Without instructions, always show line numbers, because nothing else identifies a row.
  const numbered = display.lineNumbers || !last;
  const numberWidth = numbered
    ? String(annotation.lines.reduce((most, { line }) => Math.max(most, line), 0)).length
    : 0;
  const labelWidth = Math.max(last ? label(last).length + 1 : 0, numberWidth);
  const mostJumps = [...counts.values()].reduce((most, count) => Math.max(most, count), 0);
  const countWidth = display.jumpCounts ? String(mostJumps).length + 1 : 0;
  const margin = (count: number | undefined, text: string): StyledText => {
    const jumps = display.jumpCounts ? `${count ?? ''} ` : '';
    return styled(`  ${jumps.padStart(countWidth)}${text.padStart(labelWidth)}`, 'addr');
  };
  const lineAt = new Map<number | null, number>();
  for (const [index, row] of rows.entries()) if ('instruction' in row) lineAt.set(row.instruction.offset, index);

  const instructionLine = (instruction: Instruction): ViewLine => {
    const { offset, flow, target, shares } = instruction;
    const percent = columns.percent(shares);
    const level = counts.has(offset) ? 1 : flow === 'call' ? 2 : 3;
    const jumpsTo = flow === 'jump' && target?.local ? lineAt.get(target.offset) : undefined;
    const nameOf = (to: Target): string => (jumpsTo === undefined ? (targetName(to) ?? targetText(to)) : label(to));
    const spans = [
      ...columns.spans(shares),
      margin(counts.get(offset), !display.useOffset || level <= display.offsetLevel ? `${label(instruction)}:` : ''),
      styled(` ${display.jumpArrows ? markOf(instruction) : ' '} `, 'jump_arrows'),
      styled(instructionText(instruction, percent, display, nameOf)),
    ];
    return { spans, percent, jumpsTo, calls: jumpsTo === undefined && target ? calleeAt(target) : undefined };
  };
  const lines = rows.map((row): ViewLine => {
    if ('instruction' in row) return instructionLine(row.instruction);
    const { text, line = '', shares } = row;
    const left = shares ? columns.spans(shares) : [columns.blank];
    const rest = [styled(' ', 'jump_arrows'), styled(text, last ? 'source' : 'normal')];
    return {
      spans: [...left, margin(undefined, numbered ? String(line) : ''), ...rest],
      percent: shares ? columns.percent(shares) : 0,
    };
  });
  return { title: titleOf(annotation, display), heading: columns.heading, lines };
}

/** The spans of one line, with its part of the arrow from the jump under the cursor. */
export function spansAt(
  lines: readonly ViewLine[],
  row: number,
  cursor: number,
  { jumpArrows }: Display,
): StyledText[] {
  const spans = lines[row]?.spans ?? [];
  const to = lines[cursor]?.jumpsTo ?? cursor;
  const [top, bottom] = [Math.min(cursor, to), Math.max(cursor, to)];
  if (!jumpArrows || to === cursor || row < top || row > bottom) return spans;
  const corner = row === top ? '┌' : '└';
  const text = row === cursor ? `${corner}──` : row === to ? `${corner}─→` : `│${spans.at(-2)?.text.slice(1) ?? ''}`;
  return spans.with(-2, styled(text, 'jump_arrows'));
}
