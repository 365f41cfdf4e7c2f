// The programs whose JavaScript frames the benchmarks judge, on each supported Node.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Frame } from '../dist/samples/frames';
import type { ResolvedSample } from '../dist/samples/sample';
import { ROOT, skip } from './harness';

export const TSC = [
  require.resolve('typescript/lib/tsc.js'),
  ...'--ignoreConfig --noEmit --skipLibCheck --target es2023 --module commonjs --types node'.split(' '),
  ...['--typeRoots', join(ROOT, 'node_modules/@types'), join(ROOT, 'src/samples/resolver.ts')],
];

/** The tests' own judges, in test/record/js/oracles.js. */
export const oracles = createRequire(__filename)('../test/record/js/oracles') as {
  WITNESS: string;
  NAMED_TWICE: `auto,${number}`;
  CHURN: string[];
  eachStack(data: string, visit: (sample: ResolvedSample, frames: Frame[]) => void): Promise<void>;
  coverage(data: string): Promise<Record<'frames' | 'named' | 'stacks' | 'allNamed' | 'whole', number>>;
  againstListener(data: string): Promise<{ compared: number; wrong: unknown[] }>;
  againstV8(data: string, traces: string): Promise<{ tiers: Record<string, Record<'frames' | 'agree', number>> }>;
  wrongRounds(data: string, stdout: string): Promise<{ found: number; wrong: unknown[] }>;
};

export const percent = (part: number, whole: number, atLeast?: number) => ({
  ours: (100 * part) / whole,
  unit: '%',
  atLeast,
});

/** NODES=24,26 chooses among them. */
export async function eachNode(body: (title: string, node: string) => Promise<void>): Promise<void> {
  for (const major of (process.env.NODES ?? '20,22,24,26').split(',')) {
    const node = join(ROOT, 'build', 'nodes', major, 'node');
    if (existsSync(node)) await body(`Node ${major}`, node);
    else skip(`Node ${major}`, 'that Node, which `npm test` fetches');
  }
}

export interface Server {
  pid: number;
  /** Gives the requests that it served in a second. */
  load(seconds: number): Promise<number>;
}

/** `command` is what comes before the script. */
export async function withServer<Result>(
  [program = '', ...args]: readonly string[],
  env: NodeJS.ProcessEnv,
  body: (server: Server) => Promise<Result>,
): Promise<Result> {
  const script = join(__dirname, 'fixtures', 'middlewares.js');
  const child = spawn(program, [...args, script], {
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  try {
    const [pid, port] = String((await once(child.stdout, 'data'))[0])
      .trim()
      .split(' ');
    return await body({
      pid: Number(pid),
      async load(seconds) {
        const { stdout } = await promisify(execFile)('wrk', [
          '-t1',
          '-c8',
          `-d${seconds}s`,
          `http://127.0.0.1:${port}/`,
        ]);
        return Number(/Requests\/sec: +([\d.]+)/.exec(stdout)?.[1]);
      },
    });
  } finally {
    child.stdin.end();
    await exited;
  }
}
