// perf's language for metrics, as in "d_ratio(cpu@x\,cmask\=1@, cycles) if #smt_on else 0".
import { PerfError } from '../../base/errors';

/** The operators, from the lowest precedence to the highest. All are left-associative. */
const LEVELS = [['|'], ['^'], ['&'], ['<', '>'], ['+', '-'], ['*', '/', '%']] as const;
const FUNCTIONS = ['min', 'max', 'd_ratio'] as const;
const QUESTIONS = ['source_count', 'has_event', 'strcmp_cpuid_str'] as const;

export type Operator = (typeof LEVELS)[number][number] | (typeof FUNCTIONS)[number];

export type Expression =
  | { kind: 'number'; value: number }
  | { kind: 'name' | 'literal' | (typeof QUESTIONS)[number]; name: string }
  | { kind: 'chain'; first: Expression; rest: [Operator, Expression][] }
  | { kind: 'choice'; condition: Expression; yes: Expression; no: Expression };

const MAX_LENGTH = 65536;
const MAX_NESTING = 100;

const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/y;
const NAME = /(?:[\w.:@?]|\\[-,=])+/y;
const LITERAL = /#[\w.]+/y;
const SPACE = /\s*/y;

export function metricError(message: string, hint?: string): PerfError {
  return new PerfError('ERR_METRIC', message, { hint });
}

interface Token {
  kind: 'number' | 'name' | 'literal' | 'mark';
  /** Empty at the end of the expression. */
  text: string;
  at: number;
}

function tokenAt(source: string, from: number): Token {
  const match = (pattern: RegExp, at: number): string => {
    pattern.lastIndex = at;
    return pattern.exec(source)?.[0] ?? '';
  };
  const at = from + match(SPACE, from).length;
  const [number, name, literal] = [match(NUMBER, at), match(NAME, at), match(LITERAL, at)];
  if (literal) return { kind: 'literal', text: literal, at };
  // A name may begin with a digit, so the longer match wins.
  if (number && number.length >= name.length) return { kind: 'number', text: number, at };
  if (name && name !== 'if' && name !== 'else') return { kind: 'name', text: name, at };
  return { kind: 'mark', text: name || source.charAt(at), at };
}

class Parser {
  private token: Token;
  private depth = 0;

  constructor(private readonly source: string) {
    this.token = tokenAt(source, 0);
  }

  whole(): Expression {
    const expression = this.choice();
    this.expect('');
    return expression;
  }

  private choice(): Expression {
    return this.nested(() => {
      const yes = this.chain(0);
      if (!this.accept('if')) return yes;
      const condition = this.chain(0);
      this.expect('else');
      return { kind: 'choice', condition, yes, no: this.choice() };
    });
  }

  private chain(level: number): Expression {
    const operators: readonly Operator[] | undefined = LEVELS[level];
    if (!operators) return this.operand();
    const first = this.chain(level + 1);
    const rest: [Operator, Expression][] = [];
    for (let operator; (operator = operators.find((candidate) => this.accept(candidate)));) {
      rest.push([operator, this.chain(level + 1)]);
    }
    return rest.length === 0 ? first : { kind: 'chain', first, rest };
  }

  private operand(): Expression {
    if (this.accept('-')) {
      return { kind: 'chain', first: { kind: 'number', value: 0 }, rest: [['-', this.nested(() => this.operand())]] };
    }
    if (this.accept('(')) return this.upTo(')');
    const { kind, text } = this.token;
    if (kind === 'mark') throw this.unexpected('a number, a name or (');
    if (kind !== 'name') {
      this.advance();
      return kind === 'number' ? { kind, value: Number(text) } : { kind, name: text.toLowerCase() };
    }
    const name = this.name();
    const operator = FUNCTIONS.find((candidate) => candidate === name);
    const question = QUESTIONS.find((candidate) => candidate === name);
    if (operator && this.accept('('))
      return { kind: 'chain', first: this.upTo(','), rest: [[operator, this.upTo(')')]] };
    if (!question || !this.accept('(')) return { kind, name };
    const event = this.name();
    this.expect(')');
    return { kind: question, name: event };
  }

  private name(): string {
    const { kind, text } = this.token;
    if (kind !== 'name') throw this.unexpected('an event');
    this.advance();
    return text.replaceAll('\\', '').replaceAll('@', '/');
  }

  private upTo(mark: string): Expression {
    const expression = this.choice();
    this.expect(mark);
    return expression;
  }

  private nested(read: () => Expression): Expression {
    if (++this.depth > MAX_NESTING) throw metricError(`its expression nests more than ${MAX_NESTING} deep`);
    const expression = read();
    this.depth--;
    return expression;
  }

  private advance(): void {
    this.token = tokenAt(this.source, this.token.at + this.token.text.length);
  }

  private accept(mark: string): boolean {
    const isNext = this.token.kind === 'mark' && this.token.text === mark;
    if (isNext) this.advance();
    return isNext;
  }

  private expect(mark: string): void {
    if (!this.accept(mark)) throw this.unexpected(mark || 'an operator');
  }

  private unexpected(wanted: string): PerfError {
    const { text, at } = this.token;
    const found = text ? `has '${text}' at character ${at + 1}` : 'ends';
    return metricError(`its expression ${found}, where ${wanted} should be`);
  }
}

export function parseExpression(source: string): Expression {
  if (source.length > MAX_LENGTH) throw metricError(`its expression is longer than ${MAX_LENGTH} characters`);
  return new Parser(source).whole();
}
