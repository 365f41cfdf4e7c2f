import { createHook, executionAsyncResource, type HookCallbacks } from 'node:async_hooks';
import type * as V8 from 'node:v8';

/** Knows whose code this thread is running. */
export interface Switchable<Context> {
  readonly current: Context | undefined;
  /** Makes a context current, and returns the one to go back to. */
  enter(context: Context | undefined): Context | undefined;
}

export interface CallbackHook {
  enable(): void;
  disable(): void;
}

/** Whether `createHook` has the option `trackPromises`. A Node that knows the option refuses a wrong value. */
function mayLeavePromisesOut(): boolean {
  try {
    createHook({ trackPromises: 'wrong' } as HookCallbacks);
    return false;
  } catch {
    return true;
  }
}

// eslint-disable-next-line @typescript-eslint/no-require-imports -- it is large, and a profiler without labels needs none
const promiseHooks = (): typeof V8.promiseHooks => (require('node:v8') as typeof V8).promiseHooks;

/**
 * A hook that runs each callback in the context that made its timer, socket or promise. AsyncLocalStorage cannot serve:
 * it does not tell when a context is entered and left.
 */
export function callbackHook<Context>(thread: Switchable<Context>): CallbackHook {
  type Resource = Record<symbol, Context | undefined>;
  const owner = Symbol('perf-node.context');
  /** What was current outside each callback that is now on the stack. */
  const outer: (Context | undefined)[] = [];
  // The callback in which the hook was enabled has no `before`, and pops undefined.
  const after = (): void => void thread.enter(outer.pop());
  // V8's own hooks cost a promise less than async_hooks, which gives each one two ids and a place on its stack.
  const trackPromises = !mayLeavePromisesOut();
  // No `destroy` hook: with one, Node tracks the collection of every promise.
  const hook = createHook({
    init(_id, _type, _trigger, resource) {
      // Set even when there is no context, because Node reuses some resources.
      (resource as Resource)[owner] = thread.current;
    },
    before() {
      outer.push(thread.enter((executionAsyncResource() as Resource)[owner]));
    },
    after,
    ...{ trackPromises },
  });
  const onPromises = {
    init(promise: object) {
      (promise as Resource)[owner] = thread.current;
    },
    before(promise: object) {
      outer.push(thread.enter((promise as Resource)[owner]));
    },
    after,
  };
  let stopPromises: (() => void) | undefined;
  return {
    enable() {
      hook.enable();
      if (!trackPromises) stopPromises ??= promiseHooks().createHook(onPromises) as () => void;
    },
    disable() {
      hook.disable();
      stopPromises?.();
      stopPromises = undefined;
    },
  };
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
