import type { Annotation } from '../../../annotate/annotation';
import { printable } from '../../../base/printable';
import { decimal, heatOf } from '../../text/table-style';
import { type Display, ShareColumns, styled, type StyledText, WARM_PERCENT } from './display';
import { instructionText, pathText, placeText, rowsOf, targetText } from './rows';
import { annotationView } from './view';

export type Layout = 'stdio' | 'stdio2';

const COLORS: Partial<Record<StyledText['style'], number>> = { top: 31, medium: 32, source: 34, addr: 35 };
const STDIO_COLUMNS = { width: 8, showsZero: true };

const plain = (text: string): StyledText[] => [styled(text)];

/** The hot lines, the hottest first. */
function summaryLines(annotation: Annotation, display: Display): StyledText[][] {
  const columns = new ShareColumns(annotation.events, display, STDIO_COLUMNS);
  const hot = annotation.lines
    .map((line) => ({ line, percent: columns.percent(line.shares) }))
    .filter(({ percent }) => percent > WARM_PERCENT)
    .sort((a, b) => b.percent - a.percent)
    .map(({ line, percent }) => [
      styled(decimal(percent, 2).padStart(8), heatOf(percent)),
      styled(` ${placeText(line, display)}`),
    ]);
  const title = `Sorted summary for file ${printable(annotation.binary ?? annotation.name)}`;
  const none = plain(` No source line has over ${WARM_PERCENT}%`);
  return [...['', title, '-'.repeat(46), ''].map(plain), ...(hot.length > 0 ? hot : [none])];
}

function stdioLines(annotation: Annotation, display: Display): StyledText[][] {
  const { name, binary, events, instructions } = annotation;
  const [first] = instructions;
  const columns = new ShareColumns(events, display, { ...STDIO_COLUMNS, showsZero: first !== undefined });
  const subject = binary === null ? printable(name) : pathText(binary, display);
  const samples = events.map((event) => event.samples).join(', ');
  const title =
    `${columns.heading} |\tSource code ${binary === null ? '' : '& Disassembly '}of ${subject} for ` +
    `${printable(events.map((event) => event.name).join(', '))} ` +
    `(${samples} samples, percent: ${display.percentType.replace('-', ' ')})`;
  const label = `${first ? `${first.address.slice(2).padStart(16, '0')} ` : ''}<${printable(name)}>:`;
  const rows = rowsOf(annotation, display, columns).map((row): StyledText[] => {
    if ('instruction' in row) {
      const { instruction } = row;
      const text = instructionText(instruction, columns.percent(instruction.shares), display, targetText);
      const address = styled(`${instruction.address.slice(2)}:`, 'addr');
      return [...columns.spans(instruction.shares), styled(' :   '), address, styled(`   ${text}`)];
    }
    const text = row.line === undefined ? row.text : `${String(row.line).padEnd(4)} ${row.text}`;
    return [
      ...(row.shares ? columns.spans(row.shares) : [columns.blank]),
      styled(' : '),
      styled(text, first && 'source'),
    ];
  });
  const labels = binary === null ? [] : [[columns.blank, styled(` : ${label}`)]];
  return [plain(title), plain('-'.repeat(title.length + 6)), ...labels, ...rows];
}

function stdio2Lines(annotation: Annotation, display: Display): StyledText[][] {
  const { title, heading, lines } = annotationView(annotation, display);
  return [...[...title, heading].map(plain), ...lines.map(({ spans }) => spans)];
}

export function annotationText(annotation: Annotation, layout: Layout, display: Display, colors: boolean): string {
  const summary = display.places && annotation.problem === null ? summaryLines(annotation, display) : [];
  const painted = ({ text, style }: StyledText): string =>
    colors && COLORS[style] && text.trim() ? `\x1b[${COLORS[style]}m${text}\x1b[m` : text;
  let text = '';
  for (const spans of summary.concat((layout === 'stdio' ? stdioLines : stdio2Lines)(annotation, display))) {
    let line = '';
    for (const each of spans) line += painted(each);
    text += `${line.trimEnd()}\n`;
  }
  return text;
}
