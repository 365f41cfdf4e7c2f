import { messageOf } from '../status';
import type { EncodedWindow, ProfileWindow } from './messages';

/** Hands windows to a callback, one at a time. It drops a window instead of queueing it, so a slow callback costs no memory. */
export class Delivery {
  delivered = 0;
  dropped = 0;
  lastDrop: string | undefined;
  /** The call in progress. It never rejects. */
  pending: Promise<void> | undefined;
  private droppedAtLastDelivery = 0;

  constructor(private readonly onProfile: (window: ProfileWindow) => unknown) {}

  offer(window: EncodedWindow): void {
    if (this.pending) this.drop('onProfile was still busy with an earlier window');
    else this.pending = this.deliver(window).finally(() => (this.pending = undefined));
  }

  drop(reason: string): void {
    this.dropped++;
    this.lastDrop = reason;
  }

  private async deliver({ pprof, ...window }: EncodedWindow): Promise<void> {
    const { dropped, onProfile } = this;
    const droppedBefore = dropped - this.droppedAtLastDelivery;
    try {
      await onProfile({ ...window, pprof: Buffer.from(pprof.buffer, pprof.byteOffset, pprof.length), droppedBefore });
      this.delivered++;
      this.droppedAtLastDelivery = dropped;
    } catch (error) {
      this.drop(`onProfile failed: ${messageOf(error)}`);
    }
  }
}
