// Rust's two manglings, from the rustc book's "Symbol Mangling". Hashes and crate disambiguators are left out.
import { domainToUnicode } from 'node:url';

const LEGACY_ESCAPES: Record<string, string> = {
  SP: '@',
  BP: '*',
  RF: '&',
  LT: '<',
  GT: '>',
  LP: '(',
  RP: ')',
  C: ',',
};

/** `_ZN`, names led by their lengths, a hash and `E`. Undefined for anything else, such as C++. */
export function demangleLegacyRust(symbol: string): string | undefined {
  // Most are C++, which the pattern is slow to refuse.
  if (!symbol.includes('17h')) return undefined;
  let rest = /^_ZN(.+)17h[\da-f]{16}E(\..*)?$/.exec(symbol)?.[1];
  const names: string[] = [];
  while (rest) {
    const digits = /^[1-9]\d*/.exec(rest)?.[0] ?? '';
    const end = digits.length + Number(digits);
    if (!digits || end > rest.length) return undefined;
    names.push(rest.slice(digits.length, end).replace(/^_\$/, '$'));
    rest = rest.slice(end);
  }
  if (names.length === 0) return undefined;
  return names
    .join('::')
    .replace(/\.\.|\$(?:u([\da-f]{2,5})|([A-Z]{1,2}))\$/g, (whole, code?: string, name?: string) => {
      if (code) return String.fromCodePoint(parseInt(code, 16));
      return name ? (LEGACY_ESCAPES[name] ?? whole) : '::';
    });
}

const BASIC_TYPES = new Map(
  'ai8 bbool cchar df64 estr ff32 hu8 iisize jusize li32 mu32 ni128 ou128 p_ si16 tu16 u() v... xi64 yu64 z!'
    .split(' ')
    .map((entry) => [entry.charAt(0), entry.slice(1)]),
);
const BASE_62 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
/** Back references can make a short symbol stand for an enormous name. */
const STEP_LIMIT = 20_000;
const NESTING_LIMIT = 200;

class Malformed extends Error {}

class V0Parser {
  private at = 0;
  private steps = 0;
  private depth = 0;
  private lifetimes = 0;

  constructor(private readonly text: string) {}

  /** In an expression, generic arguments take `::` before them. */
  path(inExpression: boolean): string {
    return this.nested(() => {
      const tag = this.next();
      if (tag === 'B') return this.backReference(() => this.path(inExpression));
      if (tag === 'C') return this.identifier().name;
      if (tag === 'I')
        return `${this.path(inExpression)}${inExpression ? '::' : ''}<${this.list(() => this.argument()).join(', ')}>`;
      if (tag === 'N') return this.member(inExpression);
      if (tag === 'M' || tag === 'X') {
        // Where the impl was written is not shown.
        this.taggedNumber('s');
        this.path(false);
      } else if (tag !== 'Y') throw new Malformed();
      return tag === 'M' ? `<${this.type()}>` : `<${this.type()} as ${this.path(false)}>`;
    });
  }

  private member(inExpression: boolean): string {
    const space = this.next();
    const parent = this.path(inExpression);
    const { name, index } = this.identifier();
    if (space >= 'a') return name ? `${parent}::${name}` : parent;
    const kind = space === 'C' ? 'closure' : space === 'S' ? 'shim' : space;
    return `${parent}::{${kind}${name && `:${name}`}#${index}}`;
  }

  private argument(): string {
    if (this.take('L')) return this.lifetime(this.number());
    return this.take('K') ? this.constant() : this.type();
  }

  private type(): string {
    return this.nested(() => {
      const tag = this.next();
      switch (tag) {
        case 'A':
          return `[${this.type()}; ${this.constant()}]`;
        case 'S':
          return `[${this.type()}]`;
        case 'T': {
          const types = this.list(() => this.type());
          return `(${types.join(', ')}${types.length === 1 ? ',' : ''})`;
        }
        case 'R':
        case 'Q': {
          const lifetime = this.take('L') ? this.number() : 0;
          return `&${lifetime ? `${this.lifetime(lifetime)} ` : ''}${tag === 'Q' ? 'mut ' : ''}${this.type()}`;
        }
        case 'P':
        case 'O':
          return `*${tag === 'P' ? 'const' : 'mut'} ${this.type()}`;
        case 'F':
          return this.bound(() => this.signature());
        case 'D': {
          const traits = this.bound(() => this.list(() => this.trait()).join(' + '));
          const lifetime = this.taggedNumber('L') - 1;
          return `dyn ${traits}${lifetime > 0 ? ` + ${this.lifetime(lifetime)}` : ''}`;
        }
        case 'B':
          return this.backReference(() => this.type());
        default:
          if (!BASIC_TYPES.has(tag)) this.at--;
          return BASIC_TYPES.get(tag) ?? this.path(false);
      }
    });
  }

