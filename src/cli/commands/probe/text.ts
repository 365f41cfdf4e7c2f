import { printable } from '../../../base/printable';
import { offsetName, rangesName } from '../../../probe/site';
import type { ProbeEvent, ProbeLines, ProbeScope, ProbeVariable } from '../../../probe/types';

const asLines = (lines: string[]): string => [...lines, ''].join('\n');
const withTabs = (text: string): string => text.split('\t').map(printable).join('\t');

export const functionsText = (names: string[]): string => asLines(names.map(printable));

export function linesText({ function: name, file, base, lines }: ProbeLines): string {
  const heading = `<${name === undefined ? '' : `${name}@`}${file}:${(lines[0]?.line ?? base) - base}>`;
  const rows = lines.map(
    ({ line, text, probeable }) => `${(probeable ? String(line - base) : '').padStart(7)}  ${text ?? ''}`,
  );
  return asLines([printable(heading), ...rows.map(withTabs)]);
}

const hasLocation = ({ status }: ProbeVariable): boolean => status === 'available' || status === 'unsupported';

function rangeColumns(variable: ProbeVariable, scope: ProbeScope): string[] {
  const { type, name, status, reason, ranges } = variable;
  const mark = ranges === null ? '[EXT]' : hasLocation(variable) ? '[VAL]' : '[INV]';
  if (status === 'optimized-out') return [mark, type, name, '(optimised out)'];
  const where = ranges === null ? [] : [`@<${rangesName(scope.function, ranges)}>`];
  return [mark, type, name, ...where, ...(reason === undefined ? [] : [`(cannot be read: it is ${reason})`])];
}

export function variablesText(point: string, scopes: ProbeScope[], withRanges: boolean): string {
  const blocks = scopes.flatMap((scope) => {
    const rows = withRanges
      ? scope.variables.map((variable) => rangeColumns(variable, scope))
      : scope.variables.filter(hasLocation).map(({ type, name }) => [type, name]);
    const lines = rows.map((columns) => columns.map(printable).join('\t')).sort();
    const heading = `\t@<${printable(offsetName(scope.function, scope.offset))}>`;
    return [heading, ...(lines.length > 0 ? lines : ['(No matched variables)']).map((line) => `\t\t${line}`)];
  });
  return asLines([`Available variables at ${printable(point)}`, ...blocks]);
}

export function eventsText(events: ProbeEvent[], withDefinitions: boolean): string {
  const lines = events.flatMap(({ event, point, executable, arguments: names, definitions }) => {
    const parts = [
      `on ${point}`,
      executable !== undefined && `in ${executable}`,
      names.length > 0 && `with ${names.join(' ')}`,
      definitions.length > 1 && `at ${definitions.length} places`,
    ];
    const details = withDefinitions ? definitions.map((line) => `      ${line}`) : [];
    return [`  ${event.padEnd(20)} (${parts.filter(Boolean).join(' ')})`, ...details];
  });
  return asLines(lines.map(printable));
}
