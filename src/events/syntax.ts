// Parses event text by this grammar, without checking that the names exist:
//
//   list  = (group | event) { "," (group | event) }
//   group = [name] "{" event { "," event } "}" [":" modifiers]
//   event = (part | probe) { ":" part } ["/" [term { "," term }] "/" [modifiers]]
//   probe = "uprobe:" file ":" function ["+" number] ["%return"]
//   term  = name ["=" value]
import { errorAt, quote, slice, type Token } from './token';

export interface Term {
  name: Token;
  /** Without its quotes. */
  value?: Token;
}

export interface UprobeNode {
  /** `file` and `name` are without their quotes. */
  file: Token;
  name: Token;
  offset?: Token;
  returns: boolean;
}

export interface EventNode {
  whole: Token;
  /** The colon-separated parts before any terms. Syntax alone cannot tell `sched:x` from `cycles:u`. */
  parts: [Token, ...Token[]];
  /** What follows `uprobe:`. It is not included in `parts`. */
  uprobe?: UprobeNode;
  terms?: Term[];
  /** What follows the terms. */
  modifiers?: Token;
}

export interface GroupNode {
  events: EventNode[];
  braced: boolean;
  name?: string;
  modifiers?: Token;
}

// Patterns with a Unicode property are compiled on first use, since that loads ICU's tables.
const SPACE = /\s*/y;
const PART = /[\w.*?[\]!^=+-]*/y;
/** In `mem:0x1000/8`, the slash starts a length, not a list of terms. */
const ADDRESS_AND_LENGTH = /\w*(\/\d\w*)?/y;
const TERM_NAME = /[\w.@-]*/y;
// eslint-disable-next-line no-control-regex -- as \p{Cc}, which would slow down every alias
const TERM_VALUE = /[^\s,/{}'=\0-\x1f\x7f-\x9f]*/y;
const QUOTED_VALUE = () => /[^'\p{Cc}]*/uy;
const WORD = /\w*/y;
const DOUBLE_QUOTED_VALUE = () => /[^"\p{Cc}]*/uy;
const FILE = () => /[^:,{}\p{Cc}]*/uy;
/** A function's name up to any C++ brackets. Those may contain anything, so readFunction matches them by depth. */
const FUNCTION = () => /([\p{L}\p{N}_.$@~]|::)*/uy;
const BRACKET = /[<(]?/y;
const UP_TO_BRACKET = () => /[^<>()\p{Cc}]*[<>()]?/uy;
const UPROBE_FORM = 'Write uprobe:FILE:FUNCTION[+OFFSET|%return], with quotes around a part that holds punctuation.';

class Scanner {
  private at = 0;

  constructor(private readonly source: string) {}

  take(pattern: RegExp): Token {
    const { source, at } = this;
    pattern.lastIndex = at;
    const text = pattern.exec(source)?.[0] ?? '';
    this.at += text.length;
    return { text, source, at };
  }

  /** Like `take`, but skips white space first and throws if nothing matches. */
  need(pattern: RegExp, what: string): Token {
    this.take(SPACE);
    const token = this.take(pattern);
    if (token.text === '') throw this.expected(what);
    return token;
  }

  /** Moves past `mark` if it is next, white space aside. */
  skip(mark: string): boolean {
    const start = this.at;
    this.take(SPACE);
    const found = this.source[this.at] === mark;
    this.at = found ? this.at + 1 : start;
    return found;
  }

  since({ at }: Token): Token {
    return { text: this.source.slice(at, this.at), source: this.source, at };
  }

  peek(): Token {
    this.take(SPACE);
    return slice({ text: this.source, source: this.source, at: 0 }, this.at, this.at + 1);
  }

  expected(what: string, hint?: string): Error {
    const next = this.peek();
    const found = next.text === '' ? 'the text ends' : `found ${quote(next)}`;
    return errorAt(next, 'ERR_EVENT_SYNTAX', `expected ${what}, but ${found}`, hint);
  }
}

function readTerm(scanner: Scanner): Term {
  const name = scanner.need(TERM_NAME, "a term or '/'");
  if (!scanner.skip('=')) return { name };
  if (!scanner.skip("'")) return { name, value: scanner.need(TERM_VALUE, 'a value') };
  const value = scanner.need(QUOTED_VALUE(), 'a value');
  if (!scanner.skip("'")) throw scanner.expected('a closing quote');
  return { name, value };
}

/** Reads what follows an opening slash, up to and including the closing one. */
function readTerms(scanner: Scanner): Term[] {
  const terms: Term[] = [];
  if (scanner.skip('/')) return terms;
  do terms.push(readTerm(scanner));
  while (scanner.skip(','));
  if (!scanner.skip('/')) throw scanner.expected("',' or a closing '/'", 'Write pmu/term=value,term/.');
  return terms;
}

function readQuoted(scanner: Scanner): Token | undefined {
  const mark = ["'", '"'].find((candidate) => scanner.skip(candidate));
  if (!mark) return undefined;
  const text = scanner.take(mark === '"' ? DOUBLE_QUOTED_VALUE() : QUOTED_VALUE());
  if (!scanner.skip(mark)) throw scanner.expected('a closing quote');
  return text;
}

function readFunction(scanner: Scanner): Token {
  const first = scanner.take(FUNCTION());
  while (scanner.take(BRACKET).text !== '') {
    for (let depth = 1; depth > 0;) {
      const bracket = /[<>()]$/.exec(scanner.take(UP_TO_BRACKET()).text)?.[0];
      if (!bracket) throw scanner.expected('a closing bracket', UPROBE_FORM);
      depth += '<('.includes(bracket) ? 1 : -1;
    }
    scanner.take(FUNCTION());
  }
  return scanner.since(first);
}

function readUprobe(scanner: Scanner): UprobeNode {
  const file = readQuoted(scanner) ?? scanner.take(FILE());
  if (file.text === '') throw scanner.expected('a file', UPROBE_FORM);
  if (!scanner.skip(':')) throw scanner.expected("':' and a function", UPROBE_FORM);
  const name = readQuoted(scanner) ?? readFunction(scanner);
  if (name.text === '') throw scanner.expected('a function', UPROBE_FORM);
  const offset = scanner.skip('+') ? scanner.need(WORD, 'an offset') : undefined;
  const suffix = scanner.skip('%') ? scanner.take(WORD) : undefined;
  if (suffix && suffix.text !== 'return') throw errorAt(suffix, 'ERR_EVENT_SYNTAX', "expected 'return'", UPROBE_FORM);
  return { file, name, offset, returns: suffix !== undefined };
}

function readEvent(scanner: Scanner): EventNode {
  const first = scanner.need(PART, 'an event');
  const parts: EventNode['parts'] = [first];
  const uprobe = first.text === 'uprobe' && scanner.skip(':') ? readUprobe(scanner) : undefined;
  while (scanner.skip(':')) {
    parts.push(scanner.take(first.text === 'mem' && parts.length === 1 ? ADDRESS_AND_LENGTH : PART));
  }
  if (!scanner.skip('/')) return { whole: scanner.since(first), parts, uprobe };
  const terms = readTerms(scanner);
  scanner.skip(':');
  const modifiers = scanner.take(WORD);
  return { whole: scanner.since(first), parts, uprobe, terms, modifiers };
}

function readGroup(scanner: Scanner): GroupNode {
  let name: string | undefined;
  if (!scanner.skip('{')) {
    const event = readEvent(scanner);
    if (event.whole.text !== event.parts[0].text || !scanner.skip('{')) return { events: [event], braced: false };
    name = event.whole.text;
  }
  const events: EventNode[] = [];
  do events.push(readEvent(scanner));
  while (scanner.skip(','));
  if (!scanner.skip('}')) throw scanner.expected("',' or a closing '}'", 'Write {event,event}; groups do not nest.');
  return { events, braced: true, name, modifiers: scanner.skip(':') ? scanner.take(WORD) : undefined };
}

export function parseSyntax(source: string): GroupNode[] {
  const scanner = new Scanner(source);
  const groups: GroupNode[] = [];
  do groups.push(readGroup(scanner));
  while (scanner.skip(','));
  if (scanner.peek().text !== '') throw scanner.expected("',' or the end of the list");
  return groups;
}

/** The terms in one of a PMU's alias files. */
export function parseAliasTerms(text: string): Term[] {
  return readTerms(new Scanner(`${text}/`));
}
