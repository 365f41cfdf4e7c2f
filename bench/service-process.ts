import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export type Instrument = 'meter' | 'profiler' | 'datadog';

export type Reading = Record<
  | 'served'
  | 'wallMs'
  | 'threadMs'
  | 'processMs'
  | 'longestMs'
  | 'delayMs'
  | 'rssMb'
  | 'descriptors'
  | 'delivered'
  | 'dropped',
  number
>;

/** fixtures/service.js, running. It ends with this process. */
export class Service {
  url = '';
  private readonly child: ChildProcess;
  private readonly exited = new AbortController();

  private constructor(workMs: number, intervalMs: number) {
    const program = join(__dirname, 'fixtures', 'service.js');
    this.child = fork(program, [String(workMs), String(intervalMs)], { execArgv: ['--expose-gc'] });
    this.child.on('exit', () => {
      this.exited.abort();
    });
  }

  static async start(workMs: number, intervalMs: number): Promise<Service> {
    const service = new Service(workMs, intervalMs);
    service.url = `http://127.0.0.1:${String(await service.answer())}/`;
    return service;
  }

  async tell(...message: ['start', Instrument] | ['stop' | 'watch' | 'collect']): Promise<void> {
    this.child.send(message);
    await this.answer();
  }

  async read(): Promise<Reading> {
    this.child.send(['read']);
    return (await this.answer()) as Reading;
  }

  close(): void {
    this.child.disconnect();
  }

  private async answer(): Promise<unknown> {
    return ((await once(this.child, 'message', { signal: this.exited.signal })) as unknown[])[0];
  }
}
