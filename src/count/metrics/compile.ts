// Turns a metric's expression into a function of its events' counts.
import { type Expression, metricError, type Operator, parseExpression } from './syntax';

/** What the names in an expression stand for. */
export interface Environment {
  /** The metric with this name. Undefined means that the name is an event's. */
  metric(name: string): { name: string; expression: string } | undefined;
  literal(name: string): number;
  /** Whether the processor is one that this pattern of a mapfile covers. */
  isCpu(pattern: string): boolean;
  /** How many PMUs count this event; 0 if the machine lacks it. */
  sourceCount(event: string): number;
}

/** Takes each event's count, in a new array each time, as it is a cache key. NaN or division by 0 gives NaN. */
type Evaluate = (counts: readonly number[]) => number;

export interface Compiled {
  /** The events that it needs, except those in an `if` branch that this machine never takes. */
  events: string[];
  evaluate: Evaluate;
  /** The metric uses an event's retirement latency, which counting cannot measure. */
  lacksLatency: boolean;
}

/** The deepest nesting of operators and of references to other metrics. */
const MAX_DEPTH = 500;

const onIntegers = (apply: (a: bigint, b: bigint) => bigint) => (a: number, b: number) =>
  Number.isFinite(a) && Number.isFinite(b) ? Number(apply(BigInt(Math.trunc(a)), BigInt(Math.trunc(b)))) : NaN;

const OPERATIONS: Record<Operator, (a: number, b: number) => number> = {
  '|': onIntegers((a, b) => a | b),
  '^': onIntegers((a, b) => a ^ b),
  '&': onIntegers((a, b) => a & b),
  '<': (a, b) => Number(a < b),
  '>': (a, b) => Number(a > b),
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => (b === 0 ? NaN : a / b),
  '%': (a, b) => Math.trunc(a) % Math.trunc(b),
  min: Math.min,
  max: Math.max,
  d_ratio: (a, b) => (b === 0 ? 0 : a / b),
};

/** A plain number if the value is known before counting, and otherwise a function. */
type Term = number | Evaluate;

const valueOf = (term: Term, counts: readonly number[]): number => (typeof term === 'number' ? term : term(counts));

/** An event with the modifier R. Tables give it a limit, as in min(cpu_core@EVENT@R, 7). */
const isLatency = (expression: Expression): boolean => expression.kind === 'name' && /[/:]R$/.test(expression.name);

/** Caches the last result, so that a metric which others refer to many times is computed once. */
function remembering(evaluate: Evaluate): Evaluate {
  let last: { counts: readonly number[]; value: number } | undefined;
  return (counts) => (last?.counts === counts ? last : (last = { counts, value: evaluate(counts) })).value;
}

/** Caches parsed expressions, because many metrics refer to the same few. */
const parsed = new WeakMap<object, Expression>();

class Compiler {
  readonly events = new Map<string, number>();
  lacksLatency = false;
  private readonly metrics = new Map<string, Term>();
  private readonly inProgress: string[] = [];
  private depth = 0;

  constructor(private readonly environment: Environment) {}

  metric(metric: { name: string; expression: string }): Term {
    const { name } = metric;
    let term = this.metrics.get(name);
    if (term !== undefined) return term;
    if (this.inProgress.includes(name))
      throw metricError(`it goes in a circle: ${[...this.inProgress, name].join(' -> ')}`);
    this.inProgress.push(name);
    const expression = parsed.get(metric) ?? parseExpression(metric.expression);
    parsed.set(metric, expression);
    term = this.term(expression);
    this.inProgress.pop();
    if (typeof term !== 'number') term = remembering(term);
    this.metrics.set(name, term);
    return term;
  }

  private term(expression: Expression): Term {
    if (++this.depth > MAX_DEPTH)
      throw metricError(`with the metrics that it uses, it nests more than ${MAX_DEPTH} deep`);
    const term = this.termOf(expression);
    this.depth--;
    return term;
  }

  private termOf(expression: Expression): Term {
    switch (expression.kind) {
      case 'number':
        return expression.value;
      case 'literal':
        return this.environment.literal(expression.name);
      case 'source_count':
        return this.environment.sourceCount(expression.name);
      case 'has_event':
        return Number(this.environment.sourceCount(expression.name) > 0);
      case 'strcmp_cpuid_str':
        return Number(this.environment.isCpu(expression.name));
      case 'name':
        this.lacksLatency ||= isLatency(expression);
        return isLatency(expression) ? NaN : this.named(expression.name);
      case 'chain':
        return this.chain(expression);
      case 'choice':
        return this.choice(expression);
    }
  }

  private named(name: string): Term {
    const metric = this.environment.metric(name);
    // A metric may be named after the event that it wraps.
    if (metric && metric.name !== this.inProgress.at(-1)) return this.metric(metric);
    const index = this.events.get(name) ?? this.events.size;
    this.events.set(name, index);
    return (counts) => counts[index] ?? NaN;
  }

  private chain({ first, rest }: Expression & { kind: 'chain' }): Term {
    const start = this.term(first);
    const [operator, limit] = rest[0] ?? [];
    if (operator === 'min' && limit && isLatency(first)) return this.term(limit);
    const steps = rest.map(([each, operand]) => ({ apply: OPERATIONS[each], term: this.term(operand) }));
    const evaluate: Evaluate = (counts) => {
      let value = valueOf(start, counts);
      for (const { apply, term } of steps) {
        const operand = valueOf(term, counts);
        if (Number.isNaN(value) || Number.isNaN(operand)) return NaN;
        value = apply(value, operand);
      }
      return value;
    };
    return typeof start === 'number' && steps.every(({ term }) => typeof term === 'number') ? evaluate([]) : evaluate;
  }

  private choice(expression: Expression & { kind: 'choice' }): Term {
    const condition = this.term(expression.condition);
    if (typeof condition === 'number')
      return Number.isNaN(condition) ? NaN : this.term(condition ? expression.yes : expression.no);
    const [yes, no] = [this.term(expression.yes), this.term(expression.no)];
    return (counts) => {
      const chosen = condition(counts);
      return Number.isNaN(chosen) ? NaN : valueOf(chosen ? yes : no, counts);
    };
  }
}

export function compileMetric(metric: { name: string; expression: string }, environment: Environment): Compiled {
  const compiler = new Compiler(environment);
  const term = compiler.metric(metric);
  const { events, lacksLatency } = compiler;
  return { events: [...events.keys()], evaluate: (counts) => valueOf(term, counts), lacksLatency };
}
