import { execFileSync, spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, parse } from 'node:path';

export const ROOT = join(__dirname, '..');

/** The command line that runs perf-node. */
export const cli = (...args: string[]): string[] => [process.execPath, join(ROOT, 'dist', 'cli', 'bin.js'), ...args];

let scratchFolder: string | undefined;

/** A path in a private folder that goes when the benchmark ends. */
export function scratch(name: string): string {
  // perf takes whatever starts with /tmp/perf- for a JIT map, and reads no symbols from it.
  scratchFolder ??= mkdtempSync(join(tmpdir(), 'bench-perf-node-'));
  return join(scratchFolder, name);
}

/** Compiles a C file of bench/fixtures and returns the program's path. */
export function compile(fixture: string, flags = ['-O2']): string {
  const program = scratch(parse(fixture).name);
  execFileSync('gcc', [join(__dirname, 'fixtures', fixture), ...flags, '-pthread', '-o', program]);
  return program;
}

export type Times = Record<'wallMs' | 'cpuMs', number>;
export type Usage = Times & Record<'peakMb', number>;

interface CommandOptions {
  cwd?: string;
  /** Added to the environment. */
  env?: NodeJS.ProcessEnv;
  /** The file that gets standard output, which is otherwise dropped. */
  stdout?: string;
}

let usageProgram: string | undefined;

/** What a command costs, with the children that it waits for. Throws if it fails. */
export function timeCommand(command: readonly string[], options: CommandOptions = {}): Usage {
  usageProgram ??= compile('usage.c');
  const stdout = openSync(options.stdout ?? '/dev/null', 'w');
  const result = spawnSync(usageProgram, command, {
    cwd: options.cwd,
    env: { ...process.env, ...options.env },
    stdio: ['ignore', stdout, 'pipe', 'pipe'],
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  closeSync(stdout);
  if (result.status !== 0) throw new Error(`${command.join(' ')} failed:\n${result.error?.message ?? result.stderr}`);
  const [wallMs = NaN, cpuMs = NaN, peakKb = NaN] = String(result.output[3]).split(' ').map(Number);
  return { wallMs, cpuMs, peakMb: peakKb / 1024 };
}

/** What a call costs this process, on all of its threads. */
export async function timeCall(work: () => unknown): Promise<Times> {
  const cpuBefore = process.cpuUsage();
  const start = performance.now();
  await work();
  const wallMs = performance.now() - start;
  const { user, system } = process.cpuUsage(cpuBefore);
  return { wallMs, cpuMs: (user + system) / 1000 };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/**
 * Runs the contenders in turn, round after round, so that a change in the machine's load meets them all alike.
 * Gives the median of each number that a contender returns.
 */
export async function interleave<Name extends string, Sample extends Record<string, number>>(
  contenders: Record<Name, () => Sample | Promise<Sample>>,
  { rounds = 9, warmups = 1 } = {},
): Promise<Record<Name, Sample>> {
  const runs = (Object.keys(contenders) as Name[]).map((name) => ({ name, samples: [] as Sample[] }));
  for (let round = -warmups; round < rounds; round++) {
    for (const { name, samples } of round % 2 === 0 ? runs : runs.toReversed()) {
      const sample = await contenders[name]();
      if (round >= 0) samples.push(sample);
    }
  }
  const medians = (samples: Sample[]) =>
    Object.fromEntries(Object.keys(samples[0] ?? {}).map((key) => [key, median(samples.map((s) => s[key] ?? NaN))]));
  return Object.fromEntries(runs.map(({ name, samples }) => [name, medians(samples)])) as Record<Name, Sample>;
}

interface Figure {
  ours: number;
  /** The peer's name and value. With a peer the bounds apply to ours/peer, and without one to ours itself. */
  peer?: [name: string, value: number];
  unit?: string;
  atLeast?: number;
  atMost?: number;
}

const show = (value: number): string =>
  String(Math.abs(value) >= 100 ? Math.round(value) : +value.toPrecision(value > 99 ? 4 : 3));

/** Prints one figure, and fails the run if it misses a bound. */
export function report(name: string, { ours, peer, unit = '', atLeast, atMost }: Figure): void {
  const quantity = (value: number) => `${show(value)} ${unit}`.trimEnd();
  const judged = peer ? ours / peer[1] : ours;
  const parts = [quantity(ours)];
  if (peer) parts.push(`${peer[0]} ${quantity(peer[1])}`, `ratio ${show(judged)}`);
  const bounds = [];
  if (atLeast !== undefined) bounds.push(`>= ${show(atLeast)}`);
  if (atMost !== undefined) bounds.push(`<= ${show(atMost)}`);
  if (bounds.length > 0) {
    const met = judged >= (atLeast ?? -Infinity) && judged <= (atMost ?? Infinity);
    parts.push(`target ${bounds.join(' and ')}: ${met ? 'met' : 'MISSED'}`);
    if (!met) process.exitCode = 1;
  }
  console.log(`  ${name}: ${parts.join(', ')}`);
}

/** Says that a figure cannot be measured on this machine. */
export function skip(name: string, missing: string): void {
  console.log(`  ${name}: skipped, needs ${missing}`);
}

/** The body of a benchmark file. */
export function benchmark(body: () => void | Promise<void>): void {
  process.on('exit', () => {
    if (scratchFolder) rmSync(scratchFolder, { recursive: true, force: true });
  });
  void body();
}
