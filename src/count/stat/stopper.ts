/** The part of AbortSignal that a run needs. */
export interface StopSignal {
  readonly aborted: boolean;
  addEventListener(type: 'abort', listener: () => void): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

/** A minimal AbortController and AbortSignal in one. Loading Node's takes a millisecond, which slows a short `stat`. */
export class Stopper implements StopSignal {
  aborted = false;
  private readonly listeners = new Set<() => void>();

  readonly abort = (): void => {
    if (this.aborted) return;
    this.aborted = true;
    for (const listener of this.listeners) listener();
  };

  addEventListener(_type: 'abort', listener: () => void): void {
    this.listeners.add(listener);
  }

  removeEventListener(_type: 'abort', listener: () => void): void {
    this.listeners.delete(listener);
  }
}
