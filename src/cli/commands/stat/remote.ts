// `--control`: passes commands to whichever run is in progress.
import type { StatPlan } from '../../../count/stat/plan';
import type { EventSwitch } from '../../../count/stat/run';
import { Control } from '../../../system/control';
import { checkInherited } from './destination';

export interface Listener {
  onStop(): void;
  onNews(message: string): void;
  onProblem(message: string): void;
}

export class Remote {
  private readonly control: Control;
  /** A command that comes between runs waits for the next. */
  private running: Promise<EventSwitch>;
  private announce: (eventSwitch: EventSwitch) => void = () => undefined;

  constructor(
    channel: string,
    inherited: readonly unknown[],
    private readonly plan: StatPlan,
    private readonly listener: Listener,
  ) {
    for (const fd of /^fd:(\d+)(?:,(\d+))?$/.exec(channel)?.slice(1) ?? [])
      checkInherited(Number(fd), inherited, '--control');
    this.control = Control.open(channel);
    this.running = this.nextRun();
  }

  listen(): Promise<void> {
    return this.control.listen(
      (command) => this.obey(command),
      (message) => {
        this.listener.onProblem(message);
      },
    );
  }

  runStarted(eventSwitch: EventSwitch): void {
    this.announce(eventSwitch);
  }

  runEnded(): void {
    const waiting = this.announce;
    this.running = this.nextRun();
    // A command may still be waiting, if the run ended during its delay. Pass it on to the next run.
    void this.running.then(waiting);
  }

  close(): void {
    this.control.close();
  }

  private nextRun(): Promise<EventSwitch> {
    return new Promise((resolve) => (this.announce = resolve));
  }

  private async obey(command: string): Promise<boolean> {
    const [, verb, event] = /^(\S+)(?:\s+(.+))?$/s.exec(command) ?? [];
    const eventSwitch = await this.running;
    if (verb === 'enable' || verb === 'disable') {
      if (eventSwitch.turn(verb === 'enable', event))
        this.listener.onNews(`${event ? `Event ${event}` : 'Events'} ${verb}d`);
      else this.listener.onProblem(`cannot ${command}: no such event is being counted`);
    } else if (verb === 'evlist') {
      for (const { name } of this.plan.groups.flatMap(({ members }) => members)) this.listener.onNews(name);
    } else if (verb === 'stop') {
      this.listener.onStop();
    } else {
      return verb === 'ping' || verb === 'snapshot';
    }
    return true;
  }
}
