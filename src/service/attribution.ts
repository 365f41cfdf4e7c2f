import { type AsyncHook, createHook, executionAsyncResource } from 'node:async_hooks';
import { addGains, type Gains, type ThreadLedger } from './thread-ledger';

/** What one run has cost so far, with the runs inside it. */
export interface Account {
  readonly gains: Gains;
  parent: Account | undefined;
  isOpen: boolean;
}

type Resource = Record<symbol, Account | undefined>;

/** What a run leaves behind goes on in the name of the run around it. */
function nearestOpen(account: Account | undefined): Account | undefined {
  while (account && !account.isOpen) account = account.parent;
  return account;
}

/**
 * Charges each stretch of this thread to the run whose code it was. An async resource belongs to the run that made it.
 * AsyncLocalStorage cannot do this: it does not tell when a context is entered and left.
 */
export class Attribution {
  readonly attributed: Gains;
  readonly unattributed: Gains;
  private current: Account | undefined;
  /** Who was current outside each callback that is now on the stack. */
  private readonly outer: (Account | undefined)[] = [];
  private readonly hook: AsyncHook;
  private isStopped = false;

  constructor(private readonly ledger: ThreadLedger) {
    this.attributed = ledger.noGains();
    this.unattributed = ledger.noGains();
    const owner = Symbol('perf-node.account');
    // No `destroy` hook: with one, Node tracks the collection of every promise.
    this.hook = createHook({
      init: (_id, _type, _trigger, resource) => {
        // Also when there is no run, since Node uses some resources again.
        (resource as Resource)[owner] = this.current;
      },
      before: () => {
        this.outer.push(this.enter((executionAsyncResource() as Resource)[owner]));
      },
      // The callback in which the hook was enabled has no `before`, and pops undefined.
      after: () => {
        this.enter(this.outer.pop());
      },
    });
    if (ledger.isCounting) this.hook.enable();
  }

  open(): Account {
    return { gains: this.ledger.noGains(), parent: nearestOpen(this.current), isOpen: true };
  }

  /** Makes an account current, and returns the one to go back to. */
  enter(account: Account | undefined): Account | undefined {
    const previous = this.current;
    const next = nearestOpen(account);
    if (next !== previous) {
      this.settle();
      this.current = next;
    }
    return previous;
  }

  close(account: Account): void {
    if (this.current) this.settle();
    account.isOpen = false;
    // Else runs that each start the next would form a chain without end.
    account.parent = nearestOpen(account.parent);
    this.current = nearestOpen(this.current);
  }

  /** Brings every sum up to now. */
  settle(): void {
    if (this.isStopped) return;
    const stretch = this.ledger.cut();
    addGains(this.current ? this.attributed : this.unattributed, stretch);
    for (let account = this.current; account; account = account.parent) {
      if (account.isOpen) addGains(account.gains, stretch);
    }
  }

  stop(): void {
    this.settle();
    this.isStopped = true;
    this.hook.disable();
  }
}
