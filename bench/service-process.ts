import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { scratch } from './harness';

export type Instrument = 'meter' | 'hooks' | 'profiler' | 'labels' | 'stalls' | 'datadog';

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

// By the clock, so that a host that changes its speed does not change the work.
const WORK = `export function work(ms: number): number {
  let sum = 0;
  for (const end = performance.now() + ms; performance.now() < end; ) {
    for (let step = 0; step < 200; step++) sum += Math.sqrt(step);
  }
  return sum;
}`;
/** This many give a source map of 10 MB. */
const OTHER_FUNCTIONS = 80_000;

let bundle: string | undefined;

/** The handler's work, at the end of a large compiled file. */
function buildBundle(): string {
  const others = Array.from(
    { length: OTHER_FUNCTIONS },
    (_, n) => `function other${n}(a: number, b: number) {\n  return a * ${n} + b;\n}\n`,
  );
  const { code, map } = transformSync(others.join('') + WORK, {
    loader: 'ts',
    format: 'cjs',
    sourcemap: true,
    sourcefile: 'app.ts',
    treeShaking: false,
  });
  const folder = scratch('bundle');
  mkdirSync(folder);
  writeFileSync(join(folder, 'app.js'), `${code}//# sourceMappingURL=app.js.map\n`);
  writeFileSync(join(folder, 'app.js.map'), map);
  console.log(`  the handler has a source map of ${(map.length / 1e6).toFixed(1)} MB`);
  return join(folder, 'app.js');
}

/** fixtures/service.js, running. It ends with this process. */
export class Service {
  url = '';
  private readonly child: ChildProcess;
  private readonly exited = new AbortController();

  private constructor(workMs: number, intervalMs: number, execPath: string) {
    const program = join(__dirname, 'fixtures', 'service.js');
    this.child = fork(program, [String(workMs), String(intervalMs), (bundle ??= buildBundle())], {
      execPath,
      execArgv: ['--expose-gc'],
    });
    this.child.on('exit', () => {
      this.exited.abort();
    });
  }

  static async start(workMs: number, intervalMs: number, node = process.execPath): Promise<Service> {
    const service = new Service(workMs, intervalMs, node);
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
