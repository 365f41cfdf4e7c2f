import { type AsyncHook, createHook, executionAsyncResource } from 'node:async_hooks';

/** Knows whose code this thread is running. */
export interface Switchable<Context> {
  readonly current: Context | undefined;
  /** Makes a context current, and returns the one to go back to. */
  enter(context: Context | undefined): Context | undefined;
}

/**
 * A hook that runs each callback in the context that made its timer, socket or promise. AsyncLocalStorage cannot serve:
 * it does not tell when a context is entered and left.
 */
export function callbackHook<Context>(thread: Switchable<Context>): AsyncHook {
  type Resource = Record<symbol, Context | undefined>;
  const owner = Symbol('perf-node.context');
  /** What was current outside each callback that is now on the stack. */
  const outer: (Context | undefined)[] = [];
  // No `destroy` hook: with one, Node tracks the collection of every promise.
  return createHook({
    init(_id, _type, _trigger, resource) {
      // Set even when there is no context, because Node reuses some resources.
      (resource as Resource)[owner] = thread.current;
    },
    before() {
      outer.push(thread.enter((executionAsyncResource() as Resource)[owner]));
    },
    // The callback in which the hook was enabled has no `before`, and pops undefined.
    after() {
      thread.enter(outer.pop());
    },
  });
}

export function runIn<Context, Result>(
  thread: Switchable<Context>,
  context: Context | undefined,
  work: () => Result,
): Result {
  const previous = thread.enter(context);
  try {
    return work();
  } finally {
    thread.enter(previous);
  }
}
