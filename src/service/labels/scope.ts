import { performance } from 'node:perf_hooks';
import { invalidArgument } from '../../base/errors';
import { clipped } from '../../base/printable';

export type Labels = Readonly<Record<string, string>>;

/** The names by which Pyroscope finds the samples of a trace or span. */
export const SPAN_LABELS = ['trace_id', 'span_id'] as const;

const MOST_LABELS = 16;
const LONGEST_TEXT = 200;

export interface SpanIds {
  traceId: string;
  spanId: string;
}

/** A request's route is known only once a router has seen it, so its labels are asked for as late as possible. */
export class LabelledRequest {
  private endMs = Infinity;

  /** With `isRoutine`, it is asked at every switch, and must not call the service's own code. */
  constructor(private describe: (isRoutine: boolean) => Labels) {}

  /** Lets go of the request. What that leaves behind, such as a pooled socket, is not its work. */
  end(labels: Labels): void {
    this.describe = () => labels;
    this.endMs = performance.now();
  }

  labelsAt(timeMs: number, isRoutine: boolean): Labels | undefined {
    return timeMs <= this.endMs ? this.describe(isRoutine) : undefined;
  }
}

/** All that labels a stretch of code. An inner scope copies the outer, so that no chain of them can grow. */
export interface Scope {
  readonly labels: Labels | undefined;
  readonly request: LabelledRequest | undefined;
  readonly span: SpanIds | undefined;
}

export function innerScope(outer: Scope | undefined, part: Partial<Scope>): Scope {
  return { labels: outer?.labels, request: outer?.request, span: outer?.span, ...part };
}

/** `timeMs` is as `performance.now()` gives it. */
export function labelsOf(scope: Scope | undefined, timeMs: number, isRoutine = false): Labels {
  const span = scope?.span && { [SPAN_LABELS[0]]: scope.span.traceId, [SPAN_LABELS[1]]: scope.span.spanId };
  return { ...scope?.request?.labelsAt(timeMs, isRoutine), ...span, ...scope?.labels };
}

export function checkLabels(labels: unknown): Labels {
  const isObject = typeof labels === 'object' && labels !== null && !Array.isArray(labels);
  if (isObject && Object.values(labels).every((value) => typeof value === 'string')) return labels as Labels;
  throw invalidArgument('labels must be an object of strings');
}

/** A copy of both, with each name and value cut to length. */
export function mergedLabels(outer: Labels | undefined, inner: Labels): Labels {
  const merged = { ...outer };
  for (const [name, value] of Object.entries(inner)) merged[clipped(name, LONGEST_TEXT)] = clipped(value, LONGEST_TEXT);
  if (Object.keys(merged).length <= MOST_LABELS) return merged;
  throw invalidArgument(`withLabels allows ${MOST_LABELS} labels, those of the calls around it included`);
}
