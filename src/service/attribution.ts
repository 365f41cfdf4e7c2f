import { callbackHook, type Switchable } from './callback-hook';
import { addGains, type Gains, type ThreadLedger } from './thread-ledger';

/** What one run has cost so far, with the runs inside it. */
export interface Account {
  readonly gains: Gains;
  parent: Account | undefined;
  isOpen: boolean;
}

/** Work that outlasts its run is charged to the nearest run around it that is still open. */
function nearestOpen(account: Account | undefined): Account | undefined {
  while (account && !account.isOpen) account = account.parent;
  return account;
}

/** Charges each stretch of this thread to the run whose code it was. An async resource belongs to the run that made it. */
export class Attribution implements Switchable<Account> {
  readonly attributed: Gains;
  readonly unattributed: Gains;
  current: Account | undefined;
  private readonly hook = callbackHook(this);
  private isStopped = false;

  constructor(private readonly ledger: ThreadLedger) {
    this.attributed = ledger.noGains();
    this.unattributed = ledger.noGains();
    if (ledger.isCounting) this.hook.enable();
  }

  open(): Account {
    return { gains: this.ledger.noGains(), parent: nearestOpen(this.current), isOpen: true };
  }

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
    // Skip closed parents, or runs that each start the next would keep an endless chain of accounts alive.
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
