// What both layouts have in common: the order of the rows, and their text, made safe for a terminal.
import { basename } from 'node:path';
import type { Annotation, Instruction, Share, SourceLine, Target } from '../../../annotate/annotation';
import { printable } from '../../../base/printable';
import { decimal } from '../../text/table-style';
import { type Display, type ShareColumns, WARM_PERCENT } from './display';

export type Row =
  | { instruction: Instruction }
  /** A source line between instructions has no `shares`. `line` is absent if the text is not source code. */
  | { text: string; line?: number; shares?: readonly Share[] };

const TAB = 4;

function visible(text: string): string {
  const expanded = text.split('\t').reduce((done, part) => done + ' '.repeat(TAB - (done.length % TAB)) + part);
  return printable(expanded.trimEnd());
}

export const pathText = (path: string, { fullPaths }: Display): string => printable(fullPaths ? path : basename(path));

export function placeText({ file, line }: { file: string; line: number }, display: Display): string {
  return `${pathText(file, display)}:${line}`;
}

function interleaved({ instructions, lines }: Annotation, display: Display): Row[] {
  const key = ({ file, line }: { file: string; line: number }): string => `${line} ${file}`;
  const indexes = new Map(lines.map((line, index) => [key(line), index]));
  // A line without code is shown once, before the next one that has some.
  const spare = new Set(indexes.values());
  for (const { source } of instructions) if (source) spare.delete(indexes.get(key(source)) ?? -1);
  const rowOf = (line: SourceLine): Row =>
    line.text === null ? { text: placeText(line, display) } : { text: visible(line.text.trim()), line: line.line };

  const rows: Row[] = [];
  let last: Instruction['source'] = null;
  for (const instruction of instructions) {
    const { source } = instruction;
    const moved = source && (source.function !== last?.function || source.file !== last.file);
    if (moved && source.function !== null)
      rows.push({ text: `${printable(source.function)}(): ${pathText(source.file, display)}` });
    if (source && (moved || source.line !== last?.line)) {
      const index = indexes.get(key(source)) ?? -1;
      let first = index;
      while (spare.delete(first - 1)) first--;
      for (const line of lines.slice(first, index + 1)) if (line.text?.trim() !== '') rows.push(rowOf(line));
    }
    // Mark code that has no line, or it would seem to belong to the line above.
    if (!source && last) rows.push({ text: '(no source line)' });
    rows.push({ instruction });
    last = source;
  }
  return rows;
}

function scriptRows({ lines }: Annotation, display: Display, columns: ShareColumns): Row[] {
  return lines.flatMap(({ file, line, text, shares, inlined }, index): Row[] => {
    const before = lines[index - 1];
    const heading = before?.file !== file ? pathText(file, display) : before.line === line - 1 ? undefined : '...';
    const remark = inlined ? `  // ${decimal(columns.percent(inlined), 2)}% in inlined calls` : '';
    const row = { text: visible(text ?? '') + remark, line, shares };
    return heading === undefined ? [row] : [{ text: heading }, row];
  });
}

export function rowsOf(annotation: Annotation, display: Display, columns: ShareColumns): Row[] {
  const { instructions, unplaced, warnings, problem } = annotation;
  const remarks = problem === null ? warnings.map((text) => `note: ${text}`) : [`cannot be annotated: ${problem}`];
  const code =
    instructions.length === 0
      ? scriptRows(annotation, display, columns)
      : display.source
        ? interleaved(annotation, display)
        : instructions.map((instruction) => ({ instruction }));
  return [
    ...remarks.map((remark) => ({ text: printable(remark) })),
    ...unplaced.map(({ reason, shares }) => ({ text: `(not placed: ${printable(reason)})`, shares })),
    ...code,
  ];
}

export function targetName({ name, offset }: Target): string | undefined {
  return name === null ? undefined : printable(name) + (offset ? `+0x${offset.toString(16)}` : '');
}

/** As in "1180 <leaf+0x4>". */
export function targetText(target: Target): string {
  const name = targetName(target);
  return target.address.slice(2) + (name === undefined ? '' : ` <${name}>`);
}

const spaced = (bytes: string): string => bytes.replace(/..(?!$)/g, '$& ');

/** `nameOf` gives the text that replaces the address in a call or jump. */
export function instructionText(
  { mnemonic, operands, bytes, target, reference, source }: Instruction,
  percent: number,
  display: Display,
  nameOf: (target: Target) => string,
): string {
  const named = target ? operands.slice(0, operands.lastIndexOf(' ') + 1) + nameOf(target) : operands;
  let text = mnemonic === null ? `(unknown) ${spaced(bytes)}` : named ? `${mnemonic.padEnd(7)} ${named}` : mnemonic;
  if (display.rawBytes) text = `${spaced(bytes).padEnd(23)} ${text}`;
  if (reference) text += `  # ${targetText(reference)}`;
  return display.places && source && percent > WARM_PERCENT ? `${text} // ${placeText(source, display)}` : text;
}
