// How true `summary` is on stalls of known lengths and beside --trace-gc, and what watching an event loop costs.
import { spawn, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Summary } from '../dist';
import { LoopWatcher } from '../dist/stalls/watcher';
import { benchmark, cli, report, ROOT, timeCall } from './harness';

const PLANTED = join(ROOT, 'test/stalls/fixtures/planted.js');
const KINDS = join(ROOT, 'test/summary/fixtures/kinds.js');
const LENGTHS_MS = [100, 150, 400, 1000, 5000];
const WATCH_MS = 5000;

function summarize(...args: string[]): { summary: Summary; printed: string } {
  const [program = '', ...words] = cli('summary', '--json', '--', process.execPath, ...args);
  const { stdout, stderr } = spawnSync(program, words, { encoding: 'utf8' });
  return { summary: JSON.parse(stdout) as Summary, printed: stderr };
}

function plantedStalls(): void {
  const steps = LENGTHS_MS.flatMap((ms) => ['busy', 'exec', 'nap'].map((kind) => `${kind}=${ms}`));
  const { summary, printed } = summarize(PLANTED, 'idle=1000', 'turns=1000', ...steps);
  const left = summary.stalls?.sort((a, b) => a.startMs - b.startMs) ?? [];
  const errors = [...printed.matchAll(/^(\w+) ([\d.]+)$/gm)].flatMap(([, name, ms]) => {
    const at = left.findIndex(({ commonStack }) => commonStack.some((frame) => frame.name === name));
    const error = Math.abs((left[at]?.durationMs ?? Infinity) / Number(ms) - 1);
    // One that is further off is a later stall of the same kind.
    return error < 0.25 ? left.splice(at, 1).map(() => error) : [];
  });
  report(`stalls found with their function, of ${steps.length}`, { ours: errors.length, atLeast: steps.length });
  report('largest error of a length', { ours: 100 * Math.max(...errors), unit: '%', atMost: 10 });
  report('other stalls', { ours: left.length, atMost: 0 });
}

function garbageCollection(): void {
  const { summary, printed } = summarize('--trace-gc', '--single-threaded-gc', KINDS, 'gc', 'gc', 'gc');
  const pauses = [...printed.matchAll(/([\d.]+) \/ [\d.]+ ms(?: +\(\+ ([\d.]+) ms in)?/g)];
  const traced = pauses.reduce((sum, [, pause, steps = 0]) => sum + Number(pause) + Number(steps), 0);
  // V8 goes by the clock on the wall, which runs on while the thread waits for a CPU.
  const [ran = NaN, queued = NaN] = /ran (\S+) queued (\S+)/.exec(printed)?.slice(1).map(Number) ?? [];
  const onCpu = (traced * ran) / (ran + queued);
  const ours = summary.eventLoops?.[0]?.gcMs ?? NaN;
  report("collections on the loop's thread", {
    ours,
    peer: ['--trace-gc', onCpu],
    unit: 'ms',
    atLeast: 0.75,
    atMost: 1.25,
  });
}

async function costOfWatching(): Promise<void> {
  const target = spawn(process.execPath, ['-e', 'setInterval(() => {}, 1)']);
  const watcher = new LoopWatcher({
    pids: [target.pid ?? 0],
    inherit: true,
    stallMs: 100,
    readsStacks: false,
    onNote: Boolean,
  });
  // The first searches, and the compiling of the watcher's own code, do not last.
  await setTimeout(WATCH_MS);
  const { cpuMs, wallMs } = await timeCall(() => setTimeout(WATCH_MS));
  await watcher.close();
  target.kill();
  report('watching one loop, share of a CPU', { ours: (100 * cpuMs) / wallMs, unit: '%' });
}

benchmark(async () => {
  plantedStalls();
  garbageCollection();
  await costOfWatching();
});
