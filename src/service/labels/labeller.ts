import { performance } from 'node:perf_hooks';
import { groupBy } from '../../base/group-by';
import { monotonicMs } from '../../stalls/stack-reader';
import { callbackHook, runIn, type Switchable } from '../callback-hook';
import { LabelBoard } from './board';
import { innerScope, type LabelledRequest, type Labels, labelsOf, mergedLabels, type Scope } from './scope';
import { SpanFollower } from './spans';
import { SwitchLog } from './switch-log';

/** What one profiler wants of its thread's labels. */
export interface LabelNeeds {
  spans: boolean;
  /** The current labels are to be on the board at all times. */
  board: boolean;
}

/** How far back a stall, or a second profiler, may still ask. */
const KEPT_MS = 5000;
const STALL_PROBES = 25;

/** What to add to a sample's time to get `performance.now()`, which is cheaper to read. The least of five tries is the closest. */
function clockOffsetMs(): number {
  return Math.min(...Array.from({ length: 5 }, () => -monotonicMs() + performance.now()));
}

/** Keeps track of this thread's labels for all of its profilers. It costs nothing before the first label. */
export class Labeller implements Switchable<Scope> {
  /** Undefined while this thread has no profiler. */
  static active: Labeller | undefined;
  current: Scope | undefined;
  readonly board = new LabelBoard();
  private readonly holders = new Set<LabelNeeds>();
  private readonly hook = callbackHook(this);
  private readonly spans = new SpanFollower(this);
  private readonly offsetMs = clockOffsetMs();
  private log: SwitchLog<Scope> | undefined;
  private usesBoard = false;

  static hold(needs: LabelNeeds): Labeller {
    const labeller = (Labeller.active ??= new Labeller());
    labeller.holders.add(needs);
    labeller.usesBoard ||= needs.board;
    if (needs.spans) labeller.followSpans();
    return labeller;
  }

  release(needs: LabelNeeds): void {
    this.holders.delete(needs);
    if (![...this.holders].some(({ spans }) => spans)) this.spans.close();
    if (this.holders.size > 0) return;
    this.hook.disable();
    this.log = Labeller.active = undefined;
  }

  /** False while OpenTelemetry has no context manager. */
  followSpans(): boolean {
    this.start();
    return this.spans.connect();
  }

  enter(scope: Scope | undefined): Scope | undefined {
    const previous = this.current;
    if (scope === previous) return previous;
    this.current = scope;
    this.log?.add(performance.now(), scope);
    this.refreshBoard();
    return previous;
  }

  /** Puts the current labels on the board. Call it also when they change within a scope, as when a route becomes known. */
  refreshBoard(): void {
    if (this.usesBoard) this.board.post(this.current && labelsOf(this.current, performance.now(), true));
  }

  withLabels<Result>(labels: Labels, work: () => Result): Result {
    this.start();
    return runIn(this, innerScope(this.current, { labels: mergedLabels(this.current?.labels, labels) }), work);
  }

  scopeOf(request: LabelledRequest): Scope {
    this.start();
    return innerScope(this.current, { request });
  }

  /** The labels at each of these ascending times of CLOCK_MONOTONIC. Null where the log no longer reaches. */
  labelsAt(timesMs: readonly number[]): (Labels | null)[] {
    const { log } = this;
    const times = timesMs.map((timeMs) => timeMs + this.offsetMs);
    const found = times.map((time) => (log?.reaches(time) === false ? null : labelsOf(log?.at(time), time)));
    log?.forgetBefore((times[0] ?? 0) - KEPT_MS);
    return found;
  }

  /** The labels that were current for the most of that time. */
  labelsDuring(startMs: number, durationMs: number): Labels {
    const seen = Array.from({ length: STALL_PROBES }, (_, index) => {
      const time = startMs + this.offsetMs + (durationMs * (index + 0.5)) / STALL_PROBES;
      return this.log?.reaches(time) ? [labelsOf(this.log.at(time), time)] : [];
    });
    const [commonest] = [...groupBy(seen.flat(), (labels) => JSON.stringify(labels)).values()].sort(
      (a, b) => b.length - a.length,
    );
    return commonest?.[0] ?? {};
  }

  private start(): void {
    if (this.log || Labeller.active !== this) return;
    this.log = new SwitchLog();
    this.hook.enable();
    this.board.startLabelling();
  }
}
