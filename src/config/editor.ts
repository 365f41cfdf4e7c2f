import { invalidArgument, PerfError } from '../base/errors';
import { toContent, type Source } from './encoding';
import { canonicalKey } from './entries';
import { ESCAPES, parseSections, type Assignment, type Section, type TextRange } from './parser';

// perf stops reading the file at a line that exceeds one of these limits.
const MAX_SECTION_BYTES = 128;
const MAX_KEY_BYTES = 255;
const MAX_VALUE_BYTES = 1022;

const ESCAPED = new Map(Object.entries(ESCAPES).map(([letter, meant]) => [meant, `\\${letter}`]));

/** The parts of a key that can be written: `section.name` or `section.subsection.name`. */
function splitKey(key: string): { section: string; name: string } {
  const [, section, name] = /^([\w-]+(?:\.[^\n\r\0]*)?)\.([a-z][\w-]*)$/i.exec(key) ?? [];
  if (section === undefined || name === undefined) {
    const rule = 'Write section.name with letters, digits, - and _; the name begins with a letter.';
    throw invalidArgument(`'${key}' is not a valid key`, rule);
  }
  if (Buffer.byteLength(section) > MAX_SECTION_BYTES || Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw invalidArgument(
      `'${key}' is too long: perf reads ${MAX_KEY_BYTES} bytes, ${MAX_SECTION_BYTES} of them before the last dot`,
    );
  }
  return { section, name };
}

function spellValue(key: string, content: string, alwaysQuote: boolean): string {
  if (content.includes('\0')) throw invalidArgument(`the value of ${key} holds a NUL character`);
  if (content.length > MAX_VALUE_BYTES) {
    throw invalidArgument(`the value of ${key} has ${content.length} bytes, and perf reads at most ${MAX_VALUE_BYTES}`);
  }
  const escaped = content.replace(/[^]/g, (character) => ESCAPED.get(character) ?? character);
  // perf treats the byte 0xA0 as white space, even inside a UTF-8 character, so such a value needs quotes.
  return alwaysQuote || /^$|^ | $| {2}|[#;\r\v\f\xa0]/.test(content) ? `"${escaped}"` : escaped;
}

function spellHeader(section: string): string {
  const dot = section.indexOf('.');
  return dot < 0 ? `[${section}]` : `[${section.slice(0, dot)} "${section.slice(dot + 1).replace(/["\\]/g, '\\$&')}"]`;
}

function splice(content: string, { start, end }: TextRange, text: string): string {
  return content.slice(0, start) + text + content.slice(end);
}

function assignmentsOf(sections: readonly Section[]): Assignment[] {
  return sections.flatMap(({ assignments }) => assignments);
}

/** The text before an assignment on its line. */
function leadOf(content: string, { nameSpan }: Assignment): string {
  return content.slice(content.lastIndexOf('\n', nameSpan.start) + 1, nameSpan.start);
}

function replaced(source: Source, old: Assignment, key: string, text: string): string {
  const { content } = source;
  const { start, end } = old.valueSpan;
  const gap = start === end && start < old.end ? ' ' : '';
  const value = spellValue(key, toContent(text, source), content[start] === '"');
  const edited = old.value === text ? content : splice(content, old.valueSpan, value + gap);
  // Respell the name too: perf ignores a documented name that is written in capitals.
  return old.key === key ? edited : splice(edited, old.nameSpan, splitKey(key).name);
}

/** Candidate contents with the key added, tidiest first. Nearby text can break one, so the caller checks each. */
function additions(source: Source, sections: readonly Section[], key: string, text: string): string[] {
  const { content } = source;
  const { section, name } = splitKey(key);
  const lineBreak = /\r?\n/.exec(content)?.[0] ?? '\n';
  const home = sections.findLast((candidate) => candidate.name === section);
  const model = home?.assignments.at(-1) ?? assignmentsOf(sections).at(-1);
  const lead = model ? leadOf(content, model) : '\t';
  const tight = model && content.slice(model.nameSpan.end, model.valueSpan.start) === '=';
  const value = spellValue(key, toContent(text, source), false);
  const line = `${/^[ \t]*$/.test(lead) ? lead : '\t'}${name}${tight ? '=' : ' = '}${value}`;

  // The second variant adds a blank line, in case a trailing backslash would join our line to the previous one.
  const after = (at: number, lines: string): string[] =>
    [lineBreak, lineBreak + lineBreak].map((gap) => splice(content, { start: at, end: at }, gap + lines));
  const withHeader = spellHeader(toContent(section, source)) + lineBreak + line;
  if (content === '') return [withHeader + lineBreak];
  const atEnd = after(content.search(/\r?\n$|$/), withHeader);
  if (!home) return atEnd;
  const lastLineEnd = home.assignments.at(-1)?.end ?? home.headerEnd + content.slice(home.headerEnd).search(/\r?\n|$/);
  return [...after(lastLineEnd, line), ...atEnd];
}

function meaning(sections: readonly Section[]): Map<string, string> {
  return new Map(assignmentsOf(sections).map(({ key, value }) => [canonicalKey(key), value]));
}

/** The first of `edits` that parses to exactly the `wanted` keys and values. */
function firstFaithful(source: Source, edits: readonly string[], wanted: Map<string, string>): Source {
  const faithful = (content: string): boolean => {
    if (source.carriageReturns && content.includes('\r')) return false;
    try {
      const found = meaning(parseSections({ ...source, content }));
      return found.size === wanted.size && [...wanted].every(([key, value]) => found.get(key) === value);
    } catch {
      return false;
    }
  };
  const content = edits.find(faithful);
  if (content !== undefined) return { ...source, content };
  throw new PerfError('ERR_CONFIG_VALUE', `${source.path} would not read back the same after this change`);
}

/** Changes the assignment that is in force, or adds one. `key` is canonical. */
export function withValue(source: Source, key: string, text: string): Source {
  const sections = parseSections(source);
  const old = assignmentsOf(sections).findLast((assignment) => canonicalKey(assignment.key) === key);
  const edits = old ? [replaced(source, old, key, text)] : additions(source, sections, key, text);
  return firstFaithful(source, edits, meaning(sections).set(key, text));
}

/** The range to delete for an assignment: its whole lines, except for a comment or section header on them. */
function extentOf(content: string, assignment: Assignment): TextRange {
  const { nameSpan, valueSpan, end } = assignment;
  const comment = content.slice(valueSpan.end, end).search(/[#;]/);
  if (comment >= 0) return { start: nameSpan.start, end: valueSpan.end + comment };
  const lead = leadOf(content, assignment);
  if (lead.trim() !== '') return { start: nameSpan.start, end };
  const start = nameSpan.start - lead.length;
  if (end < content.length) return { start, end: content.indexOf('\n', end) + 1 };
  return { start: start - (content[start - 2] === '\r' ? 2 : 1), end };
}

/** Removes every assignment of a key, so that no earlier one comes into force. */
export function withoutKey(source: Source, key: string): Source {
  const sections = parseSections(source);
  const doomed = assignmentsOf(sections).filter((assignment) => canonicalKey(assignment.key) === key);
  const content = doomed.reduceRight(
    (text, assignment) => splice(text, extentOf(text, assignment), ''),
    source.content,
  );
  const wanted = meaning(sections);
  wanted.delete(key);
  return firstFaithful(source, [content], wanted);
}
