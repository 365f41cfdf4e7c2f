import { PerfError } from '../base/errors';
import { toText } from '../system/text-file';
import type { Source } from './encoding';

/** Offsets into a source's content. */
export interface TextRange {
  start: number;
  end: number;
}

export interface Assignment {
  /** As perf spells it: the section and the first letter of the name in lower case. */
  key: string;
  value: string;
  /** The value is not valid UTF-8, so it was decoded as Latin-1, which is a guess. */
  takenAsLatin1: boolean;
  line: number;
  nameSpan: TextRange;
  /** Without the blanks around it and the comment after it. */
  valueSpan: TextRange;
  /** The end of the assignment's last line, before the line break. */
  end: number;
}

export interface Section {
  /** With the subsection, if any, after a dot. */
  name: string;
  /** Just after the closing bracket. */
  headerEnd: number;
  assignments: Assignment[];
}

export const ESCAPES: Readonly<Partial<Record<string, string>>> = { n: '\n', t: '\t', b: '\b', '"': '"', '\\': '\\' };

/** Higher than perf's limit. It bounds memory, because every key of a section repeats the section's name. */
const MAX_HEADER_BYTES = 255;

const BLANKS = /(?:[ \t\v\f]|\r(?!\n))*/y;
const COMMENT = /[#;][^\n]*?(?=\r?\n|$)/y;
const LINE_BREAK = /\r?\n/y;
const PLAIN_RUN = /[^ \t\v\f\r\n#;"\\]+/y;

class Parser {
  private at = 0;
  private line = 1;
  private readonly content: string;

  constructor(private readonly source: Source) {
    this.content = source.content;
  }

  sections(): Section[] {
    const nul = this.content.indexOf('\0');
    if (nul >= 0) {
      this.line = this.content.slice(0, nul).split('\n').length;
      this.fail('a NUL byte: this is not text in UTF-8, UTF-16 or Latin-1');
    }
    const sections: Section[] = [];
    for (;;) {
      this.take(BLANKS);
      this.take(COMMENT);
      if (this.at === this.content.length) return sections;
      if (this.takeLineBreak()) continue;
      if (this.take(/\[/y)) {
        const name = this.header();
        if (name.length > MAX_HEADER_BYTES) this.fail(`the section's name has more than ${MAX_HEADER_BYTES} bytes`);
        sections.push({ name: toText(name), headerEnd: this.at, assignments: [] });
      } else {
        this.assignment(sections.at(-1));
      }
    }
  }

  private header(): string {
    const section = this.take(/[\w.-]*/y).toLowerCase();
    if (this.take(/]/y)) return section || this.fail('the section has no name');
    const spaced = this.take(BLANKS);
    if (this.atLineEnd()) this.fail("the section header has no closing ']'");
    if (!spaced) this.fail(`a section name cannot hold ${this.next()}`);
    if (!this.take(/"/y)) this.fail('a blank in a section header must lead to a quoted subsection, as in [man "less"]');
    let subsection = '';
    while (!this.take(/"/y)) {
      this.take(/\\/y);
      if (this.atLineEnd()) this.fail('the subsection has no closing quote');
      subsection += this.content.charAt(this.at++);
    }
    if (!this.take(/]/y)) this.fail(`expected ']' after the subsection, not ${this.next()}`);
    return `${section}.${subsection}`;
  }

  private assignment(section: Section | undefined): void {
    const { line, at: start } = this;
    const name = this.take(/[a-z][\w-]*/iy) || this.fail(`a name must begin with a letter, not ${this.next()}`);
    const nameSpan = { start, end: this.at };
    if (!section) this.fail(`'${name}' comes before any [section]`);
    this.take(/[ \t]*/y);
    if (this.atLineEnd()) this.fail(`'${name}' has no value; to turn it on, write '${name} = true'`);
    if (!this.take(/=/y)) this.fail(`expected '=' after '${name}', not ${this.next()}`);
    this.take(BLANKS);
    const { value, valueSpan } = this.value();
    const key = `${section.name}.${name.charAt(0).toLowerCase()}${name.slice(1)}`;
    const text = toText(value);
    const takenAsLatin1 = text === value && /[\x80-\xff]/.test(value);
    section.assignments.push({ key, value: text, takenAsLatin1, line, nameSpan, valueSpan, end: this.at });
  }

  private value(): { value: string; valueSpan: TextRange } {
    const valueSpan = { start: this.at, end: this.at };
    let value = '';
    let quoted = false;
    for (;;) {
      const spaced = !quoted && this.take(BLANKS) !== '';
      if (!quoted) this.take(COMMENT);
      if (this.atLineEnd()) break;
      if (spaced && value !== '') value += ' ';
      const piece = this.take(PLAIN_RUN) || this.content.charAt(this.at++);
      if (piece === '"') quoted = !quoted;
      else value += piece === '\\' ? this.escape() : piece;
      valueSpan.end = this.at;
    }
    if (quoted) this.fail('the value has no closing quote');
    return { value, valueSpan };
  }

  private escape(): string {
    if (this.takeLineBreak() || this.atLineEnd()) return '';
    const meant = ESCAPES[this.content.charAt(this.at)];
    if (meant === undefined) this.fail(`unknown escape: a backslash before ${this.next()}; write \\\\ for a backslash`);
    this.at++;
    return meant;
  }

  private take(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    const text = pattern.exec(this.content)?.[0] ?? '';
    this.at += text.length;
    return text;
  }

  private takeLineBreak(): boolean {
    const found = this.take(LINE_BREAK) !== '';
    if (found) this.line++;
    return found;
  }

  private atLineEnd(): boolean {
    LINE_BREAK.lastIndex = this.at;
    return this.at === this.content.length || LINE_BREAK.test(this.content);
  }

  /** The next character, for an error message. A non-ASCII one may be invisible or a look-alike, so add its code. */
  private next(): string {
    if (this.atLineEnd()) return 'the end of the line';
    const character = toText(this.take(/[\xc0-\xff][\x80-\xbf]{0,3}|[^]/y));
    const code = character.codePointAt(0) ?? 0;
    return `'${character}'${code < 0x7f ? '' : ` (U+${code.toString(16).toUpperCase().padStart(4, '0')})`}`;
  }

  private fail(cause: string): never {
    throw new PerfError('ERR_CONFIG_SYNTAX', `${this.source.path}:${this.line}: ${cause}`, {
      hint: 'Mend that line, or set PERF_CONFIG=/dev/null to go without any configuration.',
    });
  }
}

/** The sections of a file, in order. A section that is repeated has an entry for each occurrence. */
export function parseSections(source: Source): Section[] {
  return new Parser(source).sections();
}
