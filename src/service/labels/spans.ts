// Follows OpenTelemetry's active span. Its context manager tells nobody of a change, so two of its methods are wrapped.
// The symbols are those through which all copies of @opentelemetry/api 1.x work together, so none needs to be loaded.
import { runIn, type Switchable } from '../callback-hook';
import { innerScope, type Scope, type SpanIds } from './scope';

interface Context {
  getValue(key: symbol): { spanContext(): SpanIds & { traceFlags: number; isRemote?: boolean } } | undefined;
}

interface ContextManager {
  with: (context: Context, work: (...args: unknown[]) => unknown, ...rest: unknown[]) => unknown;
  /** Only in recent releases. */
  attach?: (context: Context) => { dispose: () => void };
}

const API = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');
const SAMPLED = 1;

const registeredManager = (): ContextManager | undefined =>
  (globalThis as Record<symbol, { context?: ContextManager } | undefined>)[API]?.context;

/** A span that is not sampled has no trace to link to, and a caller's span is another process's work. */
function spanIn(context: Context): SpanIds | undefined {
  const ids = context.getValue(SPAN)?.spanContext();
  return ids && ids.traceFlags & SAMPLED && !ids.isRemote ? ids : undefined;
}

export class SpanFollower {
  private manager: ContextManager | undefined;
  private unwrap: (() => void) | undefined;

  constructor(private readonly thread: Switchable<Scope>) {}

  /** Says whether there is a manager to follow. The SDK may start after us, so this is called again and again. */
  connect(): boolean {
    const manager = registeredManager();
    if (manager !== this.manager) {
      this.close();
      this.manager = manager;
      this.unwrap = manager && this.wrap(manager);
    }
    return manager !== undefined;
  }

  close(): void {
    this.unwrap?.();
    this.manager = this.unwrap = undefined;
  }

  private scopeFor(context: Context): Scope | undefined {
    const { current } = this.thread;
    const span = this.manager && spanIn(context);
    return span === current?.span ? current : innerScope(current, { span });
  }

  private wrap(manager: ContextManager): () => void {
    const { thread } = this;
    const original = { with: manager.with, attach: manager.attach };
    const wrapped: ContextManager = {
      with: (context, ...rest) =>
        runIn(thread, this.scopeFor(context), () => original.with.call(manager, context, ...rest)),
    };
    const { attach } = original;
    if (attach) {
      wrapped.attach = (context) => {
        const token = attach.call(manager, context);
        const { dispose } = token;
        const previous = thread.enter(this.scopeFor(context));
        token.dispose = () => {
          token.dispose = dispose;
          token.dispose();
          thread.enter(previous);
        };
        return token;
      };
    }
    Object.assign(manager, wrapped);
    return () => {
      // If other code has wrapped our wrapper since, ours has to stay. It then only passes calls on.
      for (const name of Object.keys(wrapped) as (keyof ContextManager)[]) {
        if (manager[name] === wrapped[name]) Object.assign(manager, { [name]: original[name] });
      }
    };
  }
}
