import { DaemonSession } from './session';

/** Keeps the sessions that run in step with those that are wanted, one change at a time. */
export class SessionSet {
  /** In the order of the config. Undefined for one that could not be started. */
  private sessions = new Map<string, DaemonSession | undefined>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly base: string,
    private readonly env: NodeJS.ProcessEnv,
    private readonly log: (message: string) => void,
  ) {}

  get entries(): [string, DaemonSession | undefined][] {
    return [...this.sessions];
  }

  /**
   * Sessions that already run as wanted are left alone, and ended ones are restarted. Returns a message for each that
   * cannot start.
   */
  apply(wanted: ReadonlyMap<string, string>): Promise<string[]> {
    const done = this.queue.then(() => this.change(wanted));
    this.queue = done;
    return done;
  }

  private async change(wanted: ReadonlyMap<string, string>): Promise<string[]> {
    const outdated = this.entries.flatMap(([name, session]) =>
      session && session.run !== wanted.get(name) ? session : [],
    );
    await Promise.all(outdated.map((session) => session.stop()));
    const next = new Map<string, DaemonSession | undefined>();
    const problems: string[] = [];
    for (const [name, run] of wanted) {
      const current = this.sessions.get(name);
      try {
        next.set(name, current?.isRunning ? current : await this.start(name, run));
      } catch (error) {
        next.set(name, undefined);
        problems.push(`session '${name}' did not start: ${(error as Error).message}`);
      }
    }
    this.sessions = next;
    problems.forEach(this.log);
    return problems;
  }

  private async start(name: string, run: string): Promise<DaemonSession> {
    const session = await DaemonSession.start(name, run, this.base, this.env);
    this.log(`reconfig: running session [${name}:${session.pid}]: ${run}`);
    void session.ended.then((how) => {
      this.log(`session '${name}' ${how}`);
    });
    return session;
  }
}
