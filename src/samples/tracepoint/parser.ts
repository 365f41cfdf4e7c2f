import type { TracepointField } from '../../perfdata/tracing/types';
import {
  BINARY_OPERATORS,
  combine,
  constant,
  type Expression,
  integerType,
  NO_DATA,
  UNARY_OPERATORS,
  type Value,
} from './expression';
import { HELPERS } from './helpers';

const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)'|\w+|->|<<|>>|[<>=!]=|&&|\|\||\S/gs;
/** The limits on the length of a print format, and on the nesting of its operators and brackets. */
const LENGTH_LIMIT = 1 << 16;
const NESTING_LIMIT = 400;
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', r: '\r', 0: '\0' };
const NAME = /^[a-z_]\w*$/i;

class Unsupported extends Error {}

function unquote(token: string): string {
  return token.slice(1, -1).replace(/\\(.)/gs, (_, letter: string) => ESCAPES[letter] ?? letter);
}

class Parser {
  private at = 0;
  private depth = 0;

  constructor(
    private readonly tokens: readonly string[],
    private readonly fields: readonly TracepointField[],
    private readonly longSize: number,
  ) {}

  /** Expressions between commas, up to `closer` ('' for the end). */
  list(closer: string): Expression[] {
    const items: Expression[] = [];
    while (!this.take(closer)) {
      items.push(this.conditional());
      if (this.peek() !== closer) this.expect(',');
    }
    return items;
  }

  private conditional(): Expression {
    const outerDepth = this.descend();
    let result = this.binary(0);
    if (this.take('?')) {
      const yes = this.peek() === ':' ? result : this.conditional();
      this.expect(':');
      const operands = [result, yes, this.conditional()];
      result = combine(operands, ([test, a, b]) => (test === undefined ? undefined : test === 0n ? b : a));
    }
    this.depth = outerDepth;
    return result;
  }

  private binary(lowestLevel: number): Expression {
    const outerDepth = this.depth;
    let left = this.unary();
    for (let operator; (operator = BINARY_OPERATORS.get(this.peek())) && operator.level >= lowestLevel;) {
      this.at++;
      this.descend();
      left = combine([left, this.binary(operator.level + 1)], operator.apply);
    }
    this.depth = outerDepth;
    return left;
  }

  private unary(): Expression {
    const operator = UNARY_OPERATORS.get(this.peek());
    const words = operator ? undefined : this.typeName(false);
    if (!operator && !words) return this.indexed();
    if (operator) this.at++;
    this.descend();
    const type = words && integerType(words, this.longSize);
    const cast = (value: bigint): bigint =>
      type ? BigInt[type.signed ? 'asIntN' : 'asUintN'](type.size * 8, value) : value;
    return combine([this.unary()], ([value]) => {
      if (typeof value === 'bigint') return (operator ?? cast)(value);
      return operator ? undefined : value;
    });
  }

  /** Takes a type in brackets. A lone name is one only if it is known, or if an operand follows. */
  private typeName(isCertain: boolean): string[] | undefined {
    if (this.peek() !== '(' || !NAME.test(this.peek(1))) return undefined;
    const words: string[] = [];
    while (NAME.test(this.peek(words.length + 1))) words.push(this.peek(words.length + 1));
    while (this.peek(words.length + 1) === '*') words.push('*');
    if (this.peek(words.length + 1) !== ')' || words[0] === 'REC') return undefined;
    const isType =
      isCertain || words.length > 1 || integerType(words, this.longSize) || /^[\w(~]/.test(this.peek(words.length + 2));
    if (isType) this.at += words.length + 2;
    return isType ? words : undefined;
  }

  private indexed(): Expression {
    const array = this.primary();
    if (!this.take('[')) return array;
    const { elementSize = 0, signed = false } = array.fields[0] ?? {};
    return combine([array, ...this.list(']')], ([bytes, index], data) =>
      Buffer.isBuffer(bytes) && typeof index === 'bigint'
        ? data.integerIn(bytes, Number(index) * elementSize, elementSize, signed)
        : undefined,
    );
  }

  private primary(): Expression {
    if (this.peek() === '(' && this.peek(1) === 'REC' && this.peek(2) === ')') {
      this.at += 3;
      this.expect('->');
      return this.field();
    }
    let token = this.tokens[this.at++] ?? '';
    if (token === '(') {
      const inner = this.conditional();
      this.expect(')');
      return inner;
    }
    if (token === '{') return combine(this.list('}'), (values) => values);
    if (token === 'REC' && this.take('->')) return this.field();
    if (token.length > 2 && token.startsWith("'")) return constant(BigInt(unquote(token).charCodeAt(0)));
    if (token.length > 1 && token.startsWith('"')) {
      for (token = unquote(token); this.peek().startsWith('"'); this.at++) token += unquote(this.peek());
      return constant(token);
    }
    const [, digits] = /^(0x[\da-f]{1,16}|0[0-7]{0,22}|[1-9]\d{0,19})[ul]*$/i.exec(token) ?? [];
    if (digits) return constant(BigInt(digits.replace(/^0(?=\d)/, '0o')));
    if (!NAME.test(token)) throw new Unsupported();
    return this.named(token);
  }

  private named(name: string): Expression {
    if (name === 'sizeof') {
      const words = this.typeName(true);
      const size = words && integerType(words, this.longSize)?.size;
      if (!words) throw new Unsupported();
      return constant(size === undefined ? undefined : BigInt(size));
    }
    if (!this.take('(')) return constant(name === 'true' || name === 'false' ? BigInt(name === 'true') : undefined);
    const helper = HELPERS.get(name.replace('__get_rel_', '__get_')) ?? ((): Value => undefined);
    if (!name.startsWith('__get_')) return combine(this.list(')'), helper);
    const field = this.field();
    this.expect(')');
    return combine([field], helper);
  }

  private field(): Expression {
    const name = this.tokens[this.at++];
    const field = this.fields.find((candidate) => candidate.name === name);
    if (!field) throw new Unsupported();
    return { evaluate: (data) => data.read(field), fields: [field] };
  }

  /** Returns the depth before. */
  private descend(): number {
    if (this.depth === NESTING_LIMIT) throw new Unsupported();
    return this.depth++;
  }

  private peek(ahead = 0): string {
    return this.tokens[this.at + ahead] ?? '';
  }

  private take(token: string): boolean {
    if (this.peek() !== token) return false;
    this.at++;
    return true;
  }

  private expect(token: string): void {
    if (!this.take(token)) throw new Unsupported();
  }
}

/** The format string and its arguments. Undefined for C that is more than expressions, or over the limits. */
export function parsePrintFormat(
  text: string,
  fields: readonly TracepointField[],
  longSize: number,
): { format: string; operands: Expression[] } | undefined {
  if (text.length > LENGTH_LIMIT) return undefined;
  try {
    const [first, ...operands] = new Parser(text.match(TOKEN) ?? [], fields, longSize).list('');
    const format = first?.evaluate(NO_DATA);
    return typeof format === 'string' ? { format, operands } : undefined;
  } catch (error) {
    if (error instanceof Unsupported) return undefined;
    throw error;
  }
}
