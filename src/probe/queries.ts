// What can be probed: functions, lines and variables.
import { PerfError } from '../base/errors';
import { groupBy } from '../base/group-by';
import { demangle } from '../symbols/demangle';
import { Tag } from '../symbols/dwarf/constants';
import type { Die } from '../symbols/dwarf/die';
import { outerFrame } from './dwarf/functions';
import { rowsOfFunction } from './dwarf/line-table';
import { globalsOf, localsAt } from './dwarf/scope';
import { frameOfRow } from './dwarf/statements';
import { typeName } from './dwarf/types';
import { findSites } from './find-sites';
import { type CodeLine, linesOfFile, linesOfInstances } from './line-sites';
import { asWhole, VariableLocator } from './variable-locator';
import { findInstances } from './lookup';
import type { Site } from './site';
import { MOVED_SOURCE_HINT, readSource } from './source';
import { parseFilter } from './syntax/filter';
import { type LineRequest, parseLines, parseProbe } from './syntax/point';
import { syntaxError } from './syntax/text';
import { ProbeTarget } from './target';
import type { ProbeFunctionsOptions, ProbeLines, ProbeOptions, ProbeScope, ProbeVariable } from './types';
import type { ProbeVariablesOptions } from './types';

export function listFunctions(options: ProbeFunctionsOptions): string[] {
  const wanted = parseFilter(options.filter ?? '!_*');
  const names = ProbeTarget.with(options, (target) => target.functions('').map(({ name }) => name));
  const sorted = (options.demangle === false ? names : names.map(demangle)).filter(wanted).sort();
  return sorted.filter((name, at) => name !== sorted[at - 1]);
}

/** The closing brace often has code, though no statement begins there. */
function lastLineOf(lines: CodeLine[]): number {
  const frames = new Map(lines.flatMap(({ places, file }) => places.map(({ frame }) => [frame, file])));
  let last = lines.reduce((most, { line }) => Math.max(most, line), 0);
  for (const [frame, file] of frames) {
    if (frame.tag === Tag.inlined) continue;
    for (const row of rowsOfFunction(frame)) {
      if (row.line > last && row.file === file && frameOfRow(frame, row) === frame) last = row.line;
    }
  }
  return last;
}

function listing(
  target: ProbeTarget,
  request: LineRequest,
  code: [CodeLine, ...CodeLine[]],
  options: ProbeOptions,
): ProbeLines {
  const [{ file, base, name }] = code;
  const source = readSource(file, options.sourceDirectory, target.author);
  if (!source) options.onWarning?.(`cannot read ${file}, so only line numbers are shown. ${MOVED_SOURCE_HINT}`);
  const isFile = request.function === undefined;
  const probeable = new Set(code.map(({ line }) => line));
  const first = Math.max(base + (request.first ?? 0), 1);
  let end = isFile && source ? source.length : lastLineOf(code);
  if (!isFile && /^\s*\}/.test(source?.[end] ?? '') && !/\}\s*$/.test(source?.[end - 1] ?? '')) end++;
  const last = request.last === undefined ? end : base + request.last;
  const numbers = source ? source.map((_, at) => at + 1) : [...probeable].sort((a, b) => a - b);
  const lines = numbers
    .filter((line) => line >= first && line <= last)
    .map((line) => ({ line, text: source?.[line - 1] ?? null, probeable: probeable.has(line) }));
  if (lines.length === 0)
    throw new PerfError('ERR_PROBE_NOT_FOUND', `${isFile ? file : name} ends at line ${end - base}`);
  return { ...(!isFile && { function: name }), file, base, lines };
}

export function listLines(text: string, options: ProbeOptions): ProbeLines[] {
  const request = parseLines(text);
  return ProbeTarget.with(options, (target) => {
    const { function: name, file } = request;
    const code =
      name === undefined
        ? linesOfFile(target, file ?? '')
        : linesOfInstances(target, findInstances(target, name, file));
    if (code.length === 0) throw new PerfError('ERR_PROBE_NOT_FOUND', `no line of '${text}' has code`);
    return Array.from(groupBy(code, (one) => `${one.base} ${one.file}`).values(), (one) =>
      listing(target, request, one, options),
    );
  });
}

function describeVariable(
  target: ProbeTarget,
  site: Site,
  frame: Die,
  [name, variable]: [string, Die],
  isLocal: boolean,
): ProbeVariable {
  const here = new VariableLocator(target, site, frame);
  const address = here.laterAddressFor(variable);
  const locator =
    address === undefined ? here : new VariableLocator(target, { ...site, address, view: Infinity }, frame);
  const found = asWhole(locator.find(variable));
  const reason = found.status === 'unsupported' && { reason: found.reason };
  return {
    name,
    type: typeName(variable.type),
    status: found.status,
    ...reason,
    ranges: isLocal ? here.ranges(variable) : null,
  };
}

export function listVariables(text: string, options: ProbeVariablesOptions): ProbeScope[] {
  const { point, arguments: extra } = parseProbe(text);
  if (extra.length > 0) throw syntaxError(text, 'variables are listed for a point alone, without arguments');
  const wanted = parseFilter(options.filter ?? '!__k???tab_* & !__crc_*');
  return ProbeTarget.with(options, (target) => {
    const scopes = findSites(target, point, { ...options, onWarning: undefined }).flatMap((site) => {
      const { frame, outer, address } = site;
      if (!frame) return [];
      const locals = localsAt(frame, address);
      const globals = options.externs
        ? [...globalsOf(outerFrame(frame).unit)].filter(([name]) => !locals.has(name))
        : [];
      const variables = [...(point.onReturn ? [] : locals), ...globals]
        .filter(([name]) => wanted(name))
        .map((entry) => describeVariable(target, site, frame, entry, locals.has(entry[0])));
      return { function: outer.name, offset: address - outer.entry, variables };
    });
    if (scopes.length === 0) throw target.noDebugInfo(`'${point.text}'`);
    return scopes;
  });
}