  private signature(): string {
    const unsafe = this.take('U') ? 'unsafe ' : '';
    const abi = this.take('K') ? `extern "${this.take('C') ? 'C' : this.name().replaceAll('_', '-')}" ` : '';
    const parameters = this.list(() => this.type()).join(', ');
    return `${unsafe}${abi}fn(${parameters})${this.take('u') ? '' : ` -> ${this.type()}`}`;
  }

  private trait(): string {
    let text = this.path(false);
    while (this.take('p'))
      text = `${text.endsWith('>') ? `${text.slice(0, -1)}, ` : `${text}<`}${this.name()} = ${this.type()}>`;
    return text;
  }

  private constant(): string {
    const tag = this.next();
    if (tag === 'p') return '_';
    if (tag === 'B') return this.nested(() => this.backReference(() => this.constant()));
    const [, minus, digits = ''] = this.match(/(n?)([\da-f]{0,32})_/y);
    const value = BigInt(`0x0${digits}`);
    if (tag === 'b') return String(value !== 0n);
    if (tag === 'c' && value <= 0x10ffff) return `'${String.fromCodePoint(Number(value))}'`;
    if (!/^[iu]/.test(BASIC_TYPES.get(tag) ?? '')) throw new Malformed();
    return `${minus ? '-' : ''}${value}`;
  }

  /** With the lifetimes that a `for<...>` brings into scope. */
  private bound(inner: () => string): string {
    const count = this.taggedNumber('G');
    if (count > NESTING_LIMIT) throw new Malformed();
    this.lifetimes += count;
    const names = Array.from({ length: count }, (_, index) => this.lifetime(count - index));
    const text = inner();
    this.lifetimes -= count;
    return count > 0 ? `for<${names.join(', ')}> ${text}` : text;
  }

  private lifetime(index: number): string {
    const level = this.lifetimes - index;
    if (level < 0) throw new Malformed();
    return index === 0 ? "'_" : level < 26 ? `'${BASE_62.charAt(10 + level)}` : `'_${level}`;
  }

  private identifier(): { index: number; name: string } {
    return { index: this.taggedNumber('s'), name: this.name() };
  }

  private name(): string {
    const [, unicode, length] = this.match(/(u?)(0|[1-9]\d*)_?/y);
    const name = this.text.slice(this.at, (this.at += Number(length)));
    this.steps += name.length >> 4;
    if (this.at > this.text.length) throw new Malformed();
    // Punycode, with an underscore for its hyphen.
    return unicode ? domainToUnicode(`xn--${name.replace(/_(?=[^_]*$)/, '-')}`) || name : name;
  }

  private number(): number {
    const [, digits = ''] = this.match(/([\da-zA-Z]*)_/y);
    return digits ? Array.from(digits).reduce((value, digit) => value * 62 + BASE_62.indexOf(digit), 0) + 1 : 0;
  }

  private taggedNumber(tag: string): number {
    return this.take(tag) ? this.number() + 1 : 0;
  }

  private backReference(parse: () => string): string {
    const target = this.number();
    const resume = this.at;
    this.at = target;
    const text = parse();
    this.at = resume;
    return text;
  }

  private list(item: () => string): string[] {
    const items: string[] = [];
    while (!this.take('E')) items.push(item());
    return items;
  }

  private nested(parse: () => string): string {
    if (++this.depth > NESTING_LIMIT || ++this.steps > STEP_LIMIT) throw new Malformed();
    const text = parse();
    this.depth--;
    return text;
  }

  private match(pattern: RegExp): RegExpExecArray {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (!found) throw new Malformed();
    this.at = pattern.lastIndex;
    return found;
  }

  private next(): string {
    if (this.at >= this.text.length) throw new Malformed();
    return this.text.charAt(this.at++);
  }

  private take(tag: string): boolean {
    if (this.text[this.at] !== tag) return false;
    this.at++;
    return true;
  }
}

/** `_R` and a path. Undefined for anything else. */
export function demangleRust(symbol: string): string | undefined {
  try {
    return new V0Parser(symbol.slice('_R'.length)).path(true);
  } catch (error) {
    if (error instanceof Malformed) return undefined;
    throw error;
  }
}
