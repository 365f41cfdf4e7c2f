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

  /** `isRoutine` means that `describe` is being called from a hook, at every switch. It must not run the service's code then. */
  constructor(private describe: (isRoutine: boolean) => Labels) {}

  /** Lets go of the request. Later work in its scope, such as that of a pooled socket, no longer gets its labels. */
  end(labels: Labels): void {
    this.describe = () => labels;
    this.endMs = performance.now();
  }

  labelsAt(timeMs: number, isRoutine: boolean): Labels | undefined {
    return timeMs <= this.endMs ? this.describe(isRoutine) : undefined;
  }
}

/** Everything that gives a piece of code its labels. An inner scope copies the outer one, so it keeps no chain alive. */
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
